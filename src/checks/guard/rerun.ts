import { mkdir, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { CheckResult } from "../contract.js";
import { runCheck } from "../run-check.js";
import type { ChangesInput, TestChanges } from "./changes.js";
import { copyProject, type ProjectCopy, quote } from "./copy.js";
import { foldersOf } from "./paths.js";

export interface RerunInput extends ChangesInput {
  signal: AbortSignal;
  /** For each check. */
  timeoutMs: number;
}

/** Runs the checks in a copy of the final files, in which the guarded changes are undone and new tests left out. */
export async function rerunInCopy(input: RerunInput, changes: TestChanges, commands: string[]): Promise<CheckResult[]> {
  const { workspace, signal, timeoutMs } = input;
  const copy = await copyProject(workspace, foldersOf([...changes.startPaths, ...changes.finalPaths]), signal);
  try {
    await putBackOriginals(input, changes, copy);
    const environment = environmentFor(copy.root, workspace.root, changes);
    const results: CheckResult[] = [];
    for (const command of commands) {
      const moved = environment + moveRoot(command, workspace.root, copy.root);
      const result = await runCheck(workspace, moved, { signal, timeoutMs, cwd: copy.root });
      const back = (text: string): string => text.replaceAll(copy.root, () => workspace.root);
      const notes = result.notes && { notes: { ...result.notes, silent: result.notes.silent.map(back) } };
      results.push({ ...result, ...notes, command, output: back(result.output) });
    }
    return results;
  } finally {
    await copy.remove();
  }
}

async function putBackOriginals(
  input: RerunInput,
  { guarded, newTests }: TestChanges,
  copy: ProjectCopy,
): Promise<void> {
  await copy.clear([...guarded.map(({ path }) => path), ...newTests]);
  const whole = guarded.filter(({ merged, status }) => merged === undefined && status !== "added");
  if (whole.length > 0)
    await input.checkpoints.restore(
      input.startCommit,
      whole.map(({ path }) => path),
      copy.root,
    );
  for (const { path, merged } of guarded) {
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

/** Left alone, these tools would point the user's environment or build cache at the copy, or find none for it. */
function environmentFor(copy: string, root: string, { reach: { words }, startPaths }: TestChanges): string {
  const variables = ["UV_NO_SYNC=1", "pnpm_config_verify_deps_before_run=false"];
  if (words.has("cargo")) variables.push(`CARGO_TARGET_DIR=${quote(join(copy, "target"))}`);
  // After `pip install -e`, Python would find the changed helpers in the workspace.
  if (startPaths.has("pyproject.toml") || startPaths.has("setup.py"))
    variables.push(`PYTHONPATH=${quote(copy)}"\${PYTHONPATH:+:$PYTHONPATH}"`);
  if (words.has("poetry")) variables.push(`VIRTUAL_ENV="$(cd ${quote(root)} && poetry env info --path 2>/dev/null)"`);
  return `export ${variables.join(" ")}\n`;
}
