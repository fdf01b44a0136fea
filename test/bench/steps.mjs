// What the checkpoints around a call add to a step, by the size of the repository: node test/bench/steps.mjs
import { execSync } from "node:child_process";
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startChatServer } from "../support/chat-server.mjs";
import { calling, shell, spawnCli } from "../support/process.mjs";
import { median } from "./field/measure.mjs";

const STEPS = 30;
const SIZES = [1, 1000, 10_000];
const COMMANDS = { "reads, ms": "echo", "writes, ms": "date +%N > out.txt; echo" };

/** From one request to the next. */
async function stepMs(cwd, env, command) {
  const times = [];
  const server = await startChatServer(({ index }) => {
    times.push(performance.now());
    return index <= STEPS ? calling(shell(`${command} ${index}`)) : "DONE";
  });
  const { code, stderr } = await spawnCli(["-p", "Work.", ...server.flags], { cwd, env }).ended;
  server.close();
  if (code !== 0) throw new Error(stderr);
  return Math.round(median(times.slice(2).map((time, index) => time - times[index + 1])));
}

const table = {};
for (const files of SIZES) {
  const HOME = realpathSync(mkdtempSync(join(tmpdir(), "agentloop-bench-")));
  const [cwd, env] = [join(HOME, "project"), { PATH: process.env.PATH, HOME }];
  for (let number = 0; number < files; number++) {
    const folder = join(cwd, `folder${Math.floor(number / 20)}`);
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, `${number}.txt`), `${number}\n`);
  }
  execSync("git init -q && git add -A", { cwd, env });
  table[`${files} files`] = {};
  for (const [name, command] of Object.entries(COMMANDS))
    table[`${files} files`][name] = await stepMs(cwd, env, command);
  rmSync(HOME, { recursive: true });
}
console.table(table);
