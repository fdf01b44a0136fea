import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, readdir, rm, utimes, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { staysSilent } from "../checkpoints/lock.js";
import { stateLayout } from "../journal/layout.js";
import { UsageError } from "../usage-error.js";
import { errorCode, statsOf } from "../workspace/disk.js";
import { shield } from "./git-clean.js";
import { isAlive, ownIdentity, type ProcessIdentity } from "./process-identity.js";

// Each contender makes an entry of its own and then looks for others, so a dead holder is simply
// ignored and there is no takeover to race for. The name says everything, so none is ever half written.

const HEARTBEAT_MS = 1000;
/** For a holder whose process cannot be seen from here. */
const SILENT_MEANS_DEAD_MS = 30_000;
const ATTEMPTS = 4;
const APART = ".apart";

export interface Holder {
  runId: string;
  pid: number;
  file: string;
  /** It works in a worktree of its own, so it shuts out only another process of the same run. */
  isApart: boolean;
  /** Its `pid` has a meaning here. */
  isInSight: boolean;
}

/** Makes the caller the workspace's one writer. Returns the way to let go. Only a new run can be sent to a worktree. */
export async function lockWorkspace(
  root: string,
  runId: string,
  isApart = false,
  isNew = false,
): Promise<() => Promise<void>> {
  const own = await ownIdentity();
  const name =
    [runId, own.host, own.boot, own.pid, own.started, randomBytes(4).toString("hex")].join(".") +
    (isApart ? APART : "");
  const file = join(stateLayout(root).locks, name);
  for (let attempt = 1; ; attempt++) {
    // A clean may just have taken the empty folder.
    await mkdir(dirname(file), { recursive: true });
    await create(root, file);
    const { live, dead } = await survey(root, own, true);
    const other = live.find(
      (holder) => holder.file !== file && (holder.runId === runId || (!isApart && !holder.isApart)),
    );
    if (!other) {
      await Promise.all(dead.map(remove));
      return keepAlive(root, file);
    }
    await remove(file);
    if (attempt === ATTEMPTS) throw inUse(other, isNew);
    // Two that arrived together both step back, for different times.
    await sleep(10 + Math.random() * 60);
  }
}

/** A folder can be kept from `git clean`. On a full disk, an empty file may fit where a folder does not. */
async function create(root: string, file: string): Promise<void> {
  await mkdir(file).catch(() => writeFile(file, "", { flag: "wx" }));
  await shield(root, file);
}

function remove(file: string): Promise<void> {
  return rm(file, { force: true, recursive: true });
}

export async function liveHolders(root: string): Promise<Holder[]> {
  return (await survey(root, await ownIdentity())).live;
}

/** For whoever is about to change things. It may take seconds, to be sure that a silent holder is dead. */
export async function holdersToRespect(root: string): Promise<Holder[]> {
  return (await survey(root, await ownIdentity(), true)).live;
}

export async function isLive(root: string, runId: string): Promise<boolean> {
  return (await liveHolders(root)).some((holder) => holder.runId === runId);
}

async function survey(
  root: string,
  own: ProcessIdentity,
  waitsForBeat = false,
): Promise<{ live: Holder[]; dead: string[] }> {
  const { locks } = stateLayout(root);
  const found = { live: [] as Holder[], dead: [] as string[] };
  for (const name of await readdir(locks).catch(() => [])) {
    const [runId = "", host = "", boot = "", pid = "", started] = name.split(".");
    const file = join(locks, name);
    const identity = { host, boot, pid: Number(pid), started: started ?? "" };
    const seen = started !== undefined && (await isAlive(identity, own));
    const isFresh = Math.abs(Date.now() - (statsOf(file)?.mtimeMs ?? 0)) < SILENT_MEANS_DEAD_MS;
    const alive = seen ?? (isFresh || (waitsForBeat && (await beatsAgain(file))));
    const holder = { runId, pid: identity.pid, file, isApart: name.endsWith(APART), isInSight: seen === true };
    if (alive) found.live.push(holder);
    else found.dead.push(file);
  }
  return found;
}

async function beatsAgain(file: string): Promise<boolean> {
  return !(await staysSilent(file, 3 * HEARTBEAT_MS)) && existsSync(file);
}

function keepAlive(root: string, file: string): () => Promise<void> {
  let beating = Promise.resolve();
  const beat = (): Promise<void> =>
    utimes(file, new Date(), new Date()).catch(async (error) => {
      // It was deleted, or taken for dead while this process was suspended.
      if (errorCode(error) === "ENOENT") await create(root, file).catch(() => {});
    });
  const heartbeat = setInterval(() => (beating = beating.then(beat)), HEARTBEAT_MS).unref();
  return async () => {
    clearInterval(heartbeat);
    await beating;
    await remove(file);
  };
}

function inUse({ runId, pid }: Holder, isNew: boolean): UsageError {
  const apart = isNew ? " To run beside it, add --worktree." : "";
  return new UsageError(
    `Run ${runId} (process ${pid}) is already working in this folder. Wait for it, or end it with \`agentloop stop ${runId}\`.${apart}`,
  );
}
