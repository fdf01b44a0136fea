import { Redis } from "ioredis";
import { UsageError } from "../../usage-error.js";
import { QueueError } from "./contract.js";

const CONNECT_MS = 4000;
const COMMAND_MS = 15_000;

export interface RedisClient {
  redis: Redis;
  address: string;
  /** Runs `work`, and turns its failure into one that names the queue and not its password. */
  guard<Result>(work: () => Promise<Result>): Promise<Result>;
}

/** Fails within seconds when there is no server. Once connected, it reconnects for as long as it takes. */
export async function connectRedis(text: string): Promise<RedisClient> {
  const { address, ...server } = parseAddress(text);
  const hide = (error: unknown): string => {
    const { message, code } = error as NodeJS.ErrnoException;
    const cause = (message || code || "no answer").replace(/\.$/, "");
    return server.password ? cause.replaceAll(server.password, "***") : cause;
  };
  let hasConnected = false;
  const redis = new Redis({
    ...server,
    lazyConnect: true,
    connectTimeout: CONNECT_MS,
    commandTimeout: COMMAND_MS,
    disconnectTimeout: 100,
    // A command fails at once during an outage, so that its caller decides whether to wait.
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: null,
    retryStrategy: (times) => (hasConnected ? Math.min(times * 200, 2000) : null),
  });
  // Each of BullMQ's queues and workers listens too.
  redis.setMaxListeners(0);
  let firstError: unknown;
  redis.on("error", (error) => {
    firstError ??= error;
  });

  let timer: NodeJS.Timeout | undefined;
  try {
    await new Promise<void>((resolve, reject) => {
      timer = setTimeout(() => reject(new Error("it did not answer")), CONNECT_MS);
      redis.connect().then(resolve, reject);
    });
    // A database that does not exist is only reported as an event, and the client would go on in database 0.
    if (firstError) throw firstError;
  } catch (error) {
    redis.disconnect();
    const cause = hide(firstError ?? error);
    const fix = /AUTH|WRONGPASS/.test(cause)
      ? "Check the user and password in its address."
      : "Check the address, and that Valkey or Redis is running there.";
    throw new QueueError(`The queue at ${address} cannot be reached: ${cause}. ${fix}`);
  } finally {
    clearTimeout(timer);
  }
  hasConnected = true;

  return {
    redis,
    address,
    guard: (work) =>
      work().catch((error: unknown) => {
        const cause = redis.status === "ready" ? hide(error) : "the connection was lost";
        throw new QueueError(`The queue at ${address} failed: ${cause}.`);
      }),
  };
}

function parseAddress(text: string) {
  try {
    const url = new URL(text);
    if (!url.hostname || url.search || url.hash || !/^\/?\d*$/.test(url.pathname)) throw new Error();
    return {
      address: `${url.protocol}//${url.host}${url.pathname}`,
      host: url.hostname.replace(/^\[|\]$/g, ""),
      port: Number(url.port || 6379),
      db: Number(url.pathname.slice(1)),
      username: decodeURIComponent(url.username) || undefined,
      password: decodeURIComponent(url.password) || undefined,
      tls: ["rediss:", "valkeys:"].includes(url.protocol) ? {} : undefined,
    };
  } catch {
    // The text is not shown: with a stray / or # in a password, any part of it may be the password.
    throw new UsageError(
      "The queue's address cannot be read. Write it as redis://[USER:PASSWORD@]HOST[:PORT][/DATABASE], with signs in the password percent-encoded.",
    );
  }
}
