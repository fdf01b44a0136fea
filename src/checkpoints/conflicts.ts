import type { Checkpoints } from "./contract.js";

const MARKER = /^(?:<{7}|>{7}) (?:yours|merged)\r?$/m;

export function hasMarkers(bytes: Buffer | undefined): boolean {
  return MARKER.test(bytes?.toString("latin1") ?? "");
}

/** Those of `paths` that still hold the markers of a merge of ours, or have its other version beside them. */
export async function openConflicts(
  checkpoints: Checkpoints,
  commit: string,
  paths: readonly string[],
): Promise<string[]> {
  const open: string[] = [];
  for (const path of paths) {
    const [own, other] = await Promise.all([path, `${path}.theirs`].map((name) => checkpoints.read(commit, name)));
    if (other || hasMarkers(own)) open.push(path);
  }
  return open;
}
