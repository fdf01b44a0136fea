// A run's commits and checkpoints as git packs. They leave out what the base commit holds, which every worker has.
import { mkdir, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { combinedOf, isObjectId, prepareStore, readTip, runRef } from "../checkpoints/store.js";
import { git, tryGit } from "../git/command.js";
import { refuseCopiedFiles } from "../git/copied-commits.js";
import { type Git, runGit } from "../git/plumbing.js";
import { stateLayout } from "../journal/layout.js";
import type { JobCheckout } from "./worktree.js";

/** The ends of the run's two lines of checkpoints. */
export type Tips = [own?: string | null, combined?: string | null];

export async function packCommits({ worktree, base }: JobCheckout, head: string): Promise<Buffer> {
  if (head === base) return Buffer.alloc(0);
  await refuseCopiedFiles(worktree, [head, `^${base}`]);
  const call = { input: `${head}\n^${base}\n`, encoding: "latin1" } as const;
  const { status, stdout, stderr } = await tryGit(worktree, ["pack-objects", "--revs", "--stdout", "-q"], call);
  if (status !== 0) throw new Error(`git could not pack the branch: ${stderr}`);
  return Buffer.from(stdout, "latin1");
}

export async function unpackCommits(
  { worktree, base, branch }: JobCheckout,
  head: string,
  pack: Buffer,
): Promise<void> {
  if (head === base) return;
  await git(worktree, ["index-pack", "--stdin", "--strict"], { input: pack });
  await git(worktree, ["update-ref", `refs/heads/${branch}`, head, base]);
  await git(worktree, ["read-tree", "--reset", "-u", head]);
}

export async function packCheckpoints(checkout: JobCheckout, runId: string): Promise<{ tips: Tips; pack: Buffer }> {
  const store = storeOf(checkout);
  const tips: Tips = [await readTip(store, runId), await readTip(store, combinedOf(runId))];
  const env = borrowing(checkout);
  const input = lines([...tips, env && `^${checkout.base}^{tree}`]);
  return { tips, pack: await runGit(store, { args: ["pack-objects", "--revs", "--stdout", "-q"], env, input }) };
}

export async function unpackCheckpoints(checkout: JobCheckout, runId: string, tips: Tips, pack: Buffer): Promise<void> {
  const store = storeOf(checkout);
  await mkdir(dirname(store.gitDir), { recursive: true });
  await prepareStore(store);
  await runGit(store, { args: ["index-pack", "--stdin"], input: [pack] });
  // The store must stand alone, so it takes its own copy of what was left out.
  const args = ["pack-objects", "--revs", "-q", "--window=0", join(store.gitDir, "objects/pack/pack")];
  await runGit(store, { args, env: borrowing(checkout), input: lines(tips) });
  for (const [index, line] of [runId, combinedOf(runId)].entries()) {
    if (tips[index]) await writeFile(join(store.gitDir, runRef(line)), `${tips[index]}\n`);
  }
}

function storeOf({ worktree, root }: JobCheckout): Git {
  const gitDir = join(stateLayout(root).checkpoints, "store.git");
  return { program: worktree.program, searchPath: worktree.env.PATH ?? "", gitDir };
}

/** Lets the store read the repository's objects, unless that names them by another hash. */
function borrowing({ worktree, base }: JobCheckout): Record<string, string> | undefined {
  const objects = JSON.stringify(join(worktree.commonDir, "objects"));
  return isObjectId(base) ? { GIT_ALTERNATE_OBJECT_DIRECTORIES: objects } : undefined;
}

function lines(revisions: readonly (string | null | undefined)[]): Buffer[] {
  return revisions.flatMap((revision) => (revision ? Buffer.from(`${revision}\n`) : []));
}
