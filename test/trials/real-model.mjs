// Gives small tasks to a real model on a local server, through the built CLI, over each wire format and tool protocol.
//   llama-server --model MODEL.gguf --ctx-size 8192 --temp 0 --predict 200 --chat-template-file test/trials/chatml-tools.jinja
//   npm run build && node test/trials/real-model.mjs http://127.0.0.1:8080 [WIRE/PROTOCOL/TASK pattern]
// The model may fail a task. The trial fails only when the runtime does: an error, or a verdict that the files belie.
import { spawnSync } from "node:child_process";
import { mkdtempSync, realpathSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { readEvents, spawnCli } from "../support/process.mjs";

const [server, pattern = ""] = process.argv.slice(2);
if (!server) throw new Error("Give the address of a model server, such as http://127.0.0.1:8080.");

const WIRES = { chat: "openai-compatible", responses: "openai", anthropic: "anthropic" };
const TASKS = {
  repair: {
    prompt: "The function in add.js has a bug. Fix it, so that the test passes.",
    files: {
      "add.js": "exports.add = (a, b) => a - b;\n",
      "test.js": 'require("node:assert").equal(require("./add.js").add(2, 3), 5);\n',
    },
  },
  create: {
    prompt: "Create the file hello.txt with the text: hello world",
    files: {
      "test.js":
        'require("node:assert").match(require("node:fs").readFileSync("hello.txt", "utf8"), /hello world/i);\n',
    },
  },
};
// One check and one memory file keep the system prompt the same for every task, so that the server can cache it.
const CHECK = "node test.js";
const FLAGS = "--max-iterations 2 --max-steps 5 --max-time 5m --context-window 8192 --memory-file notes.md".split(" ");

async function attempt(provider, protocol, { prompt, files }) {
  const [cwd, HOME] = ["project-", "home-"].map((name) => realpathSync(mkdtempSync(join(scratch, name))));
  for (const [path, content] of Object.entries(files)) writeFileSync(join(cwd, path), content);
  const env = { PATH: process.env.PATH, HOME, OPENAI_API_KEY: "dummy", ANTHROPIC_API_KEY: "dummy" };
  const model = ["--provider", provider, "--model", "local", "--base-url", `${server}/v1`, "--tool-protocol", protocol];
  const args = ["-p", prompt, "--check", CHECK, ...model, ...FLAGS, "--output-format", "json"];
  const { code, json: result } = await spawnCli(args, { cwd, env }).ended;
  const solved = spawnSync("sh", ["-c", CHECK], { cwd, env }).status === 0;
  const events = code === 2 ? [] : readEvents(cwd);
  const results = events.filter(({ message }) => message?.role === "tool");
  const falseClaims = events.filter(({ type, outcome }) => type === "iteration.finished" && outcome === "rejected");
  return {
    ending: `${result.status} (${result.reason})`,
    solved,
    iterations: result.iterations,
    calls: results.length,
    failedCalls: results.filter(({ message }) => message.isError).length,
    falseClaims: falseClaims.length,
    fault: result.status === "failed" ? result.detail : code === 0 && !solved ? "completed, but not solved" : undefined,
    folder: cwd,
  };
}

const scratch = mkdtempSync(join(tmpdir(), "agentloop-real-model-"));
for (const [wire, provider] of Object.entries(WIRES)) {
  for (const protocol of ["native", "text"]) {
    for (const [name, task] of Object.entries(TASKS)) {
      const trial = `${wire}/${protocol}/${name}`;
      if (!new RegExp(pattern).test(trial)) continue;
      const row = await attempt(provider, protocol, task);
      console.log(JSON.stringify({ trial, ...row }));
      if (row.fault) process.exitCode = 1;
    }
  }
}
console.log("Read a transcript with: agentloop log --cwd FOLDER");
