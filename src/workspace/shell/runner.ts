import { resolve } from "node:path";
import { type CommandResult, WorkspaceError } from "../../../tools/workspace.js";
import { inTurns } from "../../in-turn.js";
import type { Service, Shell, WorkspaceOptions } from "../contract.js";
import type { Secrets } from "../secrets.js";
import { awaitCommand, followJob, type Running, type RunOptions } from "./command.js";
import type { Host } from "./host.js";
import { LogFolder } from "./logs.js";
import { Output } from "./output.js";
import { PipePool } from "./pipes.js";
import type { ProcessTree } from "./supervisor.js";

const MAX_COMMAND_BYTES = 120_000;
const MAX_JOBS = 20;
const RESTARTED = "The shell had to be restarted, which ended all background jobs.";
const LOST = "The process that waited for this command was killed, so its exit code is unknown.";
const KILLS_BY_NAME = /\b(?:pkill|killall)\b|\b(?:pgrep|pidof|ps)\b.*\bkill\b|\bkill\b.*\b(?:pgrep|pidof|ps)\b/;
const KILLED_ITSELF =
  "The kill may have matched this command's own shell, so that the rest of the line did not run. Use a narrower pattern, or kill PID.";

/** Runs one run's commands, side by side if asked, and keeps track of the jobs that they leave. */
export class Runner {
  readonly #host: Host;
  readonly #root: string;
  readonly #secrets: Secrets;
  readonly #pipes: PipePool;
  readonly #logs: LogFolder;
  readonly #commands = new Map<AbortController, Promise<unknown>>();
  readonly #jobs = new Map<AbortController, Promise<void>>();
  /** The jobs that `stopJobs` leaves. To abort one only ends its log. */
  readonly #services = new Map<AbortController, Promise<void>>();
  readonly #serviceTrees = new Map<ProcessTree, string>();
  #areServicesLeft = false;
  /** Known once it is closed. */
  hasLeftServices = false;
  /** Starting a command, stopping jobs and restarting the supervisor take turns. */
  readonly #inTurn = inTurns();
  #isClosed = false;
  readonly #started: string[] = [];
  #needsSweep = false;

  constructor(host: Host, options: WorkspaceOptions, secrets: Secrets, privateDir: string) {
    this.#host = host;
    this.#root = options.root;
    this.#secrets = secrets;
    this.#pipes = new PipePool(privateDir, options.keepServices);
    this.#logs = new LogFolder(options.outputDir);
  }

