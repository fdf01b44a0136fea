// Three workers that share only a queue and a bare remote work through a backlog, while they are killed, stopped and
// frozen and the queue's server is restarted. Every job must end once, with one branch.
//   npm run build && node test/trials/fleet.mjs [jobs] [folder|server] [seed]
import assert from "node:assert/strict";
import { mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Redis } from "ioredis";
import { startChatServer } from "../support/chat-server.mjs";
import { seededRandom } from "../support/kill-and-resume.mjs";
import { calling, spawnCli, write } from "../support/process.mjs";
import { addNumberedJobs, emptyRemote, git, machineServing, SANDBOX_FLAGS } from "../worker/machines.mjs";
import { NO_SERVER, SERVER, startValkey } from "../worker/valkey.mjs";

const [count = 100 * (process.env.SCALE ?? 1), only, seed = 1] = process.argv.slice(2);
const JOBS = Number(count);
const ITERATIONS = 2;
const REQUESTS_A_JOB = 2 * ITERATIONS;
const CLAIM_TIMEOUT_MS = 4000;
const MISHAPS = ["kill", "restart", "freeze", "stop", "kill", "kill"];
const STUCK_MS = 180_000;

/** Decides from the conversation alone: each iteration writes one file, again if that call was cut short. */
function model({ messages }) {
  const [, job] = /Job (\d+)/.exec(messages[1].content);
  const iteration = Number(/This is iteration (\d+)/.exec(messages[1].content)[1]);
  if (!/^(?:Created|Replaced) /.test(messages.at(-1).content)) return calling(write(`${iteration}.txt`, `${job}\n`));
  return iteration === ITERATIONS ? "DONE" : "More to do.";
}

