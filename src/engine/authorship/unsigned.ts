import { git } from "../../git/command.js";
import { signsCommits } from "../../git/commits.js";
import { currentBranch, openProject } from "../../git/facts.js";
import { toRaw, withSlash } from "../../git/paths.js";
import { headMoves } from "../../git/reflog.js";
import { repositoryAround } from "../../git/repository.js";
import type { GitMark } from "../../journal/events.js";
import { shellWord } from "../../shell-quote.js";
import type { Environment } from "../../workspace/contract.js";

export const UNSIGNED = "Commits that commands made are not signed, because the sandbox hides your keys.";
const MAKES_COMMIT = /^(?:commit|cherry-pick|revert|am\b|rebase \((?!start|finish|abort)|merge .*: Merge made)/;

/** A sentence for the user, if they sign their commits and one that was made between the marks is not signed. */
export async function describeUnsigned(
  { root, env }: { root: string; env: Environment },
  before: GitMark,
  after: GitMark,
): Promise<string | undefined> {
  const repository = await repositoryAround(withSlash(toRaw(root)));
  const moves = repository ? await headMoves(repository, before, after) : [];
  const first = moves.find(({ message }) => MAKES_COMMIT.test(message));
  const project = first && (await openProject(root, env));
  if (!first || !project || !(await signsCommits(project))) return undefined;
  const [header = ""] = (await git(project, ["cat-file", "commit", first.to])).split("\n\n");
  if (/^gpgsig/m.test(header)) return undefined;
  const branch = (await currentBranch(project)) ?? "HEAD";
  const base = /^parent (\w{12})/m.exec(header)?.[1] ?? "--root";
  return `${UNSIGNED} To sign them: git rebase --autostash --rebase-merges --force-rebase --gpg-sign ${base} ${shellWord(branch)}`;
}
