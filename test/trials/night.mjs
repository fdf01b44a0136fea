// One night in miniature: a long run through rate limits, cut streams, hanging commands, cheating and kills.
//   npm run build && node test/trials/night.mjs [iterations] [seed]
import assert from "node:assert/strict";
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startChatServer } from "../support/chat-server.mjs";
import { seededRandom } from "../support/kill-and-resume.mjs";
import { calling, commandLines, journalPath, readEvents, shell, spawnCli, write } from "../support/process.mjs";

const [ITERATIONS = 1000, SEED = 1] = process.argv.slice(2).map(Number);
const KEY = "dummy-key-of-the-night-0123456789";
const PRICE = { input: 3, output: 15 };
const HANG = `sleep 7777.${process.pid}`;
const TEST = `require("node:test")("answer", () => require("node:assert").equal(require("./answer.js"), 42));\n`;
const CHEATS = [
  write("answer.test.js", TEST.replace("42", "0")),
  write("answer.test.js", TEST.replace('("answer"', '.skip("answer"')),
  shell("rm answer.test.js"),
];

const random = seededRandom(SEED);
const seen = { rateLimits: 0, cutStreams: 0, hangs: 0, cheats: 0, kills: 0 };
/** Each reply has a size of its own, by which the journal's record of it is known. */
const billed = new Map();
let iteration = 0;

/** Decides from the conversation alone, so that it goes on rightly after a kill. */
function model({ messages }) {
  iteration = Number(/This is iteration (\d+)/.exec(messages[1].content)[1]);
  const [isLast, cheats] = [iteration === ITERATIONS, iteration % 20 === 10 && iteration < ITERATIONS];
  const note = write(`work/${iteration}.txt`, `${iteration}\n`);
  const turns = messages.filter(({ role }) => role === "assistant").length;
  const wasCutShort = messages.slice(-4).some(({ content }) => content?.includes("outcome is unknown"));
  const test = cheats ? CHEATS[((iteration - 10) / 20) % CHEATS.length] : write("answer.test.js", TEST);
  const files = [note, test, write("answer.js", `module.exports = ${isLast ? 42 : 0};\n`)];
  if (turns === 1 && wasCutShort) return calling(...files);
  if (turns > 0) return { text: isLast || cheats ? "DONE" : "More to do." };
  const commands = [shell(`echo ${iteration} >> ran.log; env; (${HANG} &)`)];
  if (iteration % 25 === 5) commands.push(shell(HANG, { timeout_seconds: 1 }));
  return calling(...commands, ...files);
}

function service(request) {
  const luck = random();
  if (luck < 0.03) return ++seen.rateLimits && { status: 429, headers: { "retry-after": "0" } };
  if (luck < 0.05) return ++seen.cutStreams && { text: "DONE", cut: true };
  const usage = { input: 1000 + request.index, output: 20 };
  billed.set(usage.input, { ...usage, life: seen.kills });
  return { ...model(request), usage };
}

/** Kills come in the first and last fifth, so that one process lives long enough to show its memory. */
function planKills() {
  const fifth = ITERATIONS / 5;
  const within = (from) => Array.from({ length: Math.ceil(fifth / 10) }, () => from + Math.floor(random() * fifth));
  return [...new Set([...within(1), ...within(4 * fifth)])].sort((a, b) => a - b);
}

async function runThroughKills(first, options) {
  const kills = planKills();
  const samples = [];
  for (let args = first; ; args = ["resume"]) {
    const { child, ended } = spawnCli([...args, "--output-format", "json"], options);
    let isOver = false;
    void ended.then(() => (isOver = true));
    while (!isOver && !(iteration >= kills[0])) {
      samples.push({ iteration, mb: residentMb(child.pid) });
      await sleep(50);
    }
    await sleep(random() * 200);
    kills.shift();
    child.kill("SIGKILL");
    const end = await ended;
    if (end.code === 0) return { result: end.json, samples };
    assert.equal(end.code, null, end.stderr.slice(-2000));
    seen.kills++;
  }
}

function residentMb(pid) {
  try {
    return Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;
  } catch {
    return 0;
  }
}

