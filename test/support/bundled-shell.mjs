import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

/** Bundles the shell and its tool into one file in `folder`, for scripts that run outside vitest. */
export async function bundleShell(folder) {
  const { build } = await import("esbuild");
  const modules = ["tools/run-command", "src/workspace/secrets", "src/workspace/shell/index"];
  const contents = modules.map((name) => `export * from "./${name}.ts";`).join("\n");
  const outfile = join(folder, "shell.mjs");
  await build({
    stdin: { contents, resolveDir: fileURLToPath(new URL("../..", import.meta.url)) },
    banner: { js: 'const require = (await import("node:module")).createRequire(import.meta.url);' },
    outfile,
    bundle: true,
    platform: "node",
    format: "esm",
  });
  return pathToFileURL(outfile).href;
}

/** The options of a run with default settings, except that the sandbox is required. */
export function defaultOptions(root, env) {
  return {
    root,
    env,
    secrets: [],
    passEnv: [],
    sandbox: "required",
    network: "on",
    writablePaths: [],
    hiddenPaths: [],
    readOnlyPaths: [join(root, ".agentloop"), join(root, "agentloop.yaml")],
    memoryFile: join(root, ".agentloop/memory/task.md"),
    outputDir: join(root, ".agentloop/runs/one/output"),
  };
}
