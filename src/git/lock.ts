import { lstat, lutimes, rm, writeFile } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { errorCode } from "../../tools/workspace/disk.js";
import { ignoreMissing, readIfPlain } from "./files.js";

const heartbeatMs = 1000;
const silenceMs = 15_000;

/**
 * Only one run saves at a time, but an old run may be dropped meanwhile, and that must not prune what the save builds
 * on. The lock file holds its owner's process id.
 */
export async function withLock<Result>(path: string, work: () => Promise<Result>): Promise<Result> {
  while (!(await take(path))) {
    if (await isAbandoned(path)) await rm(path, { force: true, recursive: true });
    else await sleep(20);
  }
  const heartbeat = setInterval(() => lutimes(path, new Date(), new Date()).catch(() => undefined), heartbeatMs);
  try {
    return await work();
  } finally {
    clearInterval(heartbeat);
    await rm(path, { force: true });
  }
}

async function take(path: string): Promise<boolean> {
  try {
    await writeFile(path, String(process.pid), { flag: "wx" });
    return true;
  } catch (error) {
    if (errorCode(error) === "EEXIST") return false;
    throw error;
  }
}

async function isAbandoned(path: string): Promise<boolean> {
  const stats = await lstat(path).catch(ignoreMissing);
  if (!stats) return false;
  // Process ids are reused, so a living one is no proof without a heartbeat.
  const age = Math.abs(Date.now() - stats.mtimeMs);
  if (!stats.isFile() || age > silenceMs) return true;
  const holder = await readIfPlain(path);
  return holder === "" ? age > 2 * heartbeatMs : !isAlive(Number(holder));
}

function isAlive(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === "EPERM";
  }
}
