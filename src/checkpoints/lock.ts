import { rmSync, writeFileSync } from "node:fs";
import { lstat, lutimes, rm } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { ignoreMissing, isDiskFull, readIfPlain } from "../git/files.js";
import { errorCode } from "../workspace/disk.js";

const heartbeatMs = 1000;
const silenceMs = 15_000;
const lookMs = 50;

/**
 * Only one run saves at a time, but an old run may be dropped meanwhile, and that must not prune what the save builds
 * on. The lock file holds its owner's process id.
 */
export async function withLock<Result>(path: string, work: () => Promise<Result>): Promise<Result> {
  while (!take(path)) {
    if (await isAbandoned(path)) await rm(path, { force: true, recursive: true });
    else await sleep(20);
  }
  const heartbeat = setInterval(() => lutimes(path, new Date(), new Date()).catch(() => undefined), heartbeatMs);
  try {
    return await work();
  } finally {
    clearInterval(heartbeat);
    rmSync(path, { force: true });
  }
}

function take(path: string): boolean {
  try {
    writeFileSync(path, String(process.pid), { flag: "wx" });
  } catch (error) {
    if (errorCode(error) === "EEXIST") return false;
    // On a full disk the heartbeat alone holds the lock.
    if (!isDiskFull(error) || (error as NodeJS.ErrnoException).syscall === "open") throw error;
  }
  return true;
}

async function isAbandoned(path: string): Promise<boolean> {
  const stats = await lstat(path).catch(ignoreMissing);
  if (!stats) return false;
  if (!stats.isFile()) return true;
  const holder = await readIfPlain(path);
  if (holder !== "" && !isAlive(Number(holder))) return true;
  // Process ids are reused, so a living one is no proof without a heartbeat.
  const isOld = holder === "" || Math.abs(Date.now() - stats.mtimeMs) > silenceMs;
  return isOld && (await staysSilent(path, 3 * heartbeatMs));
}

/**
 * After sleep, or a jump of the clock, a live holder's last heartbeat looks old. So this watches for the next one, and
 * counts its own looks instead of reading a clock. False as soon as the lock is touched or let go.
 */
export async function staysSilent(path: string, ms: number): Promise<boolean> {
  const lastBeat = async (): Promise<number | undefined> => (await lstat(path).catch(ignoreMissing))?.mtimeMs;
  const first = await lastBeat();
  for (let waited = 0; waited < ms; waited += lookMs) {
    await sleep(lookMs);
    if (first === undefined || (await lastBeat()) !== first) return false;
  }
  return true;
}

function isAlive(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === "EPERM";
  }
}
