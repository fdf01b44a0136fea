import type { RawPath } from "../git/paths.js";

export const limits = {
  fileBytes: 20 * 2 ** 20,
  totalBytes: 2 * 2 ** 30,
  files: 200_000,
  listingMs: 60_000,
  /** How many entries of ignored folders a run notes as it starts. */
  ignoredFiles: 5000,
} as const;

export interface Amount {
  files: number;
  bytes: number;
}

export function tooBig(folder: string, cause: string): Error {
  const fix = "Start in the project's own folder, or add data and build folders to .gitignore.";
  return Object.assign(new Error(`${folder} is too big for checkpoints: ${cause}. ${fix}`), { code: "ETOOBIG" });
}

export function describeExcess({ files, bytes }: Amount): string | undefined {
  if (files > limits.files) return `it has over ${limits.files.toLocaleString("en-US")} files that are not ignored`;
  if (bytes > limits.totalBytes) return `its files that are not ignored take over ${limits.totalBytes / 2 ** 30} GiB`;
  return undefined;
}

/** The entry at the top of the workspace that `path` belongs to. */
export function topEntry(path: RawPath): RawPath {
  return path.slice(0, path.indexOf("/") + 1) || path;
}

/** The top entries whose new files do not fit beside those `held`. The smallest get in first. */
export function findOverflow(held: Amount, added: Iterable<readonly [RawPath, number]>): Set<RawPath> {
  const groups = new Map<RawPath, Amount>();
  for (const [path, bytes] of added) {
    const top = topEntry(path);
    groups.set(top, sum(groups.get(top) ?? { files: 0, bytes: 0 }, { files: 1, bytes }));
  }
  const share = ({ files, bytes }: Amount): number => Math.max(files / limits.files, bytes / limits.totalBytes);
  const overflow = new Set<RawPath>();
  let total = held;
  for (const [top, amount] of [...groups].sort(([, one], [, other]) => share(one) - share(other))) {
    if (describeExcess(sum(total, amount))) overflow.add(top);
    else total = sum(total, amount);
  }
  return overflow;
}

function sum(one: Amount, other: Amount): Amount {
  return { files: one.files + other.files, bytes: one.bytes + other.bytes };
}
