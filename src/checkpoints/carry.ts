import type { Checkpoints } from "./contract.js";

/**
 * A checkpoint with later edits carried back onto it, so that what differs from it is nobody's but the run's. In the
 * files of `overlaps` an edit met lines that the run had changed, and there the two cannot be parted.
 */
export async function carryEdits(
  checkpoints: Checkpoints,
  onto: string,
  edits: readonly { from: string; to: string; files: readonly string[] }[],
): Promise<{ commit: string; overlaps: Set<string> }> {
  const carried = { commit: onto, overlaps: new Set<string>() };
  for (const { from, to, files } of edits) {
    const { commit, overlaps } = await checkpoints.merge({ onto: carried.commit, from, to }, files);
    carried.commit = commit;
    for (const path of overlaps) carried.overlaps.add(path);
  }
  return carried;
}
