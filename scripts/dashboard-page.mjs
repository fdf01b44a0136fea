// Bundles the dashboard's page, for browsers.
import { join } from "node:path";
import { build } from "esbuild";
import { dist, root } from "./bundle.mjs";

export async function bundlePage() {
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: { page: "src/dashboard/page/main.tsx", style: "src/dashboard/page/styles/index.css" },
    outdir: join(dist, "dashboard"),
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
    legalComments: "none",
    metafile: true,
    logLevel: "warning",
  });
  return metafile;
}
