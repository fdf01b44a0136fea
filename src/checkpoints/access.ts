import { rm } from "node:fs/promises";
import { basename } from "node:path";
import { isDiskFull } from "../git/files.js";
import type { Git } from "../git/plumbing.js";
import { errorCode } from "../workspace/disk.js";
import { forgetAnswers } from "./answers.js";
import type { StoreOptions } from "./index.js";
import { differences, readInventory, takeInventory, writeInventory } from "./inventory.js";
import { missingCheckpoint } from "./objects.js";
import { cachePath, isObjectId, isSealed, prepareStore, readTip, runRef, withStore } from "./store.js";

/** The two ways into the store. Both see that it is sound, and after a failure repair it and try once more. */
export interface Access {
  read<Result>(commits: readonly string[], work: () => Promise<Result>): Promise<Result>;
  /** As the store's only writer. */
  write<Result>(work: () => Promise<Result>, commits?: readonly string[]): Promise<Result>;
}

export function createAccess(git: Git, { root, runId, warn }: StoreOptions): Access {
  let isPrepared = false;
  let hasReadAll = false;

  const locked = <Result>(work: () => Promise<Result>, afterFailure = false): Promise<Result> =>
    withStore(git, root, async () => {
      if (!isPrepared || afterFailure || !(await isSealed(git))) {
        forgetAnswers(git);
        await prepareStore(git);
      }
      isPrepared = true;
      const listed = await readInventory(git);
      let sound = await takeInventory(git);
      const hasBadTip = sound.has(basename(runRef(runId))) && !(await readTip(git, runId));
      if (afterFailure || hasBadTip || differences(listed, sound).length > 0) {
        forgetAnswers(git);
        // Damage that leaves a file's times as they were shows only in its bytes. Once is enough to look for that.
        const readsAll = afterFailure && !hasReadAll;
        const damage = await (await import("./repair.js")).repairStore(git, listed, readsAll);
        hasReadAll ||= readsAll;
        if (damage) warn?.(damage);
        sound = await takeInventory(git);
        await writeInventory(git, sound);
      }
      const result = await work().catch(async (error: unknown) => {
        // What git left behind may be taking the last of the disk.
        await prepareStore(git).catch(() => {});
        throw error;
      });
      await writeInventory(git, sound, sound);
      return result;
    });

  async function attempt<Result>(
    commits: readonly string[],
    first: () => Promise<Result>,
    second: () => Promise<Result>,
  ): Promise<Result> {
    for (const commit of commits) if (!isObjectId(commit)) throw missingCheckpoint(git, JSON.stringify(commit));
    try {
      return await first();
    } catch (error) {
      if (!maySignifyDamage(error)) throw error;
    }
    return second().catch(async (error: unknown) => {
      if (!maySignifyDamage(error) || commits.length === 0) throw error;
      const isIncomplete = (await (await import("./repair.js")).incompleteRuns(git)).includes(runId);
      throw isIncomplete && errorCode(error) === "EGIT" ? missingCheckpoint(git, `of ${commits[0]}`) : error;
    });
  }

  const nothing = async (): Promise<void> => {};
  return {
    read: (commits, work) =>
      attempt(
        commits,
        async () => {
          if (!isPrepared || !(await isSealed(git))) await locked(nothing);
          return work();
        },
        () => locked(nothing, true).then(work),
      ),
    write: (work, commits = []) =>
      attempt(
        commits,
        () => locked(work),
        () => locked(() => rm(cachePath(git), { force: true }).then(work), true),
      ),
  };
}

function maySignifyDamage(error: unknown): boolean {
  return ["EGIT", "ENOCHECKPOINT"].includes(errorCode(error) ?? "") && !isDiskFull(error);
}
