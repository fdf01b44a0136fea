import { formatList } from "../units.js";
import { GitError, git, type Project } from "./command.js";
import { readCopyRecord } from "./copy-record.js";
import { fromRaw } from "./paths.js";

/**
 * The model can commit an ignored file by itself. Throws if one that the worktree was given is in the commits that
 * `revisions` select, before those leave this machine.
 */
export async function refuseCopiedFiles(worktree: Project, revisions: readonly string[]): Promise<void> {
  const { files } = await readCopyRecord(worktree.top);
  if (files.length === 0) return;
  const args = ["log", "--format=", "--name-only", "-z", "--no-renames", "--diff-filter=d", "--root", "-c"];
  const listing = await git(worktree, [...args, ...revisions, "--"], {
    encoding: "latin1",
    config: ["diff.relative=false"],
  });
  const committed = new Set(listing.split("\0"));
  const found = files.filter((path) => committed.has(path)).map(fromRaw);
  if (found.length === 0) return;
  throw new GitError(
    `Nothing was sent, since a commit on the run's branch holds your ignored ${formatList(found)}, which .worktreeinclude copied. Take that out of the branch's history, then push it yourself.`,
    "rejected",
  );
}