  async run(command: string, options: RunOptions): Promise<CommandResult> {
    this.#refuseIfImpossible(command, options);
    const { result } = await this.#inTurn(async () => {
      const notes = await this.#prepare();
      if (this.#isClosed || options.signal?.aborted) {
        return { result: { exitCode: null, timedOut: false, output: "", notes } };
      }
      this.#started.push(command);
      this.#needsSweep = this.#host.status.active;
      const running = await this.#start(command, options);
      const stop = new AbortController();
      const finished = this.#finish(command, running, options, stop, notes).finally(() => this.#commands.delete(stop));
      this.#commands.set(stop, finished);
      return { result: finished };
    });
    return result;
  }

  stopJobs(): Promise<void> {
    return this.#inTurn(async () => {
      await stopAll(this.#jobs);
      if (this.#commands.size === 0) await this.#host.sweep();
    });
  }

  takeActivity(): ReturnType<Shell["takeActivity"]> {
    return this.#inTurn(async () => {
      const hasServices = this.#services.size > 0 && !this.#areServicesLeft;
      const isBusy = this.#jobs.size > 0 || this.#commands.size > 0 || hasServices;
      // A process that shed its command's mark is no known job, and what it wrote later would pass for the user's.
      if (!isBusy && this.#needsSweep && !this.#isClosed) await this.#host.sweep();
      this.#needsSweep &&= isBusy;
      return { commands: this.#started.splice(0), isBusy };
    });
  }

  async leaveServices(): Promise<Service[]> {
    this.#areServicesLeft = true;
    const found = [...this.#serviceTrees].map(async ([tree, command]) => ({
      command: this.#secrets.mask(command),
      pids: await tree.living(),
    }));
    return (await Promise.all(found)).filter(({ pids }) => pids.length > 0);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    for (const stop of [...this.#commands.keys(), ...this.#jobs.keys()]) stop.abort();
    await this.#inTurn(async () => {
      await stopAll(this.#commands);
      await stopAll(this.#jobs);
      this.hasLeftServices = (await this.leaveServices()).length > 0;
      await stopAll(this.#services);
      await this.#host.close();
      this.#pipes.close();
    });
  }

  #refuseIfImpossible(command: string, options: RunOptions): void {
    if (this.#isClosed) throw new WorkspaceError("The run has ended, so no more commands can start.");
    if (`${command}${options.cwd}`.includes("\0")) throw new WorkspaceError("A command cannot hold a NUL character.");
    if (Buffer.byteLength(command) > MAX_COMMAND_BYTES) {
      throw new WorkspaceError(`The command is over ${MAX_COMMAND_BYTES} bytes. Write it to a file and run that.`);
    }
    if (options.background && this.#jobs.size + this.#services.size >= MAX_JOBS) {
      throw new WorkspaceError(`${MAX_JOBS} background jobs are running. Stop one with kill and its process id.`);
    }
  }

  async #prepare(): Promise<string[]> {
    if (this.#isClosed) return [];
    const hasJobs = this.#jobs.size > 0 || this.#services.size > 0;
    const { notes, needsRestart } = await this.#host.inspect(hasJobs || this.#commands.size > 0);
    if (!needsRestart) return notes;
    await Promise.allSettled(this.#commands.values());
    await stopAll(this.#jobs);
    await stopAll(this.#services);
    await this.#host.stop();
    return hasJobs ? [...notes, RESTARTED] : notes;
  }

  async #start(command: string, options: RunOptions): Promise<Running> {
    const supervisor = await this.#host.supervisor();
    const pipe = await this.#pipes.take();
    const output = new Output(this.#secrets.maskStream(), this.#logs, options.shownBytes);
    pipe.onText = (text) => {
      output.write(text);
      if (text) options.onOutput?.(text);
    };
    // The trap keeps bash from replacing itself with the program, so that `kill` always meets the shell.
    const text = options.background ? `trap : EXIT; ${command}` : command;
    const tree = await supervisor.run(text, resolve(this.#root, options.cwd ?? "."), pipe.path);
    return { tree, pipe, output };
  }

  async #finish(
    command: string,
    running: Running,
    options: RunOptions,
    stop: AbortController,
    notes: string[],
  ): Promise<CommandResult> {
    const abort = (): void => stop.abort();
    options.signal?.addEventListener("abort", abort);
    if (options.signal?.aborted) abort();
    const { result, isLost } = await awaitCommand(running, { ...options, signal: stop.signal });
    options.signal?.removeEventListener("abort", abort);
    if (isLost) {
      running.pipe.isReusable = false;
      notes.push(LOST);
    }
    if ((isLost || (result.exitCode ?? 0) > 128) && KILLS_BY_NAME.test(command)) notes.push(KILLED_ITSELF);
    // Even where no job was seen: a daemon that forks twice can be missed.
    if (options.keeps && (result.job || result.exitCode !== null)) running.tree.spare();
    if (result.job) this.#adopt(command, running, options);
    else this.#pipes.release(running.pipe);
    return { ...result, notes: [...notes, ...(await this.#host.afterCommand())] };
  }

  #adopt(command: string, running: Running, options: RunOptions): void {
    const stop = new AbortController();
    const jobs = options.keeps ? this.#services : this.#jobs;
    if (options.keeps) this.#serviceTrees.set(running.tree, command);
    running.pipe.onText = (text) => running.output.write(text);
    const ended = followJob(running, options, stop.signal).finally(() => {
      jobs.delete(stop);
      this.#serviceTrees.delete(running.tree);
      running.pipe.close();
    });
    jobs.set(stop, ended);
  }
}

async function stopAll(work: ReadonlyMap<AbortController, Promise<unknown>>): Promise<void> {
  for (const stop of work.keys()) stop.abort();
  await Promise.allSettled(work.values());
}
