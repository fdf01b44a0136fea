// Notes what checkpoints do not show: the stashes and worktrees that the run made, and what may not be its own.
import { basename } from "node:path";
import type { Json } from "../../../tools/contract.js";
import { fromRaw, toRaw, withSlash } from "../../git/paths.js";
import { repositoryAround } from "../../git/repository.js";
import { type RecordedValues, valueFact } from "../../journal/delivery.js";
import type { GitMark } from "../../journal/events.js";
import type { Recorder } from "../../journal/recorder.js";
import { isRecord } from "../../plain-value.js";
import type { Environment } from "../../workspace/contract.js";
import { filesOf } from "../position.js";

type Noted = RecordedValues["git.belongings"];

const MOST_BESIDE_JOB = 200;
const STASHES = /\bgit\b[^\n;&|]{0,200}\bstash\b(?! +(?:list|show|pop|apply|drop|clear|branch)\b)/;
const UNSTASHES = /\bgit\b[^\n;&|]{0,200}\bstash +(?:pop|branch)\b/;
const ADDS_WORKTREE = /\bworktree +add\b/;

/** What happened between two checkpoints. */
interface Span {
  commands: readonly string[];
  before: GitMark | undefined;
  after: GitMark | undefined;
  /** Files that changed between two calls, while a job of the run's was alive. */
  besideJob: readonly string[];
}

export function belongingsOf({ state }: Recorder): Noted {
  return { pushed: [], stashes: [], popped: [], worktrees: [], besideJob: [], ...state.values["git.belongings"] };
}

export class Belongings {
  readonly #parts: { recorder: Recorder; root: string; env: Environment };
  #expectsWorktree = false;
  #worktreesBefore: string[] | undefined;

  constructor(parts: { recorder: Recorder; root: string; env: Environment }) {
    this.#parts = parts;
  }

  noteInput(input: Json): void {
    this.#expectsWorktree = isRecord(input) && typeof input.command === "string" && ADDS_WORKTREE.test(input.command);
  }

  /** Looks at the repository only around a command that names a stash or a worktree. */
  async note({ commands, before, after, besideJob }: Span): Promise<void> {
    const [old, now] = [before?.stashes ?? [], after?.stashes ?? []];
    const text = commands.join("\n");
    // A mark holds only the newest, so an old one can come into view.
    const pushed = before && STASHES.test(text) ? now.slice(now.findLastIndex((id) => old.includes(id)) + 1) : [];
    const found: Noted = {
      pushed,
      stashes: pushed.length > 0 ? await this.#ownAmong(pushed, text) : [],
      popped: UNSTASHES.test(text) ? old.filter((id) => !now.includes(id)) : [],
      worktrees: this.#expectsWorktree ? await this.#newWorktrees(text) : [],
      besideJob: this.#shorten(besideJob),
    };
    const { recorder } = this.#parts;
    const known = belongingsOf(recorder);
    const grown = (Object.keys(found) as (keyof Noted)[]).filter((key) =>
      found[key].some((id) => !known[key].includes(id)),
    );
    for (const key of grown) known[key] = [...new Set([...known[key], ...found[key]])];
    if (grown.length > 0) recorder.emit("", valueFact("git.belongings", known));
    if (before && after && after.head > before.head && commands.length > 0) await this.#noteUnsigned(before, after);
  }

  async #noteUnsigned(before: GitMark, after: GitMark): Promise<void> {
    const { recorder } = this.#parts;
    if (!recorder.state.spec.sandbox.active) return;
    const { describeUnsigned, UNSIGNED } = await import("./unsigned.js");
    if (recorder.state.cautions.some((text) => text.startsWith(UNSIGNED))) return;
    const text = await describeUnsigned(this.#parts, before, after).catch(() => undefined);
    if (text) recorder.emit("", { type: "notice", text, caution: true });
  }

  /** A job may write without end, so past a limit a file is noted by its outermost folder. */
  #shorten(files: readonly string[]): string[] {
    const count = files.length + belongingsOf(this.#parts.recorder).besideJob.length;
    return count > MOST_BESIDE_JOB ? [...new Set(files.map((path) => path.replace(/\/.*/s, "/")))] : [...files];
  }

  /** The user may stash while the same command runs, so a stash must also hold only files that the run wrote. */
  async #ownAmong(stashes: readonly string[], commands: string): Promise<string[]> {
    const { env, recorder, root } = this.#parts;
    const [{ openProject }, { readStash }] = await Promise.all([
      import("../../git/facts.js"),
      import("../../git/stashes.js"),
    ]);
    const project = await openProject(root, env).catch(() => undefined);
    if (!project) return [];
    const written = new Set(filesOf(recorder.state).touched.map((name) => toRaw(project.prefix + name)));
    const own: string[] = [];
    for (const id of stashes) {
      const held = await readStash(project, id).catch(() => undefined);
      const isWritten = (path: string): boolean => written.has(path) || commands.includes(basename(fromRaw(path)));
      if (held?.tracked.every(isWritten) && held.untracked.every((path) => written.has(path))) own.push(id);
    }
    return own;
  }

  /** Called before the command, and again after it. */
  async #newWorktrees(commands: string): Promise<string[]> {
    const repository = await repositoryAround(withSlash(toRaw(this.#parts.root)));
    const { linkedWorktrees } = await import("../../git/linked.js");
    const present = repository ? await linkedWorktrees(fromRaw(repository.commonDir)) : [];
    const before = this.#worktreesBefore;
    this.#expectsWorktree = !ADDS_WORKTREE.test(commands);
    this.#worktreesBefore = this.#expectsWorktree ? present.map(({ id }) => id) : undefined;
    const made = present.filter(({ id, path }) => before?.includes(id) === false && commands.includes(basename(path)));
    return made.map(({ id }) => id);
  }
}
