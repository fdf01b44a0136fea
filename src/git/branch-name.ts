import { git, type Project } from "./command.js";

const MAX_WORDS_LENGTH = 48;

/** A valid branch name from any text: "Fix the `$(login)` bug!" gives "agentloop/fix-the-login-bug". */
export function branchNameFrom(text: string): string {
  const plain = text
    .slice(0, 1000)
    .normalize("NFKD")
    .replace(/(?<=[a-z])\p{M}+|['’]/giu, "");
  const words =
    plain
      .normalize("NFC")
      .toLowerCase()
      .match(/[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu) ?? [];
  const letters = [...words.join("-")];
  const start = letters.slice(0, MAX_WORDS_LENGTH).join("");
  const endsInWord = letters.length > MAX_WORDS_LENGTH && letters[MAX_WORDS_LENGTH] !== "-";
  return `agentloop/${(endsInWord ? start.replace(/-[^-]*$/, "") : start) || "work"}`;
}

/** Git's rules for the name of a branch. */
export function isBranchName(name: string): boolean {
  const forbidden = /[\p{Cc} ~^:?*[\\]|\.\.|@\{|^[-/]|[/.]$|\/\/|(?:^|\/)\.|\.lock(?:\/|$)|^(?:@|HEAD|)$/u;
  return !forbidden.test(name) && Buffer.byteLength(name) <= 240;
}

/** `name`, or `name-2` and so on: the first that no local or fetched branch has or stands in the way of. */
export async function unusedBranchName(project: Project, name: string): Promise<string> {
  const refs = await git(project, ["for-each-ref", "--format=%(refname)", "refs/heads", "refs/remotes"]);
  const taken = refs.split("\n").map((ref) => `${ref.replace(/^refs\/(?:heads|remotes\/[^/]+)\//, "").toLowerCase()}/`);
  // A branch called "agentloop" leaves no room for "agentloop/anything".
  const isBelowBranch = taken.some((branch) => name.toLowerCase().startsWith(branch));
  const stem = isBelowBranch ? name.replaceAll("/", "-") : name;
  for (let number = 1; ; number++) {
    const candidate = number === 1 ? stem : `${stem}-${number}`;
    if (!taken.some((branch) => branch.startsWith(`${candidate.toLowerCase()}/`))) return candidate;
  }
}
