import { mkdir, writeFile } from "node:fs/promises";
import { dirname, join, posix } from "node:path";
import { shellWords } from "../../shell-quote.js";
import type { CheckRun, TestResult } from "../contract.js";
import { type CheckOptions, runCheck } from "../run-check.js";
import type { ChangesInput, TestChanges } from "./changes.js";
import { copyProject, type ProjectCopy } from "./copy.js";
import { foldersOf } from "./paths.js";
import type { Variant } from "./variants.js";

export interface CopyInput extends ChangesInput, Pick<CheckOptions, "signal" | "timeoutMs" | "reports"> {}

export type RunCheck = (command: string, only?: readonly TestResult[]) => Promise<CheckRun>;

/** Lends `work` a way to run checks in a copy of the final files, changed to `variant`. The user's files stay as they are. */
export async function inCopy<Result>(
  input: CopyInput,
  changes: TestChanges,
  variant: Variant,
  work: (run: RunCheck, root: string) => Promise<Result>,
): Promise<Result> {
  const { workspace, signal, timeoutMs, reports } = input;
  const copy = await copyProject(workspace, foldersOf([...changes.startPaths, ...changes.finalPaths]), signal);
  try {
    await apply(input, variant, copy);
    const variables = [...usualVariables(copy.root, workspace.root, changes), ...(await cargo(input, copy, changes))];
    const prelude = `export ${variables.join(" ")}\n`;
    return await work(async (command, only) => {
      const moved = moveRoot(command, workspace.root, copy.root);
      const run = await runCheck(workspace, moved, { signal, timeoutMs, reports, only, prelude, cwd: copy.root });
      const back = (text: string): string => text.replaceAll(copy.root, () => workspace.root);
      const notes = run.notes && { notes: { ...run.notes, silent: run.notes.silent.map(back) } };
      return { ...run, ...notes, command, output: back(run.output) };
    }, copy.root);
  } finally {
    await copy.remove();
  }
}

export function runEachInCopy(
  input: CopyInput,
  changes: TestChanges,
  variant: Variant,
  commands: readonly string[],
): Promise<CheckRun[]> {
  return inCopy(input, changes, variant, async (run) => {
    const runs: CheckRun[] = [];
    for (const command of commands) runs.push(await run(command));
    return runs;
  });
}

async function apply({ versions, startCommit }: CopyInput, variant: Variant, copy: ProjectCopy): Promise<void> {
  await copy.clear(variant.map(({ path }) => path));
  const whole = variant.flatMap(({ path, merged, status }) => (merged === undefined && status !== "added" ? path : []));
  if (whole.length > 0) await versions.restore(startCommit, whole, copy.root);
  for (const { path, merged } of variant) {
    if (merged === undefined) continue;
    await mkdir(dirname(join(copy.root, path)), { recursive: true });
    await writeFile(join(copy.root, path), merged, { flag: "wx" });
  }
}

/** A check that names the project by its absolute path would otherwise leave the copy. */
function moveRoot(command: string, root: string, copy: string): string {
  const escaped = root.replace(/[^\w/]/g, "\\$&");
  return command.replace(new RegExp(`(?<![\\w./-])${escaped}(?![\\w.-])`, "g"), () => copy);
}

/** Left alone, these tools would point the user's environment at the copy, or find none for it. */
function usualVariables(copy: string, root: string, changes: TestChanges): string[] {
  const variables = ["UV_NO_SYNC=1", "pnpm_config_verify_deps_before_run=false"];
  // After `pip install -e`, Python would import the workspace's files.
  const imported = importFolders(changes).map((folder) => join(copy, folder));
  if (imported.length > 0) variables.push(`PYTHONPATH=${shellWords(imported.join(":"))}"\${PYTHONPATH:+:$PYTHONPATH}"`);
  if (changes.reach.words.has("poetry"))
    variables.push(`VIRTUAL_ENV="$(cd ${shellWords(root)} && poetry env info --path 2>/dev/null)"`);
  return variables;
}

function importFolders({ startPaths, finalPaths }: TestChanges): string[] {
  const paths = new Set([...startPaths, ...finalPaths]);
  const folders = foldersOf([...paths].filter((path) => path.endsWith(".py")));
  const projects = foldersWith(paths, /^(?:pyproject\.toml|setup\.py)$/);
  return projects.flatMap((project) => {
    const below = ["src", "lib", "python"].map((name) => posix.join(project, name));
    return [...below.filter((folder) => folders.has(folder) && !paths.has(`${folder}/__init__.py`)), project];
  });
}

/** The folders that have a file of this name, the outermost first, but for those of examples and fixtures. */
function foldersWith(paths: Iterable<string>, name: RegExp): string[] {
  const isOwn = (path: string): boolean => !/(?:^|\/)(?:examples?|tests?|fixtures|testdata|docs?|vendor)\//.test(path);
  const files = [...paths].filter((path) => name.test(posix.basename(path)) && isOwn(path));
  return [...new Set(files.sort((a, b) => a.length - b.length).map((path) => posix.dirname(path)))].slice(0, 50);
}

/**
 * All copies share one build folder, which starts from the user's so that no dependency is compiled twice. Cargo goes
 * by the clock and would take an older file for unchanged, so the project's own crates are marked as new each time.
 */
async function cargo({ workspace, signal }: CopyInput, copy: ProjectCopy, changes: TestChanges): Promise<string[]> {
  const [crate] = foldersWith([...changes.startPaths, ...changes.finalPaths], /^Cargo\.toml$/);
  if (crate === undefined) return [];
  const target = shellWords(join(workspace.tempDir, "cargo-target"));
  const seed = `cd "\${CARGO_TARGET_DIR:-target}" && tar -cf - --exclude=incremental debug | tar -xf - -C ${target}`;
  const touch = `find ${shellWords(copy.root)} -type f -name '*.rs' -exec touch {} +`;
  await workspace.exec(`mkdir ${target} && (${seed}); ${touch}`, { signal, cwd: crate });
  return [`CARGO_TARGET_DIR=${target}`];
}
