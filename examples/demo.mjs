// What `npm start` runs: repairs a copy of broken-project/ with the built CLI.
import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const KEYS = ["ANTHROPIC_API_KEY", "GEMINI_API_KEY", "OPENAI_API_KEY", "OPENROUTER_API_KEY"];

const project = mkdtempSync(join(tmpdir(), "agentloop-demo-"));
cpSync(here("broken-project"), project, { recursive: true });
console.error(`Repairing a copy of examples/broken-project in ${project}`);

const key = KEYS.find((name) => process.env[name]?.trim());
const model = key
  ? ["--max-iterations", "3", "--max-steps", "15", "--max-tokens", "100000", "--max-time", "5m"]
  : ["--provider", "replay", "--model", here("demo-replies.json")];
console.error(
  key
    ? `${key} is set, so a real model does the work, within 3 iterations, 100,000 tokens and 5 minutes.\n`
    : "No API key is set, so no model is involved: a written script plays its part. The loop, tools and tests are real.\n",
);

const agentloop = (...args) =>
  spawnSync(process.execPath, [here("../dist/cli.js"), ...args, "-C", project], { stdio: ["ignore", 1, 2] });
const task = [
  "-p",
  "fix tests",
  "--completion-promise",
  "DONE",
  "--check",
  "auto",
  "--memory-file",
  ".agentloop/memory/demo.md",
];
const { status } = agentloop(...task, ...model);
if (status === 0) {
  console.error("");
  agentloop("diff");
}
process.exitCode = status ?? 1;
