import { INVALID_USAGE } from "../journal/result.js";
import { findRoot } from "../options/validate.js";
import { shieldStateFolder } from "../store/git-clean.js";
import { liveHolders } from "../store/lock.js";
import { noSuchRun, parentOf, runIds } from "../store/runs.js";
import { readSummary } from "../store/summary.js";
import { formatList } from "../units.js";
import { UsageError } from "../usage-error.js";
import type { Invocation } from "./command-table.js";

const SHORTEST_ID = 4;

export function rootOf({ options }: Invocation): string {
  return findRoot((options.cwd as string | undefined) ?? ".");
}

/** The run that `wanted` names, whole or by its start or end. Without it, the live run or else the newest that began. */
export async function chooseRun(root: string, wanted: string | undefined): Promise<string> {
  await shieldStateFolder(root);
  const ids = await runIds(root);
  if (wanted === undefined)
    return newest(
      root,
      ids.filter((id) => !parentOf(id, ids)),
    );
  if (ids.includes(wanted)) return wanted;
  const [match, ...others] =
    wanted.length < SHORTEST_ID
      ? []
      : ids.filter((id) => (id.startsWith(wanted) && !parentOf(id, ids)) || id.endsWith(wanted));
  if (!match) throw noSuchRun(root, wanted);
  if (others.length > 0)
    throw new UsageError(`"${wanted}" fits several runs: ${formatList([match, ...others], 4)}. Give more of the id.`);
  return match;
}

async function newest(root: string, ids: readonly string[]): Promise<string> {
  const live = (await liveHolders(root)).find(({ runId }) => ids.includes(runId));
  if (live) return live.runId;
  for (const id of ids.toReversed()) {
    const summary = await readSummary(root, id, false);
    if (summary && (summary.reason !== INVALID_USAGE || summary.iterations)) return id;
  }
  throw new UsageError(
    `There is no run in ${root}. Start one with \`agentloop -p "your task"\`, or choose another folder with --cwd.`,
  );
}
