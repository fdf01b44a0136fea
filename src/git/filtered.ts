// With filters off, git compares a file with its stored form, so it calls an untouched Git LFS file modified whenever
// it looks at the content: after a checkout in the same second, or after one of our commits.
import { createHash } from "node:crypto";
import { type BigIntStats, createReadStream } from "node:fs";
import { lstat } from "node:fs/promises";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { git, type Project } from "./command.js";
import { contentOf } from "./entries.js";

export const LIST_FILTERED = ["ls-files", "-z", "--", ":(exclude,attr:!filter)"];

const INDEXED = /(100\d+) (\w+) 0\t([^\0]*)\0 +ctime: (\d+):(\d+)\n/g;
const LFS_POINTER = /^version \S+\noid sha256:(\w{64})\nsize (\d+)\n$/;

/** Those of `paths` that have a filter and are surely as in the index, each with its id there. */
export async function unchangedUnderFilter(project: Project, paths: readonly string[]): Promise<Map<string, string>> {
  const unchanged = new Map<string, string>();
  if (paths.length === 0) return unchanged;
  const asked = new Set(paths);
  const listing = await git(project, LIST_FILTERED.toSpliced(1, 0, "--stage", "--debug"));
  for (const [, mode, id = "", path = "", seconds = "", nanoseconds = ""] of listing.matchAll(INDEXED)) {
    if (!asked.has(path)) continue;
    const file = join(project.top, path);
    const stats = await lstat(file, { bigint: true }).catch(() => undefined);
    if (!stats?.isFile() || (mode === "100755") !== Boolean(stats.mode & 0o100n)) continue;
    // Whole seconds are too coarse to show that nothing followed.
    const isUntouched = nanoseconds !== "0" && stats.ctimeNs === BigInt(seconds + nanoseconds.padStart(9, "0"));
    if (isUntouched || (await fitsPointer(file, stats, await contentOf(project, `${mode} ${id}`))))
      unchanged.set(path, id);
  }
  return unchanged;
}

async function fitsPointer(file: string, { size }: BigIntStats, stored: Buffer): Promise<boolean> {
  const [, digest, bytes] = LFS_POINTER.exec(stored.toString("latin1", 0, 1024)) ?? [];
  if (bytes !== String(size)) return false;
  const hash = createHash("sha256");
  return pipeline(createReadStream(file), hash).then(
    () => hash.read()?.toString("hex") === digest,
    () => false,
  );
}
