import { setTimeout as sleep } from "node:timers/promises";
import { type JSONRPCMessage, ReadBuffer, serializeMessage, type Transport } from "@modelcontextprotocol/client";
import { errorCode } from "../workspace/disk.js";
import { type Program as Running, startProgram } from "../workspace/programs.js";
import type { StdioServer } from "./contract.js";

const GRACE_MS = 1000;
const KEPT_LOG_CHARS = 4000;

/**
 * The SDK's own stdio transport ends only its direct child, which for `npx` is not the server. It also reads
 * `process.env`, and shares the terminal's Ctrl+C. This one gives the server a process group of its own.
 */
export class ProcessTransport implements Transport {
  onclose?: () => void;
  onerror?: (error: Error) => void;
  onmessage?: Transport["onmessage"];
  /** How the server ended by itself, with the last that it logged. */
  ending: string | undefined;
  readonly #program: StdioServer;
  readonly #buffer = new ReadBuffer();
  #starting: Promise<Running> | undefined;
  #running: Running | undefined;
  #ended: Promise<true> | undefined;
  #closing: Promise<void> | undefined;
  #log = "";

  constructor(program: StdioServer) {
    this.#program = program;
  }

  // By these two the SDK knows a pipe from a network.
  get pid(): number | undefined {
    return this.#running?.child.pid;
  }

  get stderr(): unknown {
    return this.#running?.child.stderr;
  }

  async start(): Promise<void> {
    const { command, args, cwd, env } = this.#program;
    this.#starting = startProgram(command, args, { cwd, granted: env, stdio: ["pipe", "pipe", "pipe"], buffer: false });
    this.#running = await this.#starting.catch((error) => {
      throw new Error(`${command} cannot be run in ${cwd} (${errorCode(error)}). Check "command" and "cwd".`);
    });
    const { child, ended, kill } = this.#running;
    child.stdin.on("error", () => {});
    child.stdout.on("data", (chunk: Buffer) => this.#receive(chunk));
    child.stderr.setEncoding("utf8").on("data", (text: string) => {
      this.#log = (this.#log + text).slice(-KEPT_LOG_CHARS);
    });
    // What the server started may hold its pipes open for ever.
    child.once("exit", () => kill("SIGKILL"));
    this.#ended = ended.then(({ exitCode, signal }) => {
      const said = this.#log.trim().split("\n").slice(-8).join("\n");
      if (!this.#closing)
        this.ending = `It ended with ${signal ?? `exit code ${exitCode}`}.${said && ` It last said:\n${said}`}`;
      this.onclose?.();
      return true;
    });
  }

  async send(message: JSONRPCMessage): Promise<void> {
    this.#running?.child.stdin.write(serializeMessage(message));
  }

  close(): Promise<void> {
    this.#closing ??= this.#end();
    return this.#closing;
  }

  /** The protocol's order: close its input, then ask, then force. */
  async #end(): Promise<void> {
    const running = await this.#starting?.catch(() => undefined);
    if (!running) return;
    const hasEnded = (): Promise<unknown> => Promise.race([this.#ended, sleep(GRACE_MS, false, { ref: false })]);
    running.child.stdin.end();
    if (await hasEnded()) return;
    running.kill("SIGTERM");
    if (await hasEnded()) return;
    running.stop();
    await hasEnded();
  }

  #receive(chunk: Buffer): void {
    try {
      this.#buffer.append(chunk);
    } catch {
      this.ending = "It sent a message that is too large. Ask for less.";
      void this.close();
      return;
    }
    for (;;) {
      try {
        const message = this.#buffer.readMessage();
        if (!message) return;
        this.onmessage?.(message);
      } catch (error) {
        // A line of JSON logging on the wrong stream.
        this.onerror?.(error as Error);
      }
    }
  }
}
