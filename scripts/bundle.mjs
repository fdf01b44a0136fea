// The library is bundled as ES modules. The CLI's chunks become functions, which V8 can keep compiled between runs.
import { chmodSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build, transform } from "esbuild";

export const root = fileURLToPath(new URL("..", import.meta.url));
export const dist = join(root, "dist");

const FETCH_CLASSES = JSON.stringify(join(root, "providers/http/fetch-classes.ts"));
const lightFetchClasses = {
  name: "light-fetch-classes",
  setup(bundler) {
    bundler.onLoad({ filter: /node_modules.(@anthropic-ai.sdk|@google.genai|openai).+\.mjs$/ }, ({ path }) => {
      const source = readFileSync(path, "utf8");
      const classes = /\b(new|instanceof) (Headers|FormData)\b/.test(source);
      return classes ? { contents: `import { FormData, Headers } from ${FETCH_CLASSES};\n${source}` } : undefined;
    });
  },
};

const MINIFIED = { target: "node20.20", minifyWhitespace: true, minifySyntax: true, legalComments: "none" };
const EXTERNAL = ["@vscode/ripgrep", "bufferutil", "utf-8-validate"];
const SPLIT = {
  ...MINIFIED,
  absWorkingDir: root,
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  mainFields: ["module", "main"],
  loader: { ".md": "text", ".yaml": "text" },
  plugins: [lightFetchClasses],
  metafile: true,
  logLevel: "warning",
};

export async function bundleLibrary() {
  const { metafile } = await build({
    ...SPLIT,
    entryPoints: { index: "src/index.ts", testing: "src/testing.ts" },
    outdir: dist,
    chunkNames: "chunks/[name]-[hash]",
    // Bundled CommonJS packages still call require() for Node's own modules.
    banner: {
      js: 'import { createRequire as __createRequire } from "node:module"; const require = __createRequire(import.meta.url);',
    },
    // Callers pass their own zod schemas to defineTool, so what reads those stays outside the bundle.
    external: [...EXTERNAL, "zod/v3", "zod/v4/core"],
  });
  return metafile;
}

export async function bundleCli() {
  const outdir = join(dist, "cli");
  const { metafile, outputFiles } = await build({
    ...SPLIT,
    entryPoints: ["src/cli/main.ts"],
    outdir,
    entryNames: "[name]-[hash]",
    external: EXTERNAL,
    write: false,
  });
  mkdirSync(outdir, { recursive: true });
  await Promise.all(outputFiles.map(async ({ path, text }) => writeFileSync(path, await asFunction(text))));
  const [main] = Object.entries(metafile.outputs).find(([, { entryPoint }]) => entryPoint === "src/cli/main.ts");
  await build({
    entryPoints: [join(root, "src/cli/executable.ts")],
    outfile: join(dist, "cli.cjs"),
    format: "cjs",
    define: { MAIN_CHUNK: JSON.stringify(`./${basename(main)}`) },
  });
  writeFileSync(join(dist, "cli.js"), '#!/usr/bin/env node\nimport "./cli.cjs";\n');
  for (const name of ["cli.cjs", "cli.js"]) chmodSync(join(dist, name), 0o755);
  return metafile;
}

/** In the shape that src/cli/executable.ts calls. */
async function asFunction(chunk) {
  const { code } = await transform(chunk.replaceAll('import("@vscode/ripgrep")', '__import("@vscode/ripgrep")'), {
    ...MINIFIED,
    format: "cjs",
    supported: { "dynamic-import": false },
    define: { "import.meta.url": "__url" },
  });
  const url = code.includes("__url") ? 'const __url=require("node:url").pathToFileURL(__filename).href;' : "";
  return `(function(module,require,__filename,__import){"use strict";${url}${code}})`;
}
