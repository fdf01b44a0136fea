// Usage: npm run build && node test/bench/queue.mjs [folder|server]
// One worker process with 1, 10 and 100 runs at a time: jobs a minute, and the memory that each further run takes.
import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, realpathSync, rmSync } from "node:fs";
import { availableParallelism, loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Redis } from "ioredis";
import { startChatServer } from "../support/chat-server.mjs";
import { calling, spawnCli, write } from "../support/process.mjs";
import { addNumberedJobs, emptyRemote, machineServing, SANDBOX_FLAGS } from "../worker/machines.mjs";
import { NO_SERVER, SERVER, startValkey } from "../worker/valkey.mjs";

const SCALE = Number(process.env.SCALE ?? 1);
const MOST_MB_A_RUN = 3;
const HOLD_MS = 4000;
const GAUGE = ["--import", new URL("gauge.mjs", import.meta.url).href];
const scratch = realpathSync(mkdtempSync(join(tmpdir(), "agentloop-bench-")));
const folder = () => mkdtempSync(join(scratch, "folder-"));

/** A job writes a file, passes a check in the sandbox, commits and pushes. */
async function measure(kind, concurrency) {
  const jobs = Math.max(20, concurrency) * SCALE;
  const valkey = kind === "server" ? await startValkey(folder()) : undefined;
  const redis = valkey && new Redis(valkey.url);
  const counters = async () => {
    const info = (await redis?.info()) ?? "";
    const read = (name) => Number(new RegExp(`^${name}:([\\d.]+)`, "m").exec(info)?.[1]);
    const cpuMs = (read("used_cpu_sys") + read("used_cpu_user")) * 1000;
    return { cpuMs, clients: read("connected_clients") - 1 };
  };

  // The first runs wait for each other in their last request, so that all are surely under way at once.
  const held = {};
  let [waiting, release] = [0];
  const released = new Promise((resolve) => {
    release = resolve;
  });
  const server = await startChatServer(async ({ messages }) => {
    if (messages.at(-1).role !== "tool") return calling(write("a.txt", "new\n"));
    if (++waiting === concurrency) {
      const before = await counters();
      await sleep(HOLD_MS);
      const after = await counters();
      Object.assign(held, { serverCpuMs: after.cpuMs - before.cpuMs, clients: after.clients });
      release();
    }
    return released.then(() => "DONE");
  });

  try {
    const machine = machineServing(folder(), emptyRemote(folder(), folder()), valkey?.url ?? folder());
    await addNumberedJobs(machine, jobs, "--check", "cat a.txt");
    const env = { ...machine.env, GAUGE_FILE: join(scratch, "gauge.json") };
    const args = ["worker", "--drain", "--concurrency", String(concurrency), "--output-format", "json"];
    const [before, childrenBefore] = [await counters(), childrenCpuMs()];
    const ended = await spawnCli([...args, ...server.flags, ...SANDBOX_FLAGS], { ...machine, env, nodeFlags: GAUGE })
      .ended;
    assert.deepEqual(ended.json.ended, { completed: jobs }, ended.stderr.slice(-2000));
    const { wallMs, cpuMs, peakMb } = JSON.parse(readFileSync(env.GAUGE_FILE, "utf8"));
    const round = (number, digits = 0) => Number(number.toFixed(digits));
    return {
      concurrency,
      jobs,
      "jobs a minute": round(jobs / ((wallMs - HOLD_MS) / 60_000)),
      "peak MB": peakMb,
      "own CPU ms a job": round(cpuMs / jobs),
      "with children": round((childrenCpuMs() - childrenBefore) / jobs),
      ...(valkey && {
        "server CPU ms a job": round(((await counters()).cpuMs - before.cpuMs) / jobs, 1),
        "server CPU ms a second, waiting": round(held.serverCpuMs / (HOLD_MS / 1000), 1),
        connections: held.clients,
      }),
    };
  } finally {
    server.close();
    redis?.disconnect();
    await valkey?.kill();
  }
}

/** Of the processes that have ended, and theirs. Only Linux tells, in hundredths of a second. */
function childrenCpuMs() {
  if (process.platform !== "linux") return Number.NaN;
  const fields = readFileSync("/proc/self/stat", "utf8").split(") ")[1].split(" ");
  return (Number(fields[13]) + Number(fields[14])) * 10;
}

try {
  for (const kind of process.argv[2] ? [process.argv[2]] : ["folder", "server"]) {
    assert.ok(kind === "folder" || SERVER, NO_SERVER);
    const rows = [];
    for (const concurrency of [1, 10, 100]) rows.push(await measure(kind, concurrency));
    console.table(rows);
    const each = (rows[2]["peak MB"] - rows[0]["peak MB"]) / 99;
    console.log(`${kind}: ${each.toFixed(2)} MB for each further run (allowed: ${MOST_MB_A_RUN})`);
    console.log(`${availableParallelism()} cores, load ${loadavg()[0].toFixed(1)}`);
    if (!(each <= MOST_MB_A_RUN)) process.exitCode = 1;
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
