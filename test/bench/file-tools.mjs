// Times the file tools on ordinary and on awkward input: node test/bench/file-tools.mjs
import { execFile } from "node:child_process";
import { appendFile, mkdir, mkdtemp, realpath, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { rgPath } from "@vscode/ripgrep";
import { build } from "esbuild";
import { FOR_NODE } from "../support/bundling.mjs";

const repository = fileURLToPath(new URL("../..", import.meta.url));
const root = await realpath(await mkdtemp(join(tmpdir(), "agentloop-bench-")));
const bundle = join(repository, "node_modules/.cache/agentloop-bench/file-tools.mjs");
const source = (lines) =>
  Array.from({ length: lines }, (_, at) => `const value${at} = total(items, ${at});\n`).join("");

async function time(label, runs, action) {
  const times = [];
  for (let run = 0; run < runs; run++) {
    const start = performance.now();
    await action(run);
    times.push(performance.now() - start);
  }
  const median = times.sort((a, b) => a - b)[runs >> 1].toFixed(1);
  const peak = Math.round(process.resourceUsage().maxRSS / 1024);
  console.log(`${label.padEnd(44)}${median.padStart(8)} ms, median of ${runs}; peak so far ${peak} MB`);
}

async function openTools() {
  const contents = 'export * from "./tools/index.ts"; export * from "./src/workspace/index.ts";';
  await build({
    stdin: { contents, resolveDir: repository },
    outfile: bundle,
    ...FOR_NODE,
    external: ["@vscode/ripgrep"],
  });
  const { builtinTools, openWorkspace } = await import(pathToFileURL(bundle));
  const workspace = await openWorkspace({
    ...{ root, env: { PATH: process.env.PATH, HOME: join(root, "home") }, sandbox: "off", network: "on" },
    ...{ secrets: [], passEnv: [], writablePaths: [], hiddenPaths: [], readOnlyPaths: [], isProtected: () => false },
    ...{ memoryFile: join(root, "memory.md"), outputDir: join(root, "output") },
  });
  const context = { workspace, signal: new AbortController().signal };
  const tools = builtinTools(workspace).map((tool) => [tool.name, (input) => tool.call(input, context)]);
  return { workspace, ...Object.fromEntries(tools) };
}

try {
  const { workspace, read_file: read, write_file: write, edit_file: edit, search } = await openTools();
  const bump = (path) => (run) => edit({ path, old_text: `value${run} =`, new_text: `changed${run} =` });

  await time("write_file, new, 300 lines", 51, (run) => write({ path: `small/${run}`, content: source(300) }));
  await time("read_file, 300 lines", 51, () => read({ path: "small/0" }));
  await time("edit_file, 300 lines", 51, bump("small/0"));

  const block = Buffer.from(source(25_000));
  for (let written = 0; written < 500e6; written += block.length) await appendFile(join(root, "log"), block);
  await time("read_file, first page of 500 MB", 5, () => read({ path: "log" }));
  await time("read_file, line 12,000,000 of 500 MB", 3, () => read({ path: "log", offset: 12e6 }));
  await rm(join(root, "log"));

  const content = source(300);
  for (let folder = 0; folder < 100; folder++) {
    await mkdir(join(root, `tree/${folder}`), { recursive: true });
    for (let file = 0; file < 100; file++) await writeFile(join(root, `tree/${folder}/${file}.js`), content);
  }
  await writeFile(join(root, "tree/50/needle.js"), "needle\n");
  await time("ripgrep itself, one hit in 10,000 files", 11, () => promisify(execFile)(rgPath, ["needle", root]));
  await time("search, one hit in 10,000 files", 11, () => search({ pattern: "needle" }));
  await time("search, every line of 10,000 files", 11, () => search({ pattern: "const" }));

  await writeFile(join(root, "large"), source(230_000));
  await time("edit_file, 9 MB", 3, bump("large"));
  await time("edit_file, near miss in 9 MB", 3, () =>
    edit({ path: "large", old_text: source(50).replaceAll("total", "sum"), new_text: "" }).catch(() => {}),
  );
  await workspace.close();
} finally {
  await rm(root, { recursive: true, force: true });
  await rm(bundle, { force: true });
}
