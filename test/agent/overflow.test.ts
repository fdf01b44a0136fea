import { expect, test } from "vitest";
import { ProviderError, resume } from "../../src/index.js";
import { scriptedProvider } from "../../src/testing.js";
import { user } from "../support/cli.js";
import { cleanEnv } from "../support/folders.js";
import { calling, read, shell, write } from "../support/process.mjs";
import { collect, play } from "../support/runs.js";

const WINDOW = 8192;
const big = Array.from({ length: 2000 }, (_, n) => `line ${n} of a file that is long`).join("\n");
const files = { big };
const tokensOf = ({ system, messages, tools }) => Math.ceil(JSON.stringify([system, messages, tools]).length / 3);
const refusal = (message) => ({ status: 400, message });
const tooLong = (tokens) => `prompt is too long: ${tokens} tokens > ${WINDOW} maximum`;

/** Plays the replies in order, and refuses what is too long. */
function limited(replies, refuse = (tokens) => refusal(tooLong(tokens)), window = WINDOW) {
  let next = 0;
  return (request) =>
    tokensOf(request) > window ? refuse(tokensOf(request)) : replies[Math.min(next++, replies.length - 1)];
}

const throwing = (tokens) => {
  throw new ProviderError(tooLong(tokens), { kind: "context_overflow" });
};

test.for([
  ["states its window", tooLong],
  ["says only by how much", (tokens) => `prompt too long; exceeded max context length by ${tokens - WINDOW} tokens`],
])("when a server %s, the conversation goes on, pages shrink, and the user is told once", async ([, words]) => {
  const replies = [calling(read("big")), calling(read("big")), calling(...Array(8).fill(read("big"))), "DONE"];
  const { run, server } = await user(
    limited(replies, (tokens) => refusal(words(tokens))),
    { files },
  );
  const { code, stdout, stderr } = await run("-p", "Read big", "--max-iterations", "1");
  expect(code).toBe(0);
  expect(server.requests[2].messages.at(-1).content).toMatch(/^line 0 .*characters left out/s);
  expect(server.requests[3].messages.at(-1).content).toMatch(/^(line \d+ [a-z ]+\n)+\[Lines 1-\d+ of 2000/);
  expect((stdout + stderr).match(/has a window of/g)).toHaveLength(1);
});

test.for([
  [{}, true],
  [{ contextWindow: 100_000 }, false],
])("after a resume with %j, whether the window still holds is %s", async ([options, holds]) => {
  const { cwd, result } = await play(limited([calling(read("big")), "Not yet."], throwing), {
    files,
    maxIterations: 1,
  });
  const provider = scriptedProvider([calling(read("big")), "DONE"]);
  const { runId } = result;
  const { of } = await collect(resume(runId, { cwd, env: cleanEnv(), provider, maxIterations: 2, ...options }));
  expect([tokensOf(provider.requests[1]) < WINDOW, of("notice")]).toEqual([holds, []]);
});

test("a window is forgotten once the server takes more", async () => {
  const overflow = new ProviderError(tooLong(9000), { kind: "context_overflow" });
  const { told } = await play([overflow, { ...calling(read("big")), usage: { input: 9000 } }, "DONE"], { files });
  expect(told(2).length).toBeGreaterThan(WINDOW * 2);
});

test("a server that refuses whatever is trimmed is not asked for ever", async () => {
  const script = (request, index) => (index === 0 ? calling(read("big")) : throwing(tokensOf(request)));
  const { of, requests } = await play(script, { files, maxIterations: 1 });
  expect(of("conversation.ended")).toMatchObject([{ cause: "context_overflow" }]);
  expect(requests.length).toBeLessThan(10);
});

test("where only the allowance for the reply does not fit, less is asked for and nothing is trimmed", async () => {
  const replies = [calling(shell("head -c 3000 big")), "DONE"];
  const { run, server } = await user(
    (request) => {
      const [prompt, output] = [tokensOf(request), request.max_tokens ?? 32_768];
      if (prompt + output <= 32_768) return replies.shift();
      return refusal(
        `The maximum context length is 32768 tokens: ${prompt} in the messages, ${output} in the completion.`,
      );
    },
    { files },
  );
  expect((await run("-p", "Read big", "--max-iterations", "1")).code).toBe(0);
  expect(server.requests.map(({ max_tokens }) => max_tokens)).toEqual([undefined, 8192, 8192]);
  expect(server.requests[2].messages.at(-1).content).toContain(big.slice(0, 3000));
});

test.for([1, 10])(
  "an opening message that cannot fit is named in the ending, with %i iterations",
  async (maxIterations) => {
    const { result } = await play(limited([], throwing), { prompt: big, maxIterations });
    expect(result.detail).toMatch(/opening message.*did not fit.*--ctx-size/);
  },
);

test("a file whose page was cut to fit cannot be rewritten as if it had been read", async () => {
  const whole = big.slice(0, 29_000);
  const replies = [calling(read("whole")), calling(write("whole", "one line")), "DONE"];
  const { text, told } = await play(limited(replies, throwing), { files: { whole } });
  expect([text("whole"), told(-1)]).toEqual([whole, expect.stringContaining("read only part of whole")]);
});
