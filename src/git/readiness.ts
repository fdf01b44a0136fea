import { access } from "node:fs/promises";
import { join } from "node:path";
import { GitError, git, type Project, tryGit, whileSettingsHold } from "./command.js";
import { signsCommits, writeCommit } from "./commits.js";
import { commitOf } from "./facts.js";

const OPERATIONS = {
  MERGE_HEAD: "merge",
  CHERRY_PICK_HEAD: "cherry-pick",
  REVERT_HEAD: "revert",
  "rebase-merge": "rebase",
  "rebase-apply": "rebase",
};

/** Throws unless git knows who commits. A name that git would guess from the machine does not count. */
export async function requireIdentity(project: Project): Promise<void> {
  const config = project.env.EMAIL ? [] : ["user.useConfigOnly=true"];
  for (const role of ["GIT_AUTHOR_IDENT", "GIT_COMMITTER_IDENT"]) {
    const { status } = await whileSettingsHold(project, role, () => tryGit(project, ["var", role], { config }));
    if (status === 0) continue;
    throw new GitError(
      'Git has no identity to commit with. Set one: git config --global user.name "Your Name" and git config --global user.email you@example.com',
    );
  }
}

/** Signs a throwaway commit, so that a locked key shows before the work and not after it. */
export async function requireSigning(project: Project): Promise<void> {
  if (await signsCommits(project)) await writeCommit(project, [await git(project, ["mktree"])], "Trial");
}

/** Throws in the middle of a merge or the like, where a commit would mean something else. */
export async function requireNoOperation(project: Project): Promise<void> {
  for (const [file, name] of Object.entries(OPERATIONS)) {
    const isOpen = await access(join(project.gitDir, file)).then(
      () => true,
      () => false,
    );
    if (isOpen) throw new GitError(`A ${name} is under way in ${project.top}. Finish it, or run git ${name} --abort.`);
  }
}

/** Paths, from the top, where the index differs from HEAD. */
export async function stagedPaths(project: Project): Promise<string[]> {
  const head = await commitOf(project);
  const args = head ? ["diff-index", "--cached", "--name-only", "-z", head] : ["ls-files", "-z"];
  return (await git(project, args)).split("\0").filter(Boolean);
}
