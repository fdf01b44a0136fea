// The library and the CLI share one set of chunks. They are CommonJS, which V8 can keep compiled between runs.
import { chmodSync, mkdirSync, writeFileSync } from "node:fs";
import { basename, join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { build, transform } from "esbuild";
import { FOLDER_IMPORT, folderModule } from "./prompt-folder.mjs";

export const root = fileURLToPath(new URL("..", import.meta.url));
export const dist = join(root, "dist");

const promptFolders = {
  name: "prompt-folders",
  setup({ onLoad, onResolve }) {
    onResolve({ filter: FOLDER_IMPORT }, ({ path }) => ({ path, namespace: "folder" }));
    onLoad({ filter: /./, namespace: "folder" }, ({ path }) => ({ contents: folderModule(path), resolveDir: root }));
  },
};

/**
 * sandbox-runtime runs `which` from PATH to find a shell that we never use. Under npx that could be a program in the
 * workspace, and it would run outside the sandbox.
 */
const withoutWhich = {
  name: "without-which",
  setup({ onLoad }) {
    onLoad({ filter: /sandbox-runtime\/dist\/utils\/which\.js$/ }, () => ({
      contents: "export const whichSync = (name) => name;",
    }));
  },
};

/**
 * Packages that the clouds' libraries use if they find them, which could be in the workspace's node_modules. Azure's
 * can also open a browser, which its default chain never does.
 */
const withoutExtras = {
  name: "without-extras",
  setup({ onLoad, onResolve }) {
    const filter = /^(supports-color|kerberos|open|@aws-sdk\/signature-v4-crt)$/;
    onResolve({ filter }, ({ path }) => ({ path, namespace: "extra" }));
    onLoad({ filter: /./, namespace: "extra" }, ({ path }) => ({ contents: `throw new Error("No ${path}.");` }));
  },
};

const MINIFIED = { target: "node20.20", minifyWhitespace: true, minifySyntax: true, legalComments: "none" };
/** Node prints the line of an error that nobody catches. */
const LINE_LIMIT = 120;
const LIBRARY = ["index", "testing"];

export async function bundle(define) {
  const cloudLogin = writeCloudLogin();
  const { metafile, outputFiles } = await build({
    ...MINIFIED,
    absWorkingDir: root,
    entryPoints: { index: "src/index.ts", testing: "src/testing.ts", main: "src/cli/main.ts" },
    outdir: join(dist, "chunks"),
    entryNames: "[name]-[hash]",
    outExtension: { ".js": ".cjs" },
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    mainFields: ["module", "main"],
    loader: { ".md": "text", ".yaml": "text" },
    // Callers pass their own zod schemas to defineTool, so what reads those stays outside the bundle.
    external: ["zod/v3", "zod/v4/core", "@vscode/ripgrep", "bufferutil", "utf-8-validate", "kerberos"],
    plugins: [promptFolders, withoutWhich],
    define,
    metafile: true,
    write: false,
    logLevel: "warning",
  });
  const outputOf = (source) =>
    Object.keys(metafile.outputs).find((path) => metafile.outputs[path].entryPoint === source);
  const entries = new Map(LIBRARY.map((name) => [join(root, outputOf(`src/${name}.ts`)), name]));
  mkdirSync(join(dist, "chunks"), { recursive: true });
  await Promise.all(
    outputFiles.map(async ({ path, text }) => {
      const name = entries.get(path);
      if (!name) return writeFileSync(path, await asCommonJs(text));
      const moved = text.replace(/"\.\/([\w-]+\.cjs)"/g, '"./chunks/$1"');
      writeFileSync(join(dist, `${name}.js`), (await transform(moved, { ...MINIFIED, lineLimit: LINE_LIMIT })).code);
      metafile.outputs[`dist/${name}.js`] = metafile.outputs[relative(root, path)];
    }),
  );
  await writeExecutable(basename(outputOf("src/cli/main.ts")));
  const { inputs, outputs } = await cloudLogin;
  return { inputs: { ...inputs, ...metafile.inputs }, outputs: { ...metafile.outputs, ...outputs } };
}

/** A program of its own, and the only one that holds the clouds' libraries for credentials. */
async function writeCloudLogin() {
  const { metafile } = await build({
    ...MINIFIED,
    absWorkingDir: root,
    entryPoints: ["src/cli/cloud-login.ts"],
    outfile: join(dist, "cloud-login.cjs"),
    bundle: true,
    format: "cjs",
    platform: "node",
    mainFields: ["module", "main"],
    minifyIdentifiers: true,
    // Errors are told apart by their classes' names.
    keepNames: true,
    lineLimit: LINE_LIMIT,
    plugins: [withoutExtras],
    metafile: true,
    logLevel: "warning",
  });
  return metafile;
}

async function writeExecutable(mainChunk) {
  await build({
    entryPoints: [join(root, "src/cli/executable.ts")],
    outfile: join(dist, "cli.cjs"),
    format: "cjs",
    define: { MAIN_CHUNK: JSON.stringify(`./${mainChunk}`) },
  });
  writeFileSync(join(dist, "cli.js"), '#!/usr/bin/env node\nimport "./cli.cjs";\n');
  for (const name of ["cli.cjs", "cli.js"]) chmodSync(join(dist, name), 0o755);
}

/** A script that the CLI compiles cannot call import(), so it lends the chunk its own. */
const STAND_INS = {
  __url: 'require("node:url").pathToFileURL(__filename).href',
  __import: "module.importModule??(name=>import(name))",
};

async function asCommonJs(chunk) {
  const { code } = await transform(chunk.replaceAll('import("@vscode/ripgrep")', '__import("@vscode/ripgrep")'), {
    ...MINIFIED,
    format: "cjs",
    platform: "node",
    lineLimit: LINE_LIMIT,
    supported: { "dynamic-import": false },
    define: { "import.meta.url": "__url" },
  });
  const used = Object.entries(STAND_INS).filter(([name]) => code.includes(name));
  return `"use strict";${used.map(([name, value]) => `const ${name}=${value};`).join("")}${code}`;
}
