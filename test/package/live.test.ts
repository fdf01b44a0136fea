import { readFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { expect, onTestFinished, test } from "vitest";
import { underReview } from "../github/support.js";
import { startChatServer } from "../support/chat-server.mjs";
import { cleanEnv, repository, sharedPath, tempFolder } from "../support/folders.js";
import { calling, read, write } from "../support/process.mjs";

const KEY = "dummy-key-0123456789abcdef";
const modelServer = sharedPath("model-server/server.mjs");

/** Reads the word, writes it, and says so. */
function copy(results) {
  const word = /[\da-f]{8}/.exec(JSON.stringify(results))?.[0];
  return [calling(read("word.txt")), calling(write("copy.txt", word)), { text: "DONE" }][results.length];
}

async function strictServerVariables() {
  const { startModelServer } = await import(modelServer);
  const { url, close } = await startModelServer(({ turns }) =>
    copy(turns.flatMap(({ results }) => results.map(({ text }) => text))),
  );
  onTestFinished(close);
  const keys = { ANTHROPIC_API_KEY: KEY, GEMINI_API_KEY: KEY, OPENAI_API_KEY: KEY };
  return { ...keys, ANTHROPIC_BASE_URL: url, GOOGLE_GEMINI_BASE_URL: url, OPENAI_BASE_URL: `${url}/v1` };
}

test("the live suite passes a service that works, fails a model that only says so, and skips the rest", async () => {
  const chat = await startChatServer(({ model, messages }) =>
    model === "lazy" ? "DONE" : copy(messages.filter(({ role }) => role === "tool").map(({ content }) => content)),
  );
  onTestFinished(chat.close);
  const { hub, variables } = await underReview([]);
  const env = cleanEnv({
    ...(modelServer && (await strictServerVariables())),
    ...{ OPENROUTER_API_KEY: KEY, OPENROUTER_BASE_URL: chat.url, OLLAMA_HOST: chat.url, LIVE_OLLAMA_MODEL: "lazy" },
    ...{ ...variables, LIVE_GITHUB_PULL: "owner/project#7" },
  });
  const report = join(tempFolder(), "report.json");
  const args = ["node_modules/vitest/vitest.mjs", "run", "--mode=live", "--reporter=json", `--outputFile=${report}`];
  const { exitCode } = await execa(process.execPath, args, { cwd: repository, env, extendEnv: false, reject: false });

  const tests = JSON.parse(readFileSync(report, "utf8")).testResults.flatMap((file) => file.assertionResults);
  const strict = modelServer ? "passed" : "skipped";
  expect(Object.fromEntries(tests.map(({ title, status }) => [title.split(" ")[0], status]))).toEqual({
    ...{ anthropic: strict, gemini: strict, openai: strict, openrouter: "passed", GitHub: "passed" },
    ...{ ollama: "failed", chatgpt: "skipped", copilot: "skipped", "openai-compatible": "skipped" },
    ...{ bedrock: "skipped", vertex: "skipped", azure: "skipped" },
    ...{ "bedrock/mantle": "skipped", "vertex/gemini": "skipped", "azure/claude": "skipped" },
  });
  expect([exitCode, hub.writes()]).toEqual([1, []]);
});
