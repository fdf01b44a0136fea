// Saves a checkpoint on both sides of all that the run does, so that each change has a known author.
import { basename, relative } from "node:path";
import type { Json } from "../../../tools/contract.js";
import type { Checkpoint } from "../../checkpoints/contract.js";
import { inTurns } from "../../in-turn.js";
import type { GitMark } from "../../journal/events.js";
import { type FileHistory, withOutsideEdits } from "../../journal/file-history.js";
import { formatList } from "../../units.js";
import type { Environment, RunWorkspace } from "../../workspace/contract.js";
import type { Discard, Loss } from "../../workspace/policy/contract.js";
import { changedPaths } from "../changes.js";
import { filesOf } from "../position.js";
import { type Activity, changedAfterKill, usersPart } from "./attribute.js";
import { Belongings } from "./belongings.js";
import { GitWatch, movesHead } from "./git-watch.js";
import { type FileKeeper, recordUserEdits, recordWork, type Saving } from "./record.js";

export { changedAfterKill } from "./attribute.js";
export { type FileKeeper, keep } from "./record.js";

interface Parts extends FileKeeper {
  root: string;
  env: Environment;
  /** Absent for a run that is not running. */
  workspace?: Pick<RunWorkspace, "files" | "shell">;
}

/** What a piece of work writes other than through the workspace's files and commands, which keep their own account. */
export interface Reach extends Pick<Saving, "own" | "isKept"> {
  writes?: readonly string[] | "anything";
}

const IDLE: Activity = { kind: "files", written: [] };

