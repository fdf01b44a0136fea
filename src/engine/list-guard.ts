import { mkdir, readFile, realpath, rm, stat, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { shellWords } from "../shell-quote.js";
import { UsageError } from "../usage-error.js";
import { isWithin, statsOf } from "../workspace/disk.js";
import { writeAtomically } from "../workspace/files/atomic-write.js";

interface Copy {
  /** Where the file really was, with links resolved. */
  real: string;
  /** Changes whenever the file does. */
  stamp: string;
  base64: string;
}

export interface ListKeeper {
  /** `before` with the user's part of the change to `now`. */
  usersVersion(path: string, before: Buffer, now: Buffer | undefined): Promise<Buffer | undefined>;
  onPutBack(file: {
    path: string;
    real: string;
    restored: Buffer;
    rejected?: { bytes: Buffer; copy: string };
  }): Promise<void>;
}

/**
 * Keeps the model from editing a task list, which may lie where no checkpoint reaches. A change made while the
 * model's code runs is put back. A copy of it is kept, in case it was the user's.
 */
export class ListGuard {
  readonly #folder: string;
  #copies = new Map<string, Copy>();
  #inside = 0;
  #arming: Promise<void> | undefined;

  /** `folder` is the guard's own, where the model cannot write. */
  constructor(folder: string) {
    this.#folder = folder;
  }

  async around<T>(paths: readonly string[], work: () => Promise<T>, keeper: ListKeeper): Promise<T> {
    if (paths.length === 0) return work();
    if (this.#inside++ === 0) this.#arming = this.#arm(paths);
    try {
      await this.#arming;
      return await work();
    } finally {
      await this.#putBack(keeper).finally(() => this.#inside--);
      if (this.#inside === 0) await rm(join(this.#folder, "armed"), { force: true });
    }
  }

  /** After a kill in the middle of the model's work. */
  async recover(keeper: ListKeeper): Promise<void> {
    if (!statsOf(join(this.#folder, "armed"))) return;
    this.#copies = new Map(JSON.parse(await readFile(join(this.#folder, "copies.json"), "utf8")));
    await this.#putBack(keeper);
    await rm(join(this.#folder, "armed"));
  }

  /** For a run that came from elsewhere, whose copies could name any file. */
  async forget(): Promise<void> {
    for (const name of ["armed", "copies.json"]) await rm(join(this.#folder, name), { force: true });
  }

  /** Throws if the list is gone, as after the user's `git clean`, with a command that brings back our last copy. */
  async refuseIfGone(list: string): Promise<void> {
    if (await stampOf(list)) return;
    const stored = await readFile(join(this.#folder, "copies.json"), "utf8").catch(() => "[]");
    const commands: string[] = [];
    for (const [path, { base64 }] of JSON.parse(stored) as [string, Copy][]) {
      if (!isWithin(path, list)) continue;
      const copy = join(this.#folder, `gone-${commands.length}`);
      await rm(copy, { force: true });
      await writeFile(copy, base64, { encoding: "base64", flag: "wx" });
      commands.push(`${shellWords("mkdir", "-p", dirname(path))} && ${shellWords("cp", copy, path)}`);
    }
    if (commands.length === 0) return;
    throw new UsageError(
      `The task list ${list} is gone. Put it back, then resume. This restores it as it was at the model's last call: \`${commands.join(" && ")}\``,
    );
  }

  async #arm(paths: readonly string[]): Promise<void> {
    const copies = new Map<string, Copy>();
    for (const path of paths) {
      const [known, stamp] = [this.#copies.get(path), await stampOf(path)];
      if (stamp === undefined) continue;
      const read = async (): Promise<Copy> => ({
        real: await realpath(path),
        stamp,
        base64: await readFile(path, "base64"),
      });
      copies.set(path, known?.stamp === stamp ? known : await read());
    }
    const isSame =
      copies.size === this.#copies.size && [...copies].every(([path, copy]) => this.#copies.get(path) === copy);
    this.#copies = copies;
    await mkdir(this.#folder, { recursive: true });
    if (!isSame) await writeFile(join(this.#folder, "copies.json"), JSON.stringify([...copies]));
    await writeFile(join(this.#folder, "armed"), "");
  }

  async #putBack(keeper: ListKeeper): Promise<void> {
    for (const [path, { real, stamp, base64 }] of this.#copies) {
      if ((await stampOf(path)) === stamp) continue;
      const found = statsOf(real);
      const now = found?.isFile() ? await readFile(real) : undefined;
      const restored = await keeper.usersVersion(real, Buffer.from(base64, "base64"), now);
      if (!restored) continue;
      if (!now?.equals(restored)) {
        const rejected = now && { bytes: now, copy: await this.#keep(real, now) };
        await restore(real, restored, found !== undefined && !found.isFile());
        await keeper.onPutBack({ path, real, restored, rejected });
      }
      if ((await realpath(path).catch(() => "")) !== real) throw moved(path);
    }
  }

  async #keep(path: string, bytes: Buffer): Promise<string> {
    const copy = join(this.#folder, "rejected", `${Date.now()}-${basename(path)}`);
    await mkdir(dirname(copy), { recursive: true });
    await writeFile(copy, bytes);
    return copy;
  }
}

async function stampOf(path: string): Promise<string | undefined> {
  const stats = await stat(path, { bigint: true }).catch(() => undefined);
  return stats && `${stats.ino}-${stats.size}-${stats.ctimeNs}`;
}

/** This runs outside the sandbox, so it must not follow a link that the model has put in the way. */
async function restore(path: string, bytes: Buffer, isInTheWay: boolean): Promise<void> {
  let folder = dirname(path);
  while (!statsOf(folder)) folder = dirname(folder);
  if ((await realpath(folder)) !== folder) throw moved(path);
  await mkdir(dirname(path), { recursive: true });
  if (isInTheWay) await rm(path, { recursive: true });
  await writeAtomically(path, bytes, () => {});
}

function moved(path: string): Error {
  return new Error(`The task list ${path} now leads to another place. Put it back, then resume the run.`);
}
