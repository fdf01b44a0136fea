import { type ChildProcess, type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { createInterface } from "node:readline";
import type { Duplex } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { shellWords } from "../../shell-quote.js";
import type { Launch } from "../sandbox/contract.js";
import { SUPERVISOR_SCRIPT } from "./supervisor-script.js";

const START_TIMEOUT_MS = 30_000;
const ANSWER_TIMEOUT_MS = 10_000;
const GRACE_MS = 1500;
const FORCE_ROUNDS = 40;
const POLL_MS = 25;
const CHECK_MS = 500;

export interface Exit {
  /** Null when the process that waited for the command was itself killed. */
  code: number | null;
  /** What `kill` takes to end the processes that the command left running. */
  leftovers: string[];
}

/** One command and everything that it started. */
export interface ProcessTree {
  readonly pid: string;
  readonly exit: Promise<Exit>;
  isAlive(): Promise<boolean>;
  /** What `kill` takes to end those of its processes that are alive. */
  living(): Promise<string[]>;
  /** From now on only `stop` ends it: not `stopAll`, nor the end of the supervisor or of the runtime. */
  spare(): void;
  /** Politely, then by force. */
  stop(): Promise<void>;
}

/** Owns one supervisor process and speaks its protocol. Once it has died, every answer is empty. */
export class Supervisor {
  isAlive = true;
  readonly #process: ChildProcessWithoutNullStreams;
  readonly #ended: Promise<string>;
  readonly #waiting = new Map<string, (words: string[]) => void>();
  readonly #groups = new Set<string>();
  #commands = 0;
  #questions = 0;

  /** Rejects with what the sandbox program said if it does not start. */
  static async start(launch: Launch, shell: string, mark: string): Promise<Supervisor> {
    const script = `set -- ${shellWords(mark, ...(launch.beforeShell ?? []), shell)}${SUPERVISOR_SCRIPT}`;
    const supervisor = new Supervisor(launch, script);
    await supervisor.#within(START_TIMEOUT_MS, supervisor.#expect("ready"));
    if (!supervisor.isAlive) throw new Error(await supervisor.#ended);
    return supervisor;
  }

  private constructor({ file, args, env, inputs, handover }: Launch, script: string) {
    // Node's "pipes" are sockets, which no process can open through /proc.
    const pipes = Array<"pipe">(3 + inputs.length).fill("pipe");
    const start = (prelude = "", descriptors: ("ipc" | number)[] = []): ChildProcess =>
      spawn(file, [...args, "--norc", "-p", "-c", 'eval "$_s"', "agentloop"], {
        cwd: "/",
        // The commands' environment has lost its secrets already, but for those that the user passes by name.
        // The script is not among the arguments, where `pkill -f` would find nearly any word.
        env: { ...env, _s: `unset _s; ${prelude}${script}` },
        stdio: [...pipes, ...descriptors],
        detached: true,
      });
    this.#process = (handover?.(start, pipes.length) ?? start()) as ChildProcessWithoutNullStreams;
    const { stdin, stdout, stderr } = this.#process;
    const extras = this.#process.stdio.slice(3, pipes.length) as Duplex[];
    for (const stream of [stdin, ...extras]) stream.on("error", () => {});
    for (const [index, stream] of extras.entries()) stream.end(inputs[index]).resume();
    let complaint = "";
    stderr.setEncoding("utf8").on("data", (text: string) => (complaint += text));
    const lines = createInterface({ input: stdout });
    lines.on("error", () => {});
    lines.on("line", (line) => {
      const [key = "", ...words] = line.split(" ");
      this.#waiting.get(key)?.(words);
      this.#waiting.delete(key);
    });
    // A waiter that outlives the supervisor would keep the channels open.
    this.#process.on("exit", () => [stdout, ...extras].map((stream) => stream.destroy()));
    this.#process.on("error", ({ message }) => (complaint ||= message));
    this.#ended = new Promise((resolve) => this.#process.on("close", resolve)).then(() => {
      this.isAlive = false;
      for (const answer of this.#waiting.values()) answer([]);
      return complaint.trim().split("\n")[0] || "it ended without a message";
    });
  }

  async run(command: string, cwd: string, pipe: string): Promise<ProcessTree> {
    const id = String((this.#commands++ % 999_999) + 1).padStart(6, "0");
    const started = Promise.all([this.#expect(`waiter:${id}`), this.#expect(`pid:${id}`)]);
    const exited = this.#expect(`exit:${id}`);
    this.#send("start", id, pipe, cwd, command);
    const [[waiter = ""], [pid = ""]] = await this.#within(ANSWER_TIMEOUT_MS, started);
    this.#track(pid, true);
    const checking = setInterval(() => this.#send("check", id, waiter), CHECK_MS);
    const exit = exited.then(([code, ...leftovers]): Exit => {
      clearInterval(checking);
      if (code !== undefined && leftovers.length === 0) this.#track(pid, false);
      return { code: code === undefined ? null : Number(code), leftovers };
    });
    const signal = async (name: string): Promise<boolean> => {
      const found = this.#groups.has(pid) && (await this.#signal(name, id, pid));
      if (!found) this.#track(pid, false);
      return found;
    };
    const stop = async (): Promise<void> => {
      await stopByDegrees(signal);
      this.#waiting.get(`exit:${id}`)?.([]);
    };
    const living = async (): Promise<string[]> => (pid ? this.#reached("0", id, pid) : []);
    return { pid, exit, stop, living, isAlive: () => signal("0"), spare: () => this.#send("spare", id, pid) };
  }

  /** Ends whatever any command left, known to the caller or not. */
  stopAll(): Promise<void> {
    return stopByDegrees((name) => this.#signal(name, "", [...this.#groups].join(" ")));
  }

  async close(): Promise<void> {
    this.#process.stdin.end();
    await this.#within(ANSWER_TIMEOUT_MS, this.#ended);
  }

  async #signal(name: string, id: string, groups: string): Promise<boolean> {
    return (await this.#reached(name, id, groups)).length > 0;
  }

  #reached(name: string, id: string, groups: string): Promise<string[]> {
    const key = `found:${this.#questions++}`;
    const answer = this.#expect(key);
    this.#send("signal", key, name, id, groups);
    return this.#within(ANSWER_TIMEOUT_MS, answer);
  }

  /** An empty group is forgotten at once, since its number may be given to a stranger. */
  #track(pid: string, isLive: boolean): void {
    if (isLive) this.#groups.add(pid);
    else this.#groups.delete(pid);
    this.#send("groups", "", [...this.#groups].join(" "));
  }

  #send(verb: string, key: string, a = "", b = "", c = ""): void {
    if (this.#process.stdin.writable) this.#process.stdin.write(`${verb}\0${key}\0${a}\0${b}\0${c}\0`);
  }

  #expect(key: string): Promise<string[]> {
    return new Promise((resolve) => (this.isAlive ? this.#waiting.set(key, resolve) : resolve([])));
  }

  /** A supervisor that does not answer is killed, which settles every open question. */
  async #within<Answer>(limitMs: number, answer: Promise<Answer>): Promise<Answer> {
    // Counted in ticks, so that a laptop's sleep or a busy event loop is not taken for silence.
    let ticks = limitMs / CHECK_MS;
    const timer = setInterval(() => --ticks === 0 && this.#process.kill("SIGKILL"), CHECK_MS);
    return answer.finally(() => clearInterval(timer));
  }
}

async function stopByDegrees(signal: (name: string) => Promise<boolean>): Promise<void> {
  const deadline = performance.now() + GRACE_MS;
  let isAlive = await signal("TERM");
  while (isAlive && performance.now() < deadline) {
    await sleep(POLL_MS);
    isAlive = await signal("0");
  }
  for (let round = 0; isAlive && round < FORCE_ROUNDS; round++) {
    isAlive = await signal("KILL");
    if (isAlive) await sleep(POLL_MS);
  }
}