async function trial(kind, scratch) {
  const random = seededRandom(Number(seed));
  const folder = (name) => mkdtempSync(join(scratch, `${name}-`));
  const bare = emptyRemote(folder("author"), folder("remote"));
  const valkey = kind === "server" ? await startValkey(folder("valkey")) : undefined;
  const queue = valkey?.url ?? folder("queue");
  const server = await startChatServer(model);
  const started = [];

  /** Each worker gets an empty machine, so nothing that a dead worker left on disk can help. */
  const machine = () => machineServing(folder("machine"), bare, queue);
  async function startWorker() {
    const limits = ["--concurrency", "2", "--claim-timeout", `${CLAIM_TIMEOUT_MS / 1000}s`, "--park-after", "20"];
    const flags = [...limits, ...server.flags, ...SANDBOX_FLAGS, "--output-format", "stream-json"];
    const worker = spawnCli(["worker", "--drain", ...flags], machine());
    started.push(worker);
    await Promise.race([worker.ended, new Promise((resolve) => worker.child.stdout.once("data", resolve))]);
    return worker;
  }

  try {
    await addNumberedJobs(machine(), JOBS, "--check", "cmp 1.txt 2.txt");

    const began = Date.now();
    const workers = await Promise.all([1, 2, 3].map(startWorker));
    const isWorking = () => workers.some(({ child }) => child.exitCode === null);
    async function untilRequests(wanted) {
      for (let [seen, since] = [0, Date.now()]; server.requests.length < wanted && isWorking(); await sleep(10)) {
        if (server.requests.length > seen) [seen, since] = [server.requests.length, Date.now()];
        assert.ok(Date.now() - since < STUCK_MS, "the workers are stuck");
      }
    }
    async function replace(index, signal, code) {
      const { child, ended } = workers[index];
      child.kill(signal);
      assert.ok([code, 0].includes((await ended).code), (await ended).stdout.slice(-2000));
      workers[index] = await startWorker();
    }
    const thawing = [];
    const mishaps = {
      kill: (index) => replace(index, "SIGKILL", null),
      stop: (index) => replace(index, "SIGTERM", 143),
      freeze(index) {
        const { child } = workers[index];
        child.kill("SIGSTOP");
        thawing[index] = sleep(3 * CLAIM_TIMEOUT_MS).then(() => child.kill("SIGCONT"));
      },
      async restart() {
        await valkey.kill();
        // Some outages outlast the claims.
        await sleep(random() * 1.5 * CLAIM_TIMEOUT_MS);
        await valkey.start();
      },
    };

    // They are spread by the work done, so that a machine of any speed meets them all.
    const done = { kill: 0, stop: 0, freeze: 0, restart: 0 };
    const total = Math.max(4, Math.round(JOBS * 0.3));
    for (let n = 0; n < total; n++) {
      await untilRequests(((n + 1) * JOBS * REQUESTS_A_JOB) / (total + 2));
      await sleep(random() * 300);
      const name = MISHAPS[n % MISHAPS.length] === "restart" && !valkey ? "kill" : MISHAPS[n % MISHAPS.length];
      const index = [0, 1, 2].sort((a, b) => busyness(workers[b]) - busyness(workers[a]))[0];
      await thawing[index];
      if (!isWorking()) break;
      await mishaps[name](index);
      done[name]++;
    }
    await untilRequests(Infinity);
    for (const { code, stdout, stderr } of await Promise.all(workers.map(({ ended }) => ended)))
      assert.equal(code, 0, stdout.slice(-2000) + stderr);
    const seconds = Math.round((Date.now() - began) / 1000);

    const jobs = (await spawnCli(["queue", "list", "--output-format", "json"], machine()).ended).json;
    const histories = await readHistories(jobs, queue, valkey);
    verify(jobs, histories, bare);
    assert.deepEqual(server.rejections, []);
    const entries = histories.flat();
    const events = started.flatMap(({ seen }) => seen.stdout.match(/^\{"type":"job\..*\}$/gm) ?? []).map(JSON.parse);
    const takeovers = entries.filter(({ type }) => type === "claimed").length - JOBS;
    assert.ok(takeovers > 0, "no job changed hands, so the trial showed nothing");
    console.log(kind, {
      jobs: JOBS,
      seconds,
      ...done,
      takeovers,
      resumed: events.filter(({ resumesAfter }) => resumesAfter > 0).length,
      requestsRepeated: server.requests.length - JOBS * REQUESTS_A_JOB,
    });
  } catch (error) {
    for (const [n, { seen }] of started.entries()) writeFileSync(join(scratch, `${n}.log`), seen.stdout + seen.stderr);
    throw error;
  } finally {
    for (const { child } of started) child.kill("SIGKILL");
    server.close();
    await valkey?.kill();
  }
}

/** The time of a worker's last word. */
function busyness({ seen }) {
  return Date.parse([...seen.stdout.slice(-2000).matchAll(/"at":"([^"]+)"/g)].at(-1)?.[1] ?? 0);
}

/** Straight from the store, since the commands would fold a second ending into the first. */
async function readHistories(jobs, queue, valkey) {
  const redis = valkey && new Redis(queue);
  const inFolder = (dir) =>
    readdirSync(dir).flatMap((n) => (/^\d+$/.test(n) ? readFileSync(join(dir, n), "utf8") : []));
  const texts = await Promise.all(
    jobs.map(({ id }) => redis?.lrange(`agentloop:v1:history:${id}`, 0, -1) ?? inFolder(join(queue, "v1/jobs", id))),
  );
  redis?.disconnect();
  return texts.map((history) => history.map((text) => JSON.parse(text)));
}

function verify(jobs, histories, bare) {
  assert.equal(jobs.length, JOBS);
  const branches = git(bare, "for-each-ref", "--format=%(refname:short)").split("\n");
  for (const [index, { id, title, status, verified, detail, branch }] of jobs.entries()) {
    assert.deepEqual([status, verified], ["completed", true], `${id}: ${detail}`);
    const endings = histories[index].filter(({ type }) => type === "ended");
    assert.equal(endings.length, 1, `${id} ended more than once`);
    const pushes = git(bare, "reflog", "--format=%H", branch, "--").split("\n");
    assert.deepEqual(pushes, [endings[0].outcome.commit], `${branch} was not pushed once, with the recorded commit`);
    assert.equal(git(bare, "rev-list", "--count", `main..${branch}`), "1", `${branch} has a commit too many`);
    const number = title.slice("Job ".length);
    assert.equal(git(bare, "show", `${branch}:1.txt`, `${branch}:2.txt`), `${number}\n${number}`);
  }
  assert.deepEqual(branches.sort(), ["main", ...jobs.map(({ branch }) => branch)].sort());
}

for (const kind of only ? [only] : ["folder", "server"]) {
  assert.ok(kind === "folder" || SERVER, NO_SERVER);
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), "agentloop-fleet-")));
  try {
    await trial(kind, scratch);
    rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
  } catch (error) {
    console.error(`The trial on a ${kind} failed. Its folders and logs are in ${scratch}.\n${error.stack}`);
    process.exitCode = 1;
  }
}
