import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { FOR_NODE } from "../support/bundling.mjs";

/** Bundles the providers and these tests' streams into a new temporary folder, for scripts that plain Node runs. */
export async function bundleProviders() {
  const outdir = mkdtempSync(join(tmpdir(), "agentloop-providers-"));
  await build({
    absWorkingDir: fileURLToPath(new URL("../..", import.meta.url)),
    entryPoints: { index: "providers/index.ts", prices: "providers/prices.ts", wires: "test/providers/wires.ts" },
    outdir,
    outExtension: { ".js": ".mjs" },
    ...FOR_NODE,
    splitting: true,
    minify: true,
  });
  return outdir;
}
