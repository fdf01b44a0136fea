// Merges what a member did into this run's files.
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { hasMarkers, openConflicts } from "../checkpoints/conflicts.js";
import { mergeKey } from "../journal/delivery.js";
import { renderPrompt } from "../prompts.js";
import { shellWords } from "../shell-quote.js";
import type { ActionResult, FileParts, JournalParts, Member, MemberParts, MemberWork, StepParts } from "./contract.js";
import { inScratch } from "./scratch.js";

export type MergeParts = StepParts & FileParts & JournalParts & MemberParts;

/** Whether the member's work is in the files already, and if so whether its conflicts are resolved. */
export async function alreadyTakenIn(context: MergeParts, key: string): Promise<ActionResult | undefined> {
  const { conflicts } = context.state().values[mergeKey(key, context.flow.startedFrom)] ?? {};
  return conflicts && verdict(context, conflicts);
}

export async function takeIn(context: MergeParts, key: string, member: Member): Promise<ActionResult> {
  const { checkpoints, listFiles, logFile, record, state, workspace } = context;
  const name = mergeKey(key, context.flow.startedFrom);
  const { ours } = state().values[name] ?? { ours: (await context.save()).commit };
  await record(name, { ours });
  const work = await member.work();
  const [whole, conflicts]: [string[], string[]] = [[], []];
  for (const path of work.paths.filter((each) => each === logFile || !listFiles.includes(each))) {
    const [mine, base, theirs] = await Promise.all([
      checkpoints.read(ours, path),
      work.checkpoints.read(work.from, path),
      work.checkpoints.read(work.to, path),
    ]);
    if (same(mine, base) || same(mine, theirs)) whole.push(path);
    else if (!same(base, theirs) && !(await mergeFile(context, path, { mine, base, theirs }))) conflicts.push(path);
  }
  await context.writing(whole, () => work.checkpoints.restore(work.to, whole, workspace.root));
  await member.handOverFiles();
  await record("git.memberWrote", work.handWritten);
  for (const declaration of work.state.declarations) context.declare(declaration);
  await record(name, { ours, conflicts });
  return verdict(context, conflicts);
}

export async function linesChanged({ checkpoints, from, to }: MemberWork): Promise<number> {
  return (await checkpoints.diff(from, to)).toString("latin1").match(/^(?!\+\+\+ |--- )[+-]/gm)?.length ?? 0;
}

function same(a: Buffer | undefined, b: Buffer | undefined): boolean {
  return a && b ? a.equals(b) : a === b;
}

/** It writes from inside the sandbox, which keeps a link from leading it out of the workspace. False on a conflict. */
function mergeFile(
  { logFile, signal, workspace }: MergeParts,
  path: string,
  versions: Record<"mine" | "base" | "theirs", Buffer | undefined>,
): Promise<boolean> {
  return inScratch(workspace, "merge", async (scratch) => {
    const [mine = "", base = "", theirs = ""] = Object.keys(versions).map((name) => join(scratch, name));
    for (const [name, bytes] of Object.entries(versions)) await writeFile(join(scratch, name), bytes ?? "");
    const isText = Object.values(versions).every((bytes) => !bytes?.includes(0)) && versions.mine && versions.theirs;
    const style = path === logFile ? ["--union"] : ["-L", "yours", "-L", "base", "-L", "merged"];
    const command = isText
      ? `${shellWords("git", "merge-file", "--quiet", ...style, mine, base, theirs)}; test $? -lt 128 && cat ${shellWords(mine)} > ${shellWords(`./${path}`)}`
      : `mkdir -p "$(dirname ${shellWords(`./${path}`)})" && cat ${shellWords(theirs)} > ${shellWords(`./${path}.theirs`)}`;
    const { exitCode, output } = await workspace.exec(command, { signal });
    signal.throwIfAborted();
    if (exitCode !== 0) throw new Error(`${path} could not be merged. ${output}`);
    return Boolean(isText) && !hasMarkers(await readFile(mine));
  });
}

async function verdict({ checkpoints, save }: MergeParts, conflicts: readonly string[]): Promise<ActionResult> {
  const { commit } = await save();
  const open = await openConflicts(checkpoints, commit, conflicts);
  return open.length === 0 ? { outcome: "done" } : { outcome: "conflict", payload: describeConflicts(open) };
}

export function describeConflicts(paths: readonly string[]): string {
  return renderPrompt("merge-conflict", { files: paths.map((path) => `- ${path}`).join("\n") });
}
