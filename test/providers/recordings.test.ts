import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { NO_USAGE, toolCalls, visibleText } from "../../providers/messages.js";
import { sharedPath } from "../support/folders.js";
import { ask, open, serve } from "./support.js";

const folder = sharedPath("streams");
const expected = folder ? Object.entries(JSON.parse(readFileSync(join(folder, "expected.json"), "utf8"))) : [];
const PROVIDERS = {
  anthropic: "anthropic",
  gemini: "gemini",
  "openai-responses": "openai",
  "openai-chat": "openai-compatible",
};

async function play(file, reply) {
  const { url, requests } = await serve(reply);
  const outcome = await ask(open({ provider: PROVIDERS[file.split("/")[0]], model: "recorded", baseUrl: url }));
  expect(requests).toHaveLength(1);
  return outcome;
}

if (!folder) test.skip("recorded responses (the folder of recordings is absent)");

for (const [file, want] of expected) {
  const bytes = readFileSync(join(folder, file));
  // Seven is prime, so the cuts fall at every place in the line ends and the multi-byte characters.
  test.for([undefined, 7])(`${file}, bytes at a time: %s`, async (bytesAtATime) => {
    if (!file.endsWith(".sse")) {
      const { error } = await play(file, { ...JSON.parse(bytes), bytesAtATime });
      expect({ kind: error.kind, retry: error.retryable }).toEqual(want);
      return;
    }
    const { error, message, stop, usage, streamed } = await play(file, { sse: bytes, bytesAtATime });
    expect({
      text: streamed,
      calls: error ? [] : toolCalls(message).map(({ name, input }) => ({ name, input })),
      stop: error ? "error" : stop.replace("length", "max_tokens"),
      usage: usage ?? error.usage ?? NO_USAGE,
    }).toEqual(want);
    if (error) expect(error.kind).not.toBe("network");
    else expect(visibleText(message)).toBe(streamed);
  });
}
