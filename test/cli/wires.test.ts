import { cpSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { repository, sharedPath, tempFolder } from "../support/folders.js";
import { seededRandom } from "../support/kill-and-resume.mjs";
import { calling, read, shell, write } from "../support/process.mjs";

const modelServer = sharedPath("model-server/server.mjs");
const KEY = "dummy-key-0123456789abcdef";

const WIRES = {
  anthropic: (url) => ({ ANTHROPIC_API_KEY: KEY, ANTHROPIC_BASE_URL: url }),
  gemini: (url) => ({ GEMINI_API_KEY: KEY, GOOGLE_GEMINI_BASE_URL: url }),
  openai: (url) => ({ OPENAI_API_KEY: KEY, OPENAI_BASE_URL: `${url}/v1` }),
  openrouter: (url) => ({ OPENROUTER_API_KEY: KEY, OPENROUTER_BASE_URL: `${url}/v1` }),
};
const NAMES = Object.keys(WIRES);

async function serve(script) {
  const server = await (await import(modelServer)).startModelServer(script);
  onTestFinished(server.close);
  return server;
}

const edit = (old_text, new_text) => ({ name: "edit_file", input: { path: "src/cart.js", old_text, new_text } });
const thinking = (reply) => ({ thinking: "Let me see.", ...reply });

describe.skipIf(!modelServer)("through the real SDKs, against the strict server in ../shared", () => {
  test.for(NAMES)("%s repairs a failing suite in two iterations", async (provider) => {
    const cwd = tempFolder();
    cpSync(join(repository, "examples/broken-project"), cwd, { recursive: true });
    const server = await serve(({ index, system }) => {
      const notes = write(/\.agentloop\S+\.md/.exec(system)[0], "subtotal is fixed; discounted is next.");
      return [
        thinking(calling(shell("node --test"), read("src/cart.js"))),
        thinking(calling(edit("item.cents, 0", "item.cents * item.quantity, 0"), notes)),
        thinking({ text: "One is fixed." }),
        thinking(calling(edit("(percent / 100)", "(1 - percent / 100)"), shell("node --test"))),
        thinking({ text: "All three pass. DONE" }),
      ][index];
    });
    const { cli } = await user([], { cwd, env: WIRES[provider](server.url) });
    const { code, json } = await cli("-p", "fix tests", "--completion-promise", "DONE", ...JSON_OUTPUT);

    expect([code, server.rejections]).toEqual([0, []]);
    expect(json).toMatchObject({ iterations: 2, filesChanged: ["src/cart.js"], costUsd: expect.any(Number) });
    expect(server.requests[1].turns.at(-1).results[0].text).toMatch(/fail 2/);
    expect(server.requests[3].turns).toMatchObject([{ text: expect.stringContaining("discounted is next.") }]);
    expect(server.requests[4].turns.at(-1).results[1].text).toMatch(/pass 3/);
  });

  test.for(NAMES)("%s ends with the same files when three requests in ten fail", async (provider) => {
    const faults = [
      { error: "rate_limit" },
      { error: "overloaded" },
      { fault: "reset" },
      { fault: "truncate" },
      { fault: "stall" },
    ];
    const random = seededRandom(NAMES.indexOf(provider) + 1);
    let injected = NAMES.indexOf(provider);
    const failing = new Set();
    while (failing.size < 3) failing.add(Math.floor(random() * 9));
    const server = await serve(({ index, turns }) => {
      const step = (turns.length + 1) / 2;
      const reply =
        step > 6
          ? { text: "That is all of them. DONE" }
          : thinking({ text: "Next.", ...calling(shell(`echo ${step} >> log`)) });
      return failing.has(index) ? { ...reply, ...faults[injected++ % faults.length] } : reply;
    });
    const { cli, text } = await user([], { env: WIRES[provider](server.url) });
    const { json } = await cli("-p", "count", "--idle-timeout", "3s", ...JSON_OUTPUT);
    expect([json.status, json.iterations, text("log"), server.rejections]).toEqual([
      "completed",
      1,
      "1\n2\n3\n4\n5\n6\n",
      [],
    ]);
    expect(server.requests.length).toBeGreaterThanOrEqual(10);
  });

  test.for(NAMES.map((name, index) => [name, NAMES[(index + 1) % NAMES.length]]))(
    "%s falls back to %s in mid-conversation",
    async ([first, second]) => {
      const down = await serve([
        thinking(calling(shell("echo one"), read("a"))),
        { error: "rate_limit", retryAfter: 600 },
      ]);
      const spare = await serve([thinking(calling(shell("echo two"))), { text: "DONE" }]);
      const { cli } = await user([], {
        files: { a: "a" },
        env: { ...WIRES[first](down.url), ...WIRES[second](spare.url) },
      });
      const { code } = await cli("-p", "x", "--provider", first, "--fallback", `${second}/spare`, "--reasoning", "low");
      expect([code, down.rejections, spare.rejections]).toEqual([0, [], []]);
      expect(spare.requests[0].turns.flatMap(({ results }) => results)[0].text).toContain("one");
    },
  );
});
