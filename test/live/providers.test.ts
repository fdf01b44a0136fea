// Spends money, so only `npm run test:live` runs it.
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { SERVICES } from "../../providers/services.js";
import { run } from "../../src/index.js";
import { tempFolder } from "../support/folders.js";

const { env } = process;
const CAPS = { maxIterations: 2, maxSteps: 6, maxTokens: 30_000, maxTime: "3m", retryFor: "30s" };
const MAX_COST_USD = 0.1;
/** The others have no list price, so the token cap alone holds them. */
const PRICED = ["anthropic", "gemini", "openai", "openrouter", "bedrock", "vertex"];

/** A cloud's other wire or endpoint is tried under a name of its own. */
const NAMES = [...Object.keys(SERVICES), "bedrock/mantle", "vertex/gemini", "azure/claude"];

test.for(NAMES)("%s reads a file and writes another", async (name, { annotate, skip }) => {
  const [provider] = name.split("/");
  const { keyVariables, defaultModel, isCloud } = SERVICES[provider];
  const modelVariable = `LIVE_${name.toUpperCase().replace(/\W/, "_")}_MODEL`;
  // A provider without a default model may have no key. Only the first key counts: GITHUB_TOKEN is set for other reasons.
  const needed = (defaultModel && !isCloud && keyVariables[0]) || modelVariable;
  skip(!env[needed]?.trim(), `set ${needed} to run it`);

  const word = randomUUID().slice(0, 8);
  const cwd = tempFolder({ "word.txt": word });
  const result = await run({
    prompt: "Read word.txt, and write exactly the word that it holds to copy.txt.",
    provider,
    model: env[modelVariable] || undefined,
    cwd,
    allowedTools: "read_file,write_file",
    maxCost: PRICED.includes(provider) ? MAX_COST_USD : undefined,
    ...CAPS,
  }).result;

  await annotate(`${JSON.stringify(result.usage)}, cost in US dollars: ${result.costUsd ?? "unknown"}`);
  expect(result.status, result.detail).toBe("completed");
  expect(readFileSync(join(cwd, "copy.txt"), "utf8").trim()).toBe(word);
  expect(result.usage.output, "the output tokens that the service reported").toBeGreaterThan(0);
});
