import type { Checkpoints } from "./contract.js";

const MARKER = /^(?:<{7}|>{7}) (?:yours|merged)\r?$/m;
const ANY_MARKER = /^(?:[<>|]{7}(?: .*)?|={7})$/gm;

export function hasMarkers(bytes: Buffer | undefined): boolean {
  return MARKER.test(bytes?.toString("latin1") ?? "");
}

/**
 * Those of `paths` that still hold the markers of a merge of ours, or have its other version beside them. Given the
 * checkpoints of both `sides`, any marker counts that neither of them has.
 */
export async function openConflicts(
  checkpoints: Checkpoints,
  commit: string,
  paths: readonly string[],
  sides: readonly string[] = [],
): Promise<string[]> {
  const open: string[] = [];
  for (const path of paths) {
    const [own, other] = await Promise.all([path, `${path}.theirs`].map((name) => checkpoints.read(commit, name)));
    const known = (await Promise.all(sides.map((side) => checkpoints.read(side, path)))).flatMap(markersIn);
    const isMarked = sides.length > 0 ? markersIn(own).some((line) => !known.includes(line)) : hasMarkers(own);
    if (other || isMarked) open.push(path);
  }
  return open;
}

function markersIn(bytes: Buffer | undefined): string[] {
  return bytes?.toString("latin1").match(ANY_MARKER) ?? [];
}
