// Whether a task costs the same late in a list as early: [TASKS=1000] [GROWS=1] [AGENTLOOP=path/to/cli.cjs] node test/bench/commits.mjs
import { execSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { startChatServer } from "../support/chat-server.mjs";
import { CLI, calling, journalPath, write } from "../support/process.mjs";
import { median } from "./field/measure.mjs";

const TASKS = Number(process.env.TASKS ?? 1000);
/** Each task fills a file that is there, or with GROWS=1 adds one. Then the repository grows too, which has its own cost. */
const GROWS = process.env.GROWS === "1";
/** Medians of this many tasks stand for the 20th and the last, since one task's time is mostly noise. */
const WINDOW = 21;
const MOST_GROWTH = 1.2;

const HOME = realpathSync(mkdtempSync(join(tmpdir(), "agentloop-bench-")));
const [cwd, env, gauge] = [join(HOME, "project"), { PATH: process.env.PATH, HOME }, join(HOME, "cpu")];
mkdirSync(cwd);
writeFileSync(join(cwd, "TODO.md"), Array.from({ length: TASKS }, (_, n) => `- [ ] Write part ${n + 1}\n`).join(""));
const fileOf = (n) => `parts/${Math.floor(n / 50)}/${n}.txt`;
for (let n = 0; n < (GROWS ? 0 : TASKS); n++) {
  mkdirSync(dirname(join(cwd, fileOf(n))), { recursive: true });
  writeFileSync(join(cwd, fileOf(n)), "");
}
const identity = "git config user.name bench && git config user.email bench@example.com";
execSync(`git init -q && ${identity} && git add . && git commit -qm start`, { cwd, env });

// Each task writes a file in one request, and gives its promise in a second.
const starts = [];
const server = await startChatServer(({ index }) => {
  server.requests[index] = undefined;
  if (index % 2) return "DONE";
  starts.push({ ms: performance.now(), bytes: statSync(journalPath(cwd)).size });
  return calling(write(fileOf(index / 2), `${index}\n`));
});
const cli = [process.execPath, process.env.AGENTLOOP ?? CLI, "--tasks", "TODO.md", "--commit", "--check", "test -d ."];
const time = ["--format=%U %S", `--output=${gauge}`];
const child = spawn("/usr/bin/time", [...time, ...cli, ...server.flags], {
  cwd,
  env,
  stdio: ["ignore", "ignore", "pipe"],
});
const [[code], said] = await Promise.all([once(child, "exit"), child.stderr.toArray()]);
server.close();
const commits = Number(execSync("git rev-list --count HEAD", { cwd, env })) - 1;
if (code !== 0 || commits !== TASKS) throw new Error(`${commits} commits. ${said.join("").slice(-2000)}`);

const cost = (unit, first) =>
  median(starts.slice(first, first + WINDOW).map((start, n) => starts[first + n + 1][unit] - start[unit]));
const rows = ["ms", "bytes"].map((unit) => {
  const [early, late] = [cost(unit, 9), cost(unit, TASKS - 1 - WINDOW)];
  return [unit, { "20th": Math.round(early), last: Math.round(late), ratio: Number((late / early).toFixed(2)) }];
});
const cpuSeconds = readFileSync(gauge, "utf8").split(" ").map(Number);
console.table(Object.fromEntries(rows));
console.log(`${TASKS} tasks. CPU for a task: ${Math.round(((cpuSeconds[0] + cpuSeconds[1]) * 1000) / TASKS)} ms.`);
console.log(`Journal: ${(statSync(journalPath(cwd)).size / 1e6).toFixed(1)} MB.`);
rmSync(HOME, { recursive: true });
process.exitCode = rows.every(([, { ratio }]) => ratio <= MOST_GROWTH) ? 0 : 1;