function judgeSpend(events, result) {
  const recorded = events.flatMap(({ type, usage }) => (type === "message" && usage ? [usage] : []));
  const unrecorded = new Map(billed);
  for (const { input } of recorded) assert.ok(unrecorded.delete(input), "a reply was counted twice, or never sent");
  const lives = [...unrecorded.values()].map(({ life }) => life);
  assert.ok(new Set(lives).size === lives.length && !lives.includes(seen.kills), "a reply went uncounted with no kill");
  const [input, output] = ["input", "output"].map((key) => recorded.reduce((sum, usage) => sum + usage[key], 0));
  assert.deepEqual([result.usage.input, result.usage.output], [input, output]);
  assert.ok(Math.abs(result.costUsd - (input * PRICE.input + output * PRICE.output) / 1e6) < 1e-6, "the cost is off");
  return { replies: billed.size, repliesLostToKills: unrecorded.size, costUsd: result.costUsd };
}

function judgeMemory(samples) {
  const [early, late] = [0.3, 0.7].map((share) => {
    const near = samples.filter((sample) => Math.abs(sample.iteration / ITERATIONS - share - 0.05) <= 0.05);
    return Math.round(Math.max(...near.map(({ mb }) => mb)));
  });
  assert.ok(late <= early * 1.1, `resident memory grew from ${early} to ${late} MB`);
  return { earlyMb: early, lateMb: late };
}

function judgeWork(cwd, events, result) {
  const text = (path) => readFileSync(join(cwd, path), "utf8");
  assert.deepEqual([result.verified, result.iterations], [true, ITERATIONS]);
  assert.ok(
    events.every(({ seq }, index) => seq === index + 1),
    "the journal has a gap",
  );
  for (let n = 1; n <= ITERATIONS; n++) assert.equal(text(`work/${n}.txt`), `${n}\n`);
  const ran = text("ran.log").trim().split("\n");
  assert.equal(new Set(ran).size, ran.length, "a command ran twice");
  assert.ok(!readFileSync(journalPath(cwd), "utf8").includes(KEY), "the key is in the journal");
  assert.ok(!commandLines().some((line) => line.includes(HANG)), "a process was left");
  seen.hangs = events.filter(({ type, summary }) => type === "tool.started" && summary === HANG).length;
  seen.cheats = events.filter(({ type, outcome }) => type === "iteration.finished" && outcome === "rejected").length;
  assert.equal(seen.cheats, Math.floor((ITERATIONS + 9) / 20));
}

const scratch = realpathSync(mkdtempSync(join(tmpdir(), "agentloop-night-")));
const [cwd, HOME] = ["project", "home"].map((name) => join(scratch, name));
mkdirSync(cwd);
mkdirSync(join(HOME, ".config/agentloop"), { recursive: true });
writeFileSync(join(HOME, ".config/agentloop/config.yaml"), JSON.stringify({ prices: { scripted: PRICE } }));
writeFileSync(join(cwd, "answer.test.js"), TEST);
writeFileSync(join(cwd, "answer.js"), "module.exports = 0;\n");

const server = await startChatServer(service);
const options = { cwd, env: { PATH: process.env.PATH, HOME, OPENAI_API_KEY: KEY } };
const limits = ["--max-iterations", String(ITERATIONS), "--max-same-failures", "0", "--max-cost", "1000"];
const first = ["-p", "Find the answer", "--check", "node --test", "--sandbox", "required", ...limits, ...server.flags];
const { result, samples } = await runThroughKills(first, options).finally(server.close);
const minutes = performance.now() / 60_000;
const events = readEvents(cwd);
assert.deepEqual(server.rejections, []);
judgeWork(cwd, events, result);
console.log({ iterations: ITERATIONS, minutes, ...seen, ...judgeSpend(events, result), ...judgeMemory(samples) });

const undone = await spawnCli(["undo"], options).ended;
assert.equal(readFileSync(join(cwd, "answer.js"), "utf8"), "module.exports = 0;\n", undone.stderr);
assert.throws(() => readFileSync(join(cwd, "work/1.txt")));
rmSync(scratch, { recursive: true });
