import { bullTickets, PREFIX } from "./bullmq-tickets.js";
import { type BackendOptions, type QueueBackend, QueueError } from "./contract.js";
import { connectRedis } from "./redis-client.js";

const APPEND = `
if redis.call("LLEN", KEYS[1]) ~= tonumber(ARGV[1]) then return 0 end
redis.call("RPUSH", KEYS[1], ARGV[2])
redis.call("SADD", KEYS[2], ARGV[3])
return 1`;

const SAVE_SNAPSHOT = `
if tonumber(redis.call("HGET", KEYS[1], "claim") or 0) > tonumber(ARGV[1]) then return 0 end
return redis.call("HSET", KEYS[1], "claim", ARGV[1], "bytes", ARGV[2])`;

/** A queue on Valkey or Redis, for any number of machines. */
export async function openRedis(url: string, options: BackendOptions): Promise<QueueBackend> {
  const client = await connectRedis(url);
  const { redis, guard, address } = client;
  // A hosted server may withhold INFO.
  const info = await redis.info().catch(() => "");
  if (/^cluster_enabled:1/m.test(info)) {
    redis.disconnect();
    throw new QueueError(`The queue at ${address} is part of a cluster. Use a server that has cluster mode off.`);
  }
  const tickets = bullTickets(client, options);
  const key = (...parts: string[]): string => [PREFIX, ...parts].join(":");

  return {
    ...tickets,
    address,
    isShared: true,
    warnings: risksIn(info).map((risk) => `The queue at ${address} ${risk}`),

    jobIds: () => guard(() => redis.smembers(key("jobs"))),
    history: (jobId, from = 0) => guard(() => redis.lrange(key("history", jobId), from, -1)),
    append: (jobId, index, entry) =>
      guard(async () => (await redis.eval(APPEND, 2, key("history", jobId), key("jobs"), index, entry, jobId)) === 1),

    saveSnapshot: (jobId, claim, bytes) =>
      guard(async () => void (await redis.eval(SAVE_SNAPSHOT, 1, key("snapshot", jobId), claim, bytes))),
    loadSnapshot: (jobId) => guard(async () => (await redis.hgetBuffer(key("snapshot", jobId), "bytes")) ?? undefined),
    dropSnapshot: (jobId) => guard(async () => void (await redis.del(key("snapshot", jobId)))),

    addSpend: (accounts, usd) =>
      guard(async () => void (await Promise.all(accounts.map((name) => redis.hincrbyfloat(key("spend"), name, usd))))),
    spent: (account) => guard(async () => Number(await redis.hget(key("spend"), account))),

    async close() {
      await tickets.close().finally(() => redis.disconnect());
    },
  };
}

/** The two settings that BullMQ's guide to production asks for. */
function risksIn(info: string): string[] {
  const evicts = /^maxmemory:[1-9]/m.test(info) && /^maxmemory_policy:(?!noeviction)/m.test(info);
  return [
    ...(/^aof_enabled:0/m.test(info) ? ["loses recent jobs if it crashes. Start it with --appendonly yes."] : []),
    ...(evicts ? ["drops data when it is full. Start it with --maxmemory-policy noeviction."] : []),
  ];
}
