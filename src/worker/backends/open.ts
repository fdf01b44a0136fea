import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { ignoreMissing, readIfPlain } from "../../git/files.js";
import { stateLayout } from "../../journal/layout.js";
import { shield } from "../../store/git-clean.js";
import { prepareStateFolder, refuseUnlessFolder, sealOf } from "../../store/state-folder.js";
import { UsageError } from "../../usage-error.js";
import type { BackendOptions, QueueBackend } from "./contract.js";
import { openFolder } from "./folder.js";
import { makeFolderOnce } from "./write-once.js";

export function isServerAddress(address: string): boolean {
  return /^(?:redis|valkey)s?:\/\//i.test(address);
}

/** `address` is a server's URL or an absolute path. */
export async function openBackend(address: string, options: BackendOptions): Promise<QueueBackend> {
  if (isServerAddress(address)) return (await import("./redis.js")).openRedis(address, options);
  return openFolder(address, options);
}

/** The folder for a repository's own queue. One that came with a clone holds a stranger's jobs, and is refused. */
export async function ownQueueFolder(top: string, { create }: { create: boolean }): Promise<string> {
  const folder = join(stateLayout(top).dir, "queue");
  await refuseUnlessFolder(folder);
  if (create && !(await sealOf(folder).catch(ignoreMissing))) {
    await prepareStateFolder(top);
    await makeFolderOnce(folder, 0o700, async (draft) => writeFile(join(draft, "seal"), await sealOf(draft)));
    await shield(top, folder);
  }
  const seal = await sealOf(folder).catch(ignoreMissing);
  if (seal === undefined || seal === (await readIfPlain(join(folder, "seal")))) return folder;
  throw new UsageError(
    `The queue in ${folder} was not made here: it came with a clone or a copy. Delete it, or if its jobs are your own, name it with --queue.`,
  );
}
