import { fstatSync } from "node:fs";
import { MAX_PROMPT_CHARS, promptTooLong } from "../options/validate.js";
import { decodeText } from "../text-file.js";
import { formatDuration } from "../units.js";
import type { Output } from "./output.js";

// How long silence is borne when there is a prompt already. A shell's pipe is there on purpose, and its
// writer may be slow. A socket is what a parent program leaves open without meaning to send anything.
const SHELL_PIPE = { firstMs: 3000, betweenMs: 30_000 };
const SOCKET = { firstMs: 100, betweenMs: 1000 };

/** Empty when nothing is piped. Without another prompt it waits for as long as it takes. */
export async function readPipedInput(hasPrompt: boolean, output: Output): Promise<string> {
  const stats = fstatSync(0);
  if (!stats.isFIFO() && !stats.isSocket() && !stats.isFile()) return "";
  const patience = stats.isSocket() ? SOCKET : SHELL_PIPE;
  const chunks = process.stdin[Symbol.asyncIterator]() as AsyncIterator<Buffer>;
  const received: Buffer[] = [];
  let size = 0;
  try {
    for (;;) {
      const waitMs = size === 0 ? patience.firstMs : patience.betweenMs;
      const next = await (hasPrompt ? within(waitMs, chunks.next()) : chunks.next());
      if (!next && (size > 0 || stats.isFIFO())) {
        output.note(
          `The pipe on standard input was silent for ${formatDuration(waitMs)}; going on without ${size > 0 ? "the rest" : "it"}.`,
        );
      }
      if (!next || next.done) return decodeText(Buffer.concat(received), "The piped input").trim();
      received.push(next.value);
      size += next.value.length;
      if (size > MAX_PROMPT_CHARS) throw promptTooLong("The piped input");
    }
  } finally {
    process.stdin.destroy();
  }
}

async function within<T>(ms: number, work: Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const silence = new Promise<undefined>((resolve) => {
    // On a busy machine the timer can be due while data is waiting, so let that be read first.
    timer = setTimeout(() => setImmediate(resolve, undefined), ms);
  });
  return Promise.race([work, silence]).finally(() => clearTimeout(timer));
}
