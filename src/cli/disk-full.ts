import { relative } from "node:path";
import { STATE_FOLDER } from "../journal/layout.js";
import { formatSpace, measureState, visitFiles } from "../store/state-size.js";
import { plural } from "../units.js";

const MOST_FILES = 50_000;

/** Says what can be freed in this workspace. It only reads. */
export function describeFullDisk(root: string, cause: string): string {
  const files: { path: string; bytes: number }[] = [];
  visitFiles(root, MOST_FILES, (path, bytes) => {
    if (bytes >= 2 ** 16) files.push({ path: relative(root, path), bytes });
  });
  const largest = files
    .filter(({ path }) => !path.split("/").some((name) => name === ".git" || name === STATE_FOLDER))
    .sort((one, other) => other.bytes - one.bytes)
    .slice(0, 5)
    .map(({ path, bytes }) => `${path} (${formatSpace(bytes)})`);
  const { runCount, total } = measureState(root);
  return [
    "The disk is full. Free some space, then run this command again.",
    largest.length > 0 && `The largest files in ${root}: ${largest.join(", ")}.`,
    runCount > 1 &&
      `The records of ${plural(runCount, "run")} take ${formatSpace(total)}. \`agentloop list\` shows them, and \`agentloop delete ID\` removes one even on a full disk. A deleted run cannot be undone.`,
    `What failed: ${cause}`,
  ]
    .filter(Boolean)
    .join("\n");
}
