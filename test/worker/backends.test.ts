import { once } from "node:events";
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { Redis } from "ioredis";
import { describe, expect, onTestFinished, test } from "vitest";
import { openBackend } from "../../src/worker/backends/open.js";
import { JobClaim } from "../../src/worker/claim.js";
import { addJobs, cancelJob, findJob, listJobs, retryJob, ticketFor } from "../../src/worker/queue.js";
import { until } from "../support/process.mjs";
import { QUEUES, valkey } from "./support.js";
import { freePort } from "./valkey.mjs";

const job = (number, project = "shop") => ({
  format: 1,
  id: String(number).padStart(10, "0"),
  project,
  folder: "",
  title: `Job ${number}`,
  options: { prompt: `Job ${number}` },
  maxAttempts: 1,
});
const ticket = (number, project) => ticketFor(job(number, project), 1, `2030-01-01T00:00:${10 + number}`);
const DONE = { status: "completed", reason: "promise", detail: "" };

async function connect(address, claimTimeout = 30_000) {
  const backend = await openBackend(address, { claimTimeout });
  onTestFinished(() => backend.close());
  return backend;
}

/** Its heartbeat is too slow to keep a short lease. */
function claim(backend, lease) {
  return JobClaim.make({ backend, name: "worker", claimTimeout: 60_000, stopping: AbortSignal.abort() }, lease);
}

describe.for(QUEUES)("a queue on %s", ([, addressFor]) => {
  test("hands out tickets oldest first, and only of the projects asked for", async (context) => {
    const backend = await connect(await addressFor(context));
    for (const each of [ticket(1, "b"), ticket(2, "other"), ticket(3, "a"), ticket(4, "b"), ticket(1, "b")])
      await backend.offer(each);
    expect(await backend.countOpen(["a", "b"])).toBe(3);
    await (await backend.take(["a", "b"])).release();
    const taken = [];
    while (taken.length < 3) taken.push(await backend.take(["a", "b"]));
    expect(await backend.take(["a", "b"])).toBeUndefined();
    expect(taken.map((lease) => [Number(lease.ticket.jobId), lease.deaths])).toEqual([
      [1, 0],
      [3, 0],
      [4, 0],
    ]);
    expect(await backend.countOpen(["a", "b"])).toBe(3);
    for (const lease of taken) await lease.finish();
    expect([await backend.countOpen(["a", "b"]), await backend.countOpen(["other"])]).toEqual([0, 1]);
  });

  test("gives each ticket, and each place in a history, to one of many", async (context) => {
    const address = await addressFor(context);
    const backends = await Promise.all([1, 2, 3, 4, 5].map(() => connect(address)));
    for (const number of [1, 2, 3]) await backends[0].offer(ticket(number));
    const leases = await Promise.all(backends.map((backend) => backend.take(["shop"])));
    expect(leases.flatMap((lease) => lease?.ticket.jobId ?? []).sort()).toEqual([1, 2, 3].map((n) => job(n).id));
    const won = await Promise.all(backends.map((backend, index) => backend.append("abc", 0, `entry ${index}`)));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect(await backends[0].append("abc", 2, "leaves a gap")).toBe(false);
    expect(await backends[0].history("abc")).toEqual([`entry ${won.indexOf(true)}`]);
  });

  test("takes a job from a silent worker, whose word then counts for nothing", async (context) => {
    const address = await addressFor(context);
    const [silent, other] = [await connect(address, 400), await connect(address, 400)];
    await addJobs(silent, [job(1)]);
    const first = await claim(silent, await silent.take(["shop"]));
    const lease = await until(() => other.take(["shop"]));
    const second = await claim(other, lease);
    expect(lease.deaths).toBe(1);
    expect(await first.isHeld()).toBe(false);
    expect(await first.end({ ...DONE, detail: "first" })).toBe(false);
    expect(await second.end({ ...DONE, detail: "second" })).toBe(true);
    expect((await findJob(other, job(1).id)).attempts).toMatchObject([{ detail: "second", claims: [{}, {}] }]);
  });

  test("keeps a ticket that is renewed", async (context) => {
    const address = await addressFor(context);
    const [holder, other] = [await connect(address, 1500), await connect(address, 1500)];
    await holder.offer(ticket(1));
    const lease = await holder.take(["shop"]);
    for (const end = Date.now() + 2500; Date.now() < end; await sleep(50)) {
      expect([await lease.renew(), await other.take(["shop"])]).toEqual([true, undefined]);
    }
  });

  test("cancels, retries and makes further attempts, each a record of its own", async (context) => {
    const backend = await connect(await addressFor(context));
    const { id } = job(1);
    const next = async () => claim(backend, await backend.take(["shop"]));
    expect(await addJobs(backend, [job(1), job(1)])).toHaveLength(1);
    await expect(retryJob(backend, id)).rejects.toThrow("is queued");
    const cancelled = await next();
    await cancelJob(backend, id);
    expect(await cancelled.isHeld()).toBe(false);
    await cancelled.handBack("lost");
    await retryJob(backend, id, "Try harder.");
    await (await next()).handBack("stopped");
    await (await next()).end({ status: "stalled", reason: "unchanged", detail: "" }, true);
    await (await next()).end(DONE);
    await expect(cancelJob(backend, id)).rejects.toThrow("has ended");
    const [state] = await listJobs(backend);
    expect(state.job).toEqual(job(1));
    expect(state.attempts).toMatchObject([
      { status: "cancelled" },
      { status: "stalled", note: "Try harder.", claims: [{ handedBack: "stopped" }, {}] },
      { status: "completed" },
    ]);
    expect(await backend.countOpen(["shop"])).toBe(0);
  });

  test("finishes an add that died halfway, and drops a ticket that names no job", async (context) => {
    const backend = await connect(await addressFor(context));
    await backend.offer(ticket(1));
    await backend.offer({ ...ticket(2), opening: JSON.stringify({ type: "posted", at: "", job: job(2) }) });
    expect(await claim(backend, await backend.take(["shop"]))).toBeUndefined();
    expect(await (await claim(backend, await backend.take(["shop"]))).end(DONE)).toBe(true);
    expect(await backend.countOpen(["shop"])).toBe(0);
  });

  test("keeps the newest claim's snapshot, however late an older one comes", async (context) => {
    const backend = await connect(await addressFor(context));
    for (const [number, byte] of [
      [2, 1],
      [10, 2],
      [10, 255],
      [2, 4],
    ])
      await backend.saveSnapshot("abc", number, Buffer.from([0, byte]));
    expect([...(await backend.loadSnapshot("abc"))]).toEqual([0, 255]);
    await backend.dropSnapshot("abc");
    expect(await backend.loadSnapshot("abc")).toBeUndefined();
  });

  test("counts spend and calls for all its workers together", async (context) => {
    const address = await addressFor(context);
    const backends = await Promise.all([1, 2, 3, 4, 5].map(() => connect(address)));
    await Promise.all(backends.map((backend, index) => backend.addSpend(["day", `job-${index}`], 0.25)));
    expect(await Promise.all(["day", "job-1", "none"].map(backends[0].spent))).toEqual([1.25, 0.25, 0]);
    const waits = await Promise.all(backends.map((backend) => backend.takeCall(3, 60_000)));
    expect(waits.filter((ms) => ms === 0)).toHaveLength(3);
    expect(await backends[0].takeCall(3, 60_000)).toBeGreaterThan(30_000);
  });

  test("allows calls again when their window has passed", async (context) => {
    const backend = await connect(await addressFor(context));
    expect(await backend.takeCall(1, 300)).toBe(0);
    await sleep(350);
    expect(await backend.takeCall(1, 300)).toBe(0);
  });
});

