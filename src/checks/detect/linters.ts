import { readdir } from "node:fs/promises";
import { join, resolve } from "node:path";
import type { Environment } from "../../workspace/contract.js";
import { cargo } from "./cargo.js";
import { foreignHome } from "./choose.js";
import type { Detector, TestSuite } from "./contract.js";
import { has, holding } from "./folders.js";
import { go } from "./go.js";
import { nodeLinters } from "./node/linters.js";
import { configOf } from "./python/projects.js";
import { inVenv, managerRun } from "./python/tools.js";
import { readText } from "./read.js";
import { commandOf, folderOnPath, remembering } from "./shell.js";
import { readTree, type Tree } from "./tree.js";

const MOST_LINTERS = 12;
const PYTHON_TOOLS = [
  // `fix = true` in its settings would make ruff rewrite files.
  { tool: "ruff", files: ["ruff.toml", ".ruff.toml"], section: /^\[tool\.ruff\b/m, rest: " check --no-fix" },
  { tool: "mypy", files: ["mypy.ini", ".mypy.ini"], section: /^\[(?:tool\.)?mypy\]/m, rest: " ." },
  { tool: "pyright", files: ["pyrightconfig.json"], section: /^\[tool\.pyright\]/m, rest: "" },
];

/** The lint and type commands that the project is set up for. None rewrites files. */
export async function detectLinters(root: string, environment: Environment): Promise<string[]> {
  const env = remembering(environment);
  const tree = await readTree(resolve(root));
  const linters = await Promise.all([nodeLinters, pythonLinters, vet, clippy].map((detector) => detector(tree, env)));
  return linters
    .flat()
    .filter((each) => !each.lacks && !each.refusal && !foreignHome(each))
    .sort((a, b) => a.folder.above.length - b.folder.above.length)
    .slice(0, MOST_LINTERS)
    .map(commandOf);
}

const pythonLinters: Detector = async (tree, env) => {
  const linters: TestSuite[] = [];
  for (const { tool, files, section, rest } of PYTHON_TOOLS) {
    const done = new Set<unknown>();
    for (const folder of holding(tree, "pyproject.toml", "setup.cfg", ...files)) {
      const config = await configOf(tree, folder);
      if (!(has(folder, ...files) || section.test(config)) || folder.above.some((each) => done.has(each))) continue;
      const run = await managerRun(folder, env);
      const onPath = (await folderOnPath(tool, env)) && tool;
      const program = (await inVenv(folder, tool)) ?? (run ? `${run} ${tool}` : onPath);
      if (!program) continue;
      done.add(folder);
      // A path on the command line would override the files that mypy is set to check.
      const settings = config + (await tree.read(folder, "mypy.ini")) + (await tree.read(folder, ".mypy.ini"));
      const namesFiles =
        tool === "mypy" && /^\[(?:tool\.)?mypy\]\n(?:(?!\[).*\n)*(?:files|packages) *=/m.test(settings);
      linters.push({ ecosystem: "python", folder, command: namesFiles ? program : program + rest });
    }
  }
  return linters;
};

const vet: Detector = async (tree, env) =>
  (await go(tree, env)).map((suite) => ({ ...suite, command: suite.command.replace("go test -v", "go vet") }));

const clippy: Detector = async (tree, env) => {
  const linters: TestSuite[] = [];
  for (const suite of await cargo(tree, env)) {
    const { folder, command } = suite;
    const texts = await Promise.all(["Cargo.toml", "rust-toolchain.toml"].map((name) => tree.read(folder, name)));
    const isNamed = has(folder, "clippy.toml", ".clippy.toml") || texts.join().includes("clippy");
    if (isNamed || (folder === tree.root && (await workflowsRun(tree, "clippy"))))
      linters.push({
        ...suite,
        command: command.replace("test", "clippy").replace("--no-fail-fast", "-- -D warnings"),
      });
  }
  return linters;
};

async function workflowsRun({ root }: Tree, tool: string): Promise<boolean> {
  const folder = join(root.onDisk, ".github/workflows");
  const names = (await readdir(folder).catch(() => [])).slice(0, 50);
  return (await Promise.all(names.map((name) => readText(join(folder, name))))).some((text) => text.includes(tool));
}
