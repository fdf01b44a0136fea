import type { Readable } from "node:stream";
import { toBytes } from "../git/paths.js";
import { type Git, streamGit } from "../git/plumbing.js";
import { checksum } from "./record.js";

/** Hands over each object in order, with only one in memory at a time. */
export async function readObjects(
  git: Git,
  names: readonly string[],
  receive: (content: Buffer, position: number, type: string) => unknown,
): Promise<void> {
  if (names.length === 0) return;
  const call = { args: ["cat-file", "--batch"], input: [toBytes(`${names.join("\n")}\n`)] };
  await streamGit(git, call, async (stdout) => {
    let position = 0;
    for await (const { content, type } of splitObjects(git, stdout)) await receive(content, position++, type);
  });
}

/** Each object is a line that ends with its size, then its content, then a newline. */
async function* splitObjects(git: Git, stdout: Readable): AsyncGenerator<{ content: Buffer; type: string }> {
  let chunks: Buffer[] = [];
  let buffered = 0;
  let needed = 0;
  for await (const chunk of stdout as AsyncIterable<Buffer>) {
    chunks.push(chunk);
    buffered += chunk.length;
    if (buffered < needed) continue;
    let rest = Buffer.concat(chunks);
    needed = 0;
    for (let lineEnd = rest.indexOf("\n"); lineEnd >= 0; lineEnd = rest.indexOf("\n")) {
      const [name = "", type = "", size] = rest.toString("latin1", 0, lineEnd).split(" ");
      if (size === undefined) throw missingCheckpoint(git, name.slice(0, 40));
      const end = lineEnd + 1 + Number(size);
      if (rest.length <= end) {
        needed = end + 1;
        break;
      }
      const content = rest.subarray(lineEnd + 1, end);
      // Git does not check this, and a damaged index can lead it to another object.
      if (checksum(objectHeader(type, content), content).toString("hex") !== name) throw missingCheckpoint(git, name);
      yield { content, type };
      rest = rest.subarray(end + 1);
    }
    chunks = [rest];
    buffered = rest.length;
  }
}

export function objectHeader(type: string, content: Buffer): Buffer {
  return toBytes(`${type} ${content.length}\0`);
}

export function missingCheckpoint(git: Git, id: string): Error {
  const message = `Checkpoint data ${id} is not in ${git.gitDir}. It was deleted or damaged, so this run cannot be undone, shown or resumed that far back. A new run starts from your files as they are.`;
  return Object.assign(new Error(message), { code: "ENOCHECKPOINT" });
}