test("a worker has one connection, however many projects it serves", async (context) => {
  const { url } = await valkey(context);
  const backend = await connect(url);
  await backend.take(["a", "b", "c"]);
  await backend.takeCall(1, 1000);
  const onlooker = new Redis(url);
  onTestFinished(() => onlooker.disconnect());
  expect(await onlooker.info("clients")).toMatch(/^connected_clients:2\b/m);
});

describe("a server that cannot be used", () => {
  const failureAt = (address) => connect(address).then(() => "connected", String);

  test("is named without its password", async () => {
    const silent = createServer((socket) => socket.resume()).listen(0, "127.0.0.1");
    await once(silent, "listening");
    onTestFinished(() => void silent.close());
    const [closed, mute] = [await freePort(), silent.address().port];
    const failures = await Promise.all(
      [
        `redis://:hunter22@127.0.0.1:${closed}`,
        `redis://me:hunter22@127.0.0.1:${mute}`,
        "redis://:hunter22/x@127.0.0.1",
      ].map(failureAt),
    );
    expect(failures[0]).toContain(`redis://127.0.0.1:${closed} cannot be reached: connect ECONNREFUSED`);
    expect(failures[1]).toContain("it did not answer");
    expect(failures[2]).toContain("address cannot be read");
    expect(failures.join()).not.toContain("hunter22");
  });

  test("says when the password or the database is wrong", async (context) => {
    const { port, url } = await valkey(context);
    expect(await failureAt(`redis://:hunter22@127.0.0.1:${port}`)).toMatch(
      /^(?!.*hunter22).*Check the user and password/,
    );
    expect(await failureAt(`redis://127.0.0.1:${port}`)).toContain("Check the user and password");
    expect(await failureAt(`${url}/99`)).toContain("DB index is out of range");
  });

  test("says when it is set up to lose jobs, or is a cluster", async (context) => {
    const careless = { appendonly: "no", maxmemory: "100mb", "maxmemory-policy": "allkeys-lru" };
    expect((await connect((await valkey(context)).url)).warnings).toEqual([]);
    expect((await connect((await valkey(context, careless)).url)).warnings.join()).toMatch(
      /appendonly yes.*noeviction/,
    );
    const cluster = await valkey(context, { "cluster-enabled": "yes", "cluster-port": await freePort() });
    expect(await failureAt(cluster.url)).toContain("part of a cluster");
  });

  test("fails during a restart, and has lost nothing after it", async (context) => {
    const server = await valkey(context);
    const backend = await connect(server.url);
    await addJobs(backend, [job(1), job(2)]);
    const lease = await backend.take(["shop"]);
    await server.kill();
    await expect(backend.take(["shop"])).rejects.toMatchObject({ name: "QueueError" });
    await server.start();
    expect(await until(() => lease.renew().catch(() => false))).toBe(true);
    expect((await backend.take(["shop"])).ticket.jobId).toBe(job(2).id);
  });
});