export class Authorship {
  readonly #parts: Parts;
  readonly #git: GitWatch;
  readonly #belongings: Belongings;
  readonly #inTurn = inTurns();
  /** How many pieces of work are under way. */
  #open = 0;
  /** What the run has done since the last checkpoint. */
  #written: string[] = [];
  #commands: string[] = [];
  #hasRunCode = false;
  /** A tool ran of which nothing is known. */
  #hasRunOutsideTool = false;
  #mark: GitMark | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#git = new GitWatch(parts.root, parts.env);
    this.#belongings = new Belongings(parts);
  }

  /** Does work that may change files. What changed before it is the user's, unless a job of the run's was alive. */
  async acting<T>(scope: string, work: () => Promise<T>, { writes = [], ...more }: Reach = {}): Promise<T> {
    const { recorder } = this.#parts;
    if (!recorder.state.files) return work();
    // After a failure here, more counts as the run's. One that lasts ends the run at its next `save`.
    const look = (saving: Partial<Saving>) => this.#look({ scope, reason: "work", ...saving }, true).catch(() => {});
    await this.#inTurn(async () => {
      if (this.#open === 0) await look({});
      this.#open++;
      if (filesOf(recorder.state).settled) recorder.emit(scope, { type: "activity.started", git: this.#mark });
      if (writes === "anything") this.#hasRunCode = this.#hasRunOutsideTool = true;
      else this.#written.push(...writes);
    });
    try {
      return await work();
    } finally {
      await this.#inTurn(async () => {
        if (--this.#open === 0) await look(more);
      });
    }
  }

  /** Hears what the model gives a tool, since a script that it writes may move HEAD without a word in the command. */
  noteInput(input: Json): void {
    this.#git.noteInput(input);
    this.#belongings.noteInput(input);
  }

  /** What of the user's a git command would throw away if it ran now. */
  async lossBy(discard: Discard): Promise<Loss | undefined> {
    if (!this.#parts.recorder.state.files) return { kind: "unknown" };
    await this.save("");
    return (await import("./losses.js")).findLoss(this.#parts, discard);
  }

  /** Saves the files as they are, and records who changed them. */
  save(scope: string, reason: Saving["reason"] = "work"): Promise<Checkpoint> {
    return this.#inTurn(() => this.#look({ scope, reason }, reason === "work"));
  }

  /** Saves after commands that ran outside `acting`, such as checks in a copy, so that the time after them is the user's. */
  catchUp(): Promise<void> {
    return this.#inTurn(async () => {
      if (!this.#parts.recorder.state.files || (await this.#collect()) || !this.#hasRunCode) return;
      await this.#look({ scope: "", reason: "work" }, true);
    });
  }

  async saveStart(): Promise<void> {
    const { checkpoints, recorder, workspace } = this.#parts;
    workspace?.files.takeWritten();
    await workspace?.shell.takeActivity();
    const saved = await checkpoints.save("start");
    recorder.emit("", { type: "checkpoint.saved", commit: saved.commit, tree: saved.tree, reason: "start", files: [] });
    recorder.emit("", { type: "activity.ended" });
    this.#nameSkipped("", saved.skipped);
  }

  /** The user was asked to edit during the pause, so that is theirs even if a job of the run's was alive. */
  saveAfterPause(): Promise<Checkpoint> {
    return this.#inTurn(() => this.#look({ scope: "", reason: "work" }, false, this.#open === 0 ? IDLE : undefined));
  }

  /** Records what changed since the run's last process ended. Undefined for a run that saved no checkpoint. */
  async recover(aliveUntil = Infinity): Promise<Checkpoint | undefined> {
    const { checkpoints, recorder, workspace } = this.#parts;
    const { files } = recorder.state;
    if (!files) return undefined;
    const present = await checkpoints.save("user");
    // A run whose start is lost must end now, and not after it has spent more.
    if (workspace) await checkpoints.skipped(files.start);
    if (files.undoing) await (await import("./unfinished-undo.js")).settleUndo(this.#parts, present.commit);
    const git = await this.#git.since(files.gitMark);
    const activity: Activity = files.settled ? IDLE : { kind: "killed", git, aliveUntil };
    await this.#record(present, activity, { scope: "", reason: files.settled ? "work" : "end", late: true });
    if (!files.settled) await this.#cautionOfKill(files);
    if (workspace && !files.hasActivity) recorder.emit("", { type: "activity.ended" });
    workspace?.files.takeWritten();
    await workspace?.shell.takeActivity();
    return present;
  }

  /**
   * For a file that is guarded apart from checkpoints, and has changed while the run acted: `before` with the user's
   * part of that change. `aliveUntil` is given after a kill.
   */
  async usersVersion(path: string, before: Buffer, now?: Buffer, aliveUntil?: number): Promise<Buffer | undefined> {
    const { recorder, root, workspace } = this.#parts;
    const name = relative(root, path);
    if (aliveUntil === undefined) {
      await this.#inTurn(() => this.#collect());
      if (!this.#hasRunCode) return this.#written.includes(name) ? before : now;
      if (this.#mayHaveMovedHead || !workspace) return before;
    } else if ((await changedAfterKill(root, [name], aliveUntil)).length > 0) return now;
    const found = await (await this.#git.since(this.#mark ?? recorder.state.files?.gitMark)).arrivals?.();
    const arrival = found?.arrivals.get(name);
    if (!found || !arrival) return before;
    const { withArrival } = await import("../../git/arrivals.js");
    return ((await withArrival(found.project, arrival, before, now)) ?? { content: before }).content;
  }

  get #mayHaveMovedHead(): boolean {
    return this.#hasRunOutsideTool || this.#commands.some(movesHead);
  }

  #hasNamed(path: string): boolean {
    const name = basename(path);
    return this.#mayHaveMovedHead || this.#written.includes(path) || this.#commands.some((text) => text.includes(name));
  }

  /** Takes over the workspace's own account. Returns whether a process of the run's may be alive. */
  async #collect(): Promise<boolean> {
    const { root, workspace } = this.#parts;
    const { commands = [], isBusy = false } = (await workspace?.shell.takeActivity()) ?? {};
    this.#written.push(...(workspace?.files.takeWritten().map((location) => relative(root, location)) ?? []));
    this.#hasRunCode ||= commands.length > 0 || isBusy;
    this.#commands.push(...commands);
    return isBusy;
  }

  async #look(saving: Saving, isQuick: boolean, known?: Activity): Promise<Checkpoint> {
    const { checkpoints, recorder } = this.#parts;
    const isBusy = await this.#collect();
    const present = await (isQuick ? checkpoints.saveIfChanged(saving.reason) : checkpoints.save(saving.reason));
    const couldBeAny = this.#hasRunCode || this.#open > 0;
    const git = await this.#git.since(couldBeAny ? this.#mark : undefined);
    const activity: Activity = couldBeAny
      ? { kind: "commands", git: this.#mayHaveMovedHead ? undefined : git }
      : { kind: "files", written: this.#written };
    const isNamed = couldBeAny ? (path: string) => this.#hasNamed(path) : undefined;
    const files = await this.#record(present, known ?? activity, { ...saving, isNamed, hasStashed: git.hasStashed });
    const isOnlyJob = couldBeAny && this.#commands.length === 0 && !this.#hasRunOutsideTool;
    const besideJob = isOnlyJob ? files.filter((path) => !this.#written.includes(path)) : [];
    await this.#belongings.note({ commands: this.#commands, before: this.#mark, after: git.now, besideJob });

    this.#mark = git.now;
    if (this.#open > 0) return present;
    [this.#written, this.#commands, this.#hasRunCode, this.#hasRunOutsideTool] = [[], [], isBusy, false];
    if (!isBusy && !filesOf(recorder.state).settled) recorder.emit(saving.scope, { type: "activity.ended" });
    return present;
  }

  /** Returns the files that count as changed by the run. */
  async #record(present: Checkpoint, activity: Activity, saving: Saving): Promise<string[]> {
    const { checkpoints, recorder, root } = this.#parts;
    const { last, withdrawn } = filesOf(recorder.state);
    const incoming = new Set(recorder.state.values["git.merge"]?.arriving);
    const isAllOwn = activity.kind === "commands" && !activity.git?.arrivals && incoming.size === 0;
    if (present.tree !== last.tree && !isAllOwn) {
      const changed = await changedPaths(checkpoints, last.commit, present.commit);
      const edited = await usersPart({ checkpoints, root, last, present, changed, incoming }, activity, withdrawn);
      if (edited.tree !== last.tree) await recordUserEdits(this.#parts, edited, saving);
    }
    const files = await recordWork(this.#parts, present, saving);
    if (present.skipped.some(({ path }) => files.includes(path))) this.#nameSkipped(saving.scope, present.skipped);
    return files;
  }

  async #cautionOfKill(before: FileHistory): Promise<void> {
    const { checkpoints, recorder } = this.#parts;
    const now = filesOf(recorder.state);
    const taken = await changedPaths(
      checkpoints,
      withOutsideEdits(before, now.start),
      withOutsideEdits(now, now.start),
    );
    const changes = await checkpoints.changes(before.last.commit, now.last.commit);
    const gone = changes.flatMap(({ path, status }) => (status === "deleted" && !taken.includes(path) ? path : []));
    const parts = [
      taken.length > 0 &&
        `These files changed after that, and count as yours with whatever it had just written in them: ${formatList(taken)}.`,
      gone.length > 0 && `These are gone, and count as deleted by the run: ${formatList(gone)}.`,
    ].filter(Boolean);
    const text = `The run was killed while it acted. ${parts.join(" ")}`;
    if (parts.length > 0) recorder.emit("", { type: "notice", text, caution: true });
  }

  #nameSkipped(scope: string, skipped: Checkpoint["skipped"]): void {
    const paths = formatList(skipped.map(({ path, reason }) => `${path} (${reason})`));
    const text = `Checkpoints leave these out, so undo cannot bring them back: ${paths}.`;
    if (skipped.length > 0) this.#parts.recorder.emit(scope, { type: "notice", text });
  }
}
