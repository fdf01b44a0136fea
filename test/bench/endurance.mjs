// Usage: npm run build && node test/bench/endurance.mjs [list|resume|iterations|output]...
// Shows that time grows no faster than the input, and memory not at all. The built CLI makes every journal.
import assert from "node:assert/strict";
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, statSync, writeFileSync } from "node:fs";
import { availableParallelism, loadavg, tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { calling, journalPath, read, readEvents, shell, spawnCli, write } from "../support/process.mjs";

const SCALE = Number(process.env.SCALE ?? 1);
const scratch = realpathSync(mkdtempSync(join(tmpdir(), "agentloop-bench-")));
const GAUGE = ["--import", new URL("gauge.mjs", import.meta.url).href];

/** A folder, and the flags that play `replies` in it. */
function project(replies, files = {}) {
  const cwd = mkdtempSync(join(scratch, "project-"));
  for (const [path, content] of Object.entries(files)) writeFileSync(join(cwd, path), content);
  return { cwd, flags: ["-p", "work", ...playing(replies)] };
}

function playing(replies) {
  const script = join(mkdtempSync(join(scratch, "script-")), "replies.json");
  writeFileSync(script, JSON.stringify(replies));
  return ["--provider", "replay", "--model", script];
}

async function cli(cwd, args, exitCode, nodeFlags = []) {
  const env = { PATH: process.env.PATH, HOME: join(scratch, "home"), GAUGE_FILE: join(scratch, "gauge.json") };
  const ended = await spawnCli([...args, "--output-format", "json"], { cwd, env, nodeFlags: [...GAUGE, ...nodeFlags] })
    .ended;
  assert.equal(ended.code, exitCode, ended.stderr.slice(-2000));
  return { json: ended.json, ...JSON.parse(readFileSync(env.GAUGE_FILE, "utf8")) };
}

function report(label, { wallMs, cpuMs, peakMb }) {
  console.log(
    `${label.padEnd(36)}${wallMs.toFixed(0).padStart(7)} ms, ${cpuMs.toFixed(0)} ms of CPU, peak ${peakMb} MB`,
  );
}

function hold(what, value, most) {
  console.log(`  ${what}: ${value.toFixed(1)} (allowed: ${most})`);
  if (!(value <= most)) process.exitCode = 1;
}

/** One real run, copied under new ids. */
async function list() {
  const { cwd, flags } = project([calling(write("a.txt", "a\n")), "DONE"]);
  const { runId } = (await cli(cwd, flags, 0)).json;
  const journal = readFileSync(journalPath(cwd, runId), "utf8");
  const costs = [];
  let runs = 1;
  for (const count of [100, 1000]) {
    for (; runs < count; runs++) {
      const id = runId.slice(0, -8) + runs.toString(16).padStart(8, "0");
      mkdirSync(dirname(journalPath(cwd, id)));
      writeFileSync(journalPath(cwd, id), journal.replaceAll(runId, id));
    }
    const listed = await cli(cwd, ["list"], 0);
    assert.equal(listed.json.filter(({ status }) => status === "completed").length, count);
    report(`list, ${count} runs`, listed);
    costs.push(listed.cpuMs);
  }
  hold("times the CPU for ten times the runs", costs[1] / costs[0], 10);
}

/** Each iteration reads about a megabyte. */
async function resume() {
  const names = Array.from({ length: 34 }, (_, n) => `${n}.txt`);
  const files = Object.fromEntries(
    names.map((name) => [name, `${name} holds some words, `.repeat(4).concat("\n").repeat(500)]),
  );
  const iteration = [...names.map((name) => calling(read(name))), "More to do."];
  const resumes = [];
  for (const megabytes of [10, 100]) {
    const { cwd, flags } = project(Array(megabytes).fill(iteration).flat(), files);
    await cli(cwd, [...flags, "--max-iterations", String(megabytes), "--max-unchanged", "0"], 3);
    const { size } = statSync(journalPath(cwd));
    assert.ok(size >= megabytes * 1e6, `the journal has only ${size} bytes`);
    const resumed = await cli(cwd, ["resume", "--max-iterations", "0", ...playing(["DONE"])], 0);
    assert.equal(resumed.json.iterations, megabytes + 1);
    report(`resume, ${(size / 1e6).toFixed(0)} MB journal`, resumed);
    resumes.push(resumed);
  }
  hold("times the CPU for ten times the journal", resumes[1].cpuMs / resumes[0].cpuMs, 10);
  hold("peak MB", resumes[1].peakMb, 150);
}

/** Each iteration writes a file, runs a command, saves a checkpoint and runs a check. */
async function iterations() {
  const count = 1000 * SCALE;
  const steps = (n) => [calling(write("count.txt", `${n}\n`), shell("seq 2000")), n === count ? "DONE" : "More to do."];
  const { cwd, flags } = project(Array.from({ length: count }, (_, n) => steps(n + 1)).flat(), { "count.txt": "0\n" });
  const ran = await cli(cwd, [...flags, "--max-iterations", "0", "--check", "cat count.txt"], 0, ["--expose-gc"]);
  assert.equal(ran.json.iterations, count);
  report(`${count} iterations`, ran);
  const ends = readEvents(cwd).filter(({ type }) => type === "iteration.finished");
  const [early, late] = [200, count - 100].map((n) => {
    const [from, to] = [ends[n - 100], ends[n]].map(({ at }) => Date.parse(at));
    const { heldMb } = ran.samples.findLast(({ at }) => at <= to);
    console.log(`  at iteration ${n}: ${heldMb.toFixed(1)} MB held, ${((to - from) / 100).toFixed(0)} ms for each`);
    return heldMb;
  });
  hold("MB gained in between", late - early, 3);
}

async function output() {
  for (const [label, source] of [
    ["lines", "yes 'test 17 passes: the sum is as expected'"],
    ["one line", "tr '\\0' x < /dev/zero"],
  ]) {
    const { cwd, flags } = project([
      calling(shell(`{ ${source} || :; } | head -c ${1e9 * SCALE}; touch printed`, { timeout_seconds: 600 })),
      "DONE",
    ]);
    const ran = await cli(cwd, flags, 0);
    assert.deepEqual(ran.json.filesChanged, ["printed"]);
    report(`${SCALE} GB of output, ${label}`, ran);
    hold("peak MB", ran.peakMb, 150);
  }
}

try {
  // The first two always compare one size with ten times that.
  const all = SCALE === 1 ? { list, resume, iterations, output } : { iterations, output };
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(all)) await all[name]();
  console.log(`${availableParallelism()} cores, load ${loadavg()[0].toFixed(1)}`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
