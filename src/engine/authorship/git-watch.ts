import type { Json } from "../../../tools/contract.js";
import type { Arrival, Range } from "../../git/arrivals.js";
import type { Project } from "../../git/command.js";
import { toRaw, withSlash } from "../../git/paths.js";
import { headMoves, readGitMark } from "../../git/reflog.js";
import { type Repository, repositoryAround } from "../../git/repository.js";
import type { GitMark } from "../../journal/events.js";
import { isRecord } from "../../plain-value.js";
import type { Environment } from "../../workspace/contract.js";

const MOST_OWN = 20;
/** These bring commits that were made before. Any other move, such as a commit, may hold what a script just wrote. */
const BRINGS_COMMITS = /^(?:pull|merge|checkout|rebase|cherry-pick|revert)\b/;
const MOVES_HEAD =
  /\b(?:git|gh)\b[^\n;&|]{0,200}\b(?:pull|merge|checkout|switch|rebase|bisect|stash|sync|cherry-pick|revert)\b|\bjj\s/;
const WRITES_A_FILE = /(?<![\d&>])>+(?![&>]| *\/dev\/null)|<<|\btee\b/;

export function movesHead(command: string): boolean {
  return MOVES_HEAD.test(command);
}

/** What has happened in git since a mark. */
export interface GitNews {
  now: GitMark | undefined;
  hasStashed: boolean;
  /** The files that somebody else's git command may have brought or taken away. Absent when there can be none. */
  arrivals?(): Promise<{ project: Project; arrivals: Map<string, Arrival> } | undefined>;
  /** Says that a new stash holds these files just as a checkpoint did, so that nothing of a command's is in them. */
  vouchFor?(paths: readonly string[]): void;
}

/** Follows HEAD and the stash while the run acts, since the user may pull or switch in the middle of a command. */
export class GitWatch {
  readonly #root: string;
  readonly #env: Environment;
  #repository: Repository | undefined;
  /** Commits that a command may have made. Bringing those in is never the user's doing. */
  #ownCommits: Range[] = [];
  /** The same for stashes, each with the files in it that are vouched for. */
  readonly #ownStashes = new Map<string, Set<string>>();
  #hasScript = false;

  constructor(root: string, env: Environment) {
    this.#root = root;
    this.#env = env;
  }

  /** Once the model has written such a git command into a file, only a pull is taken for the user's. */
  noteInput(input: Json): void {
    const { command, ...rest } = isRecord(input) ? input : {};
    const written = [typeof command === "string" && WRITES_A_FILE.test(command) && command, ...Object.values(rest)];
    this.#hasScript ||= written.some((text) => typeof text === "string" && movesHead(text));
  }

  /** `mark` is given for a time in which the run acted. */
  async since(mark: GitMark | undefined): Promise<GitNews> {
    this.#repository ??= await repositoryAround(withSlash(toRaw(this.#root)));
    const now = this.#repository && (await readGitMark(this.#repository));
    if (!mark || !now || !this.#repository) return { now, hasStashed: false };

    const moves = await headMoves(this.#repository, mark, now);
    const made = moves.filter(({ message }) => !(this.#hasScript ? /^pull\b/ : BRINGS_COMMITS).test(message));
    this.#ownCommits = [...this.#ownCommits, ...made].slice(-MOST_OWN);
    const head = made.length < moves.length ? [{ from: moves[0]?.from, to: moves.at(-1)?.to }] : [];

    const pushed = now.stashes.filter((id) => !mark.stashes.includes(id));
    for (const id of pushed) if (!this.#ownStashes.has(id)) this.#ownStashes.set(id, new Set());
    // `git stash apply` leaves no trace, so the newest is always looked for.
    const applied = mark.stashes.filter((id) => id === mark.stashes.at(-1) || !now.stashes.includes(id));
    const stashed = [
      ...applied.flatMap((id) => contentsOf(id).map((range) => ({ ...range, only: this.#ownStashes.get(id) }))),
      ...pushed.flatMap((id) => contentsOf(id).map(({ from, to }) => ({ from: to, to: from }))),
    ];
    const ranges = [...(this.#hasScript ? [] : stashed), ...head];
    return {
      now,
      hasStashed: pushed.length > 0,
      arrivals: ranges.length > 0 ? () => this.#findArrivals(ranges) : undefined,
      vouchFor: (paths) => {
        for (const id of pushed) for (const path of paths) this.#ownStashes.get(id)?.add(path);
      },
    };
  }

  async #findArrivals(ranges: readonly Range[]): ReturnType<NonNullable<GitNews["arrivals"]>> {
    const project = await (await import("../../git/facts.js")).openProject(this.#root, this.#env);
    const { findArrivals } = await import("../../git/arrivals.js");
    return project && { project, arrivals: await findArrivals(project, ranges, this.#ownCommits) };
  }
}

/** A stash's third parent holds its untracked files. */
function contentsOf(stash: string): Range[] {
  return [{ from: `${stash}^1`, to: stash }, { to: `${stash}^3` }];
}
