// Drives the built CLI against a real model on a local server. docs/figures.md says how to serve one.
//   node test/trials/real-model.mjs URL MODEL RESULTS wires [PATTERN]   one tiny task over each wire and protocol
//   node test/trials/real-model.mjs URL MODEL RESULTS modes [TASKS]     one pass, the loop, and the loop with checks
// The same RESULTS folder continues a trial. The model may fail a task: the trial fails only when the runtime does.
import { mkdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { spawnCli } from "../support/process.mjs";

const [server, model, folder, part, only] = process.argv.slice(2);
if (!["wires", "modes"].includes(part)) throw new Error("Usage: real-model.mjs URL MODEL RESULTS wires|modes [ONLY]");

const PROVIDERS = ["openai-compatible", "openai", "anthropic", "ollama"];
const HELLO = {
  prompt: "Call write_file to create hello.txt with the content: hello",
  judge: "sh tests/hello.sh",
  hidden: { "tests/hello.sh": "grep -qx hello hello.txt" },
  fix: { "hello.txt": "hello\n" },
};

const cwd = resolve(folder);
const env = { PATH: process.env.PATH, HOME: join(cwd, "home"), OPENAI_API_KEY: "dummy", ANTHROPIC_API_KEY: "dummy" };
mkdirSync(env.HOME, { recursive: true });

async function evaluate(suite, provider, protocol, flags) {
  const results = `${part}-${provider}-${protocol}`;
  const target = ["--provider", provider, "--model", model, "--base-url", `${server}/v1`, "--tool-protocol", protocol];
  const args = ["eval", suite, ...target, "--context-window", "8192", "--repeats", "1", "--results", results, ...flags];
  console.log(`\n== ${results}`);
  const { child, ended } = spawnCli(args, { cwd, env });
  child.stdout.pipe(process.stdout, { end: false });
  child.stderr.pipe(process.stderr, { end: false });
  if ((await ended).code !== 0) process.exitCode = 1;
}

if (part === "wires") {
  mkdirSync(join(cwd, "suite"), { recursive: true });
  writeFileSync(join(cwd, "suite/hello.yaml"), JSON.stringify(HELLO));
  for (const protocol of ["text", "native"])
    for (const provider of PROVIDERS.filter((name) => new RegExp(only ?? "").test(`${name}/${protocol}`)))
      await evaluate("suite", provider, protocol, ["--modes", "one-pass", "--max-steps", "3"]);
} else {
  const limits = ["--max-iterations", "2", "--max-steps", "5"];
  await evaluate("builtin", PROVIDERS[0], "text", [
    "--modes",
    "one-pass,no-checks,loop",
    "--only",
    only ?? "*",
    ...limits,
  ]);
}
