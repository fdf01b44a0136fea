// A lock for short work that must never be done twice at once. As in lock.ts, each contender makes an entry of its own
// and then looks for others, so a dead holder is ignored and there is no takeover to race for.
import { randomBytes } from "node:crypto";
import { mkdir, readdir, rm, utimes, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { AccountError } from "../../providers/accounts/contract.js";
import { staysSilent } from "../checkpoints/lock.js";
import { isAlive, ownIdentity, type ProcessIdentity } from "./process-identity.js";

const HEARTBEAT_MS = 1000;
const SILENT_MEANS_DEAD_MS = 10_000;
const MOST_WAIT_MS = 90_000;

/** `signal` ends only the wait. A holder that is suspended keeps the lock, since it will go on where it was. */
export async function exclusively<Result>(
  folder: string,
  signal: AbortSignal,
  work: () => Promise<Result>,
): Promise<Result> {
  const own = await ownIdentity();
  const name = [own.host, own.boot, own.pid, own.started, randomBytes(4).toString("hex")].join(".");
  const entry = join(folder, name);
  const giveUpAt = performance.now() + MOST_WAIT_MS;
  const heartbeat = setInterval(() => utimes(entry, new Date(), new Date()).catch(() => {}), HEARTBEAT_MS).unref();
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 });
    for (;;) {
      signal.throwIfAborted();
      let rival = await findRival(folder, name, own);
      if (rival === undefined) {
        await writeFile(entry, "", { mode: 0o600 });
        rival = await findRival(folder, name, own);
        if (rival === undefined) return await work();
        await rm(entry, { force: true });
      }
      if (performance.now() > giveUpAt)
        throw new AccountError(`Process ${rival} does not let go of ${folder}. Let it go on, or end it.`, true);
      await sleep(20 + Math.random() * 80);
    }
  } finally {
    clearInterval(heartbeat);
    await rm(entry, { force: true });
  }
}

/** The id of another live contender. The entries of dead ones are removed. */
async function findRival(folder: string, ownName: string, own: ProcessIdentity): Promise<number | undefined> {
  for (const name of await readdir(folder)) {
    const [host = "", boot = "", pid, started] = name.split(".");
    if (name === ownName || !host || started === undefined) continue;
    const entry = join(folder, name);
    // On another machine or in another container, only its heartbeat shows.
    const seen = await isAlive({ host, boot, pid: Number(pid), started }, own);
    if (seen ?? !(await staysSilent(entry, SILENT_MEANS_DEAD_MS))) return Number(pid);
    await rm(entry, { force: true });
  }
  return undefined;
}
