import { setTimeout as sleep } from "node:timers/promises";
import { withUniqueCallIds } from "./call-ids.js";
import type { GenerateIo, Json, ModelRequest, Part, Provider, Refusal, Reply, Usage } from "./contract.js";
import { SCRIPTED } from "./is-script.js";
import { NO_USAGE } from "./messages.js";

export interface ScriptedTurn {
  text?: string;
  thinking?: string;
  calls?: readonly { name: string; input?: Json }[];
  /** By default "tool_calls" when there are calls, otherwise "end". */
  stop?: Reply["stop"];
  /** With the stop "refusal". */
  refusal?: Refusal;
  /** Counts left out are 0. */
  usage?: Partial<Usage>;
  delayMs?: number;
}

/** A string is a reply of that text. An Error is thrown. */
export type ScriptedReply = string | Error | ScriptedTurn;

/** A list of replies, whose last one repeats, or a function that makes each one. */
export type Script =
  readonly ScriptedReply[] | ((request: ModelRequest, index: number) => ScriptedReply | Promise<ScriptedReply>);

export interface ScriptedProvider extends Provider {
  /** A copy of each request, as it was when it was made. */
  readonly requests: readonly ModelRequest[];
}

/** A provider for tests. It answers from a script; no model is involved. */
export function scriptedProvider(script: Script, { id = "scripted/model" }: { id?: string } = {}): ScriptedProvider {
  const player = playScript(script, id);
  const requests: ModelRequest[] = [];
  const provider: ScriptedProvider & { [SCRIPTED]: true } = {
    id,
    requests,
    [SCRIPTED]: true,
    async generate(request, io) {
      io.signal.throwIfAborted();
      const snapshot = structuredClone(request);
      requests.push(snapshot);
      return player.generate(snapshot, io);
    },
  };
  return provider;
}

/** Plays a script and keeps nothing. */
export function playScript(script: Script, id: string): Provider {
  if (typeof script !== "function" && !(Array.isArray(script) && script.length)) {
    throw new TypeError("A script is a function or a list of at least one reply.");
  }
  let played = 0;
  return {
    id,
    async generate(request, io) {
      io.signal.throwIfAborted();
      const index = played++;
      const next = typeof script === "function" ? script(request, index) : script[Math.min(index, script.length - 1)];
      const reply = await untilAborted(Promise.resolve(next), io.signal);
      if (reply instanceof Error) throw reply;
      if (reply == null) throw new TypeError(`The script gave no reply for request ${index}.`);
      const turn = typeof reply === "string" ? { text: reply } : reply;
      if (turn.delayMs) await sleep(turn.delayMs, undefined, { signal: io.signal }).catch(() => undefined);
      io.signal.throwIfAborted();
      return withUniqueCallIds(perform(turn, id, index, io), request.messages);
    },
  };
}

function perform(
  { text, thinking, calls = [], stop, refusal, usage }: ScriptedTurn,
  id: string,
  index: number,
  io: GenerateIo,
): Reply {
  const parts: Part[] = [];
  if (thinking || calls.length) io.onProgress?.();
  if (thinking) parts.push({ type: "reasoning", text: thinking });
  if (text) {
    io.onText(text);
    parts.push({ type: "text", text });
  }
  for (const [position, { name, input = {} }] of calls.entries()) {
    parts.push({ type: "tool_call", id: `call_${index}_${position}`, name, input: structuredClone(input) });
  }
  return {
    message: { role: "assistant", origin: id, parts },
    stop: stop ?? (calls.length ? "tool_calls" : "end"),
    ...(refusal && { refusal }),
    usage: { ...NO_USAGE, ...usage },
  };
}

function untilAborted<T>(promise: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    signal.addEventListener("abort", abort, { once: true });
    promise.finally(() => signal.removeEventListener("abort", abort)).then(resolve, reject);
  });
}
