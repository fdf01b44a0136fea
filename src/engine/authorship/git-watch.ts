import type { Environment } from "../../../tools/workspace/contract.js";
import { toRaw, withSlash } from "../../git/paths.js";
import type { Arrival, Range } from "../../git/project/arrivals.js";
import type { Project } from "../../git/project/command.js";
import { type GitMark, headMoves, readGitMark } from "../../git/reflog.js";
import { type Repository, repositoryAround } from "../../git/repository.js";

const MOST_OWN = 20;
/** These bring commits that were made before. Any other move, such as a commit, may hold what a script just wrote. */
const BRINGS_COMMITS = /^(?:pull|merge|checkout|rebase)\b/;
const MOVES_HEAD = /\b(?:git|gh)\b[^\n;&|]*\b(?:pull|merge|checkout|switch|rebase|bisect|stash|sync)\b|\bjj\s/;

export function movesHead(command: string): boolean {
  return MOVES_HEAD.test(command);
}

/** What has happened in git since a mark. */
export interface GitNews {
  now: GitMark | undefined;
  hasStashed: boolean;
  hasArrivals: boolean;
  /** The files that somebody else's git command brought, as far as the logs tell. */
  arrivals(): Promise<{ project: Project; arrivals: Map<string, Arrival> } | undefined>;
}

/** Follows HEAD and the stash while the run acts, since the user may pull or switch in the middle of a command. */
export class GitWatch {
  readonly #root: string;
  readonly #env: Environment;
  #repository: Repository | undefined;
  /** Commits and stashes that a command may have made. Bringing those in is never the user's doing. */
  #ownCommits: Range[] = [];
  readonly #ownStashes = new Set<string>();

  constructor(root: string, env: Environment) {
    this.#root = root;
    this.#env = env;
  }

  async mark(): Promise<GitMark | undefined> {
    this.#repository ??= await repositoryAround(withSlash(toRaw(this.#root)));
    return this.#repository && readGitMark(this.#repository);
  }

  /** For a time in which the run acted. */
  async since(mark: GitMark | undefined): Promise<GitNews> {
    const now = await this.mark();
    if (!mark || !now || !this.#repository)
      return { now, hasStashed: false, hasArrivals: false, arrivals: async () => undefined };
    const moves = await headMoves(this.#repository, mark, now);
    const pushed = now.stashes.filter((id) => !mark.stashes.includes(id));
    const popped = mark.stashes.filter((id) => !now.stashes.includes(id) && !this.#ownStashes.has(id));
    for (const id of pushed) this.#ownStashes.add(id);
    const made = moves.filter(({ message }) => !BRINGS_COMMITS.test(message));
    this.#ownCommits = [...this.#ownCommits, ...made].slice(-MOST_OWN);

    const [first, last] = [moves[0], moves.at(-1)];
    const head = first && last && made.length < moves.length ? [{ from: first.from, to: last.to }] : [];
    // A stash's third parent holds its untracked files.
    const ranges = [...head, ...popped.flatMap((id) => [{ from: `${id}^1`, to: id }, { to: `${id}^3` }])];
    const arrivals: GitNews["arrivals"] = async () => {
      if (ranges.length === 0) return undefined;
      const project = await (await import("../../git/project/facts.js")).openProject(this.#root, this.#env);
      const { findArrivals } = await import("../../git/project/arrivals.js");
      return project && { project, arrivals: await findArrivals(project, ranges, this.#ownCommits) };
    };
    return { now, hasStashed: pushed.length > 0, hasArrivals: ranges.length > 0, arrivals };
  }
}
