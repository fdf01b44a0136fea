import { appendFile, mkdir, readFile, rename, rm, stat, utimes } from "node:fs/promises";
import { join } from "node:path";
import { ignoreMissing } from "../../git/files.js";
import type { BackendOptions, QueueBackend } from "./contract.js";
import { folderTickets } from "./folder-tickets.js";
import { draftIn, namesIn, numbersIn, writeDurably, writeOnce } from "./write-once.js";

/** A queue for any number of processes on one machine. Reading it creates nothing. */
export async function openFolder(dir: string, options: BackendOptions): Promise<QueueBackend> {
  const home = join(dir, "v1");
  const made = async (...parts: string[]): Promise<string> => {
    // Jobs and snapshots hold prompts and source code.
    await mkdir(join(home, ...parts), { recursive: true, mode: 0o700 });
    return join(home, ...parts);
  };
  const tickets = await folderTickets(join(home, "tickets"), options);

  return {
    ...tickets,
    address: dir,
    isShared: false,
    warnings: [],
    async offer(ticket) {
      await made("tickets");
      await tickets.offer(ticket);
    },

    jobIds: () => namesIn(join(home, "jobs")),
    async history(jobId, from = 0) {
      const entries: string[] = [];
      for (;;) {
        const path = join(home, "jobs", jobId, String(from + entries.length));
        const entry = await readFile(path, "utf8").catch(ignoreMissing);
        if (entry === undefined) return entries;
        entries.push(entry);
      }
    },
    async append(jobId, index, entry) {
      const folder = await made("jobs", jobId);
      return (await numbersIn(folder)).length === index && writeOnce(folder, index, entry);
    },

    async saveSnapshot(jobId, claim, bytes) {
      const folder = await made("snapshots", jobId);
      const draft = draftIn(folder);
      await writeDurably(draft, bytes);
      await rename(draft, join(folder, String(claim)));
      for (const older of (await numbersIn(folder)).slice(0, -1))
        await rm(join(folder, String(older)), { force: true });
    },
    async loadSnapshot(jobId) {
      const folder = join(home, "snapshots", jobId);
      for (;;) {
        const newest = (await numbersIn(folder)).at(-1);
        if (newest === undefined) return undefined;
        const bytes = await readFile(join(folder, String(newest))).catch(ignoreMissing);
        if (bytes) return bytes;
      }
    },
    dropSnapshot: (jobId) => rm(join(home, "snapshots", jobId), { recursive: true, force: true }),

    async addSpend(accounts, usd) {
      for (const account of accounts) await appendFile(join(await made("spend"), account), `${usd}\n`);
    },
    async spent(account) {
      const text = (await readFile(join(home, "spend", account), "utf8").catch(ignoreMissing)) ?? "";
      return text.split("\n").reduce((sum, line) => sum + (Number(line) || 0), 0);
    },
    takeCall: async (most, windowMs) => takeCall(await made("calls"), most, windowMs),

    async close() {},
  };
}

/** Each call is a numbered file. One more is allowed once the call `most` places before it has left the window. */
async function takeCall(folder: string, most: number, windowMs: number): Promise<number> {
  for (;;) {
    const next = ((await numbersIn(folder)).at(-1) ?? 0) + 1;
    const oldest = join(folder, String(next - most));
    const calledAt = (await stat(oldest).catch(ignoreMissing))?.mtimeMs ?? 0;
    // After a clock went back, the window begins now and not in the future.
    if (calledAt > Date.now() + 1000) await utimes(oldest, new Date(), new Date()).catch(() => {});
    const waitMs = Math.min(windowMs, calledAt + windowMs - Date.now());
    if (waitMs > 0) return Math.ceil(waitMs);
    if (!(await writeOnce(folder, next, ""))) continue;
    await rm(oldest, { force: true });
    return 0;
  }
}
