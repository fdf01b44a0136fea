import { shieldStateFolder } from "../../store/git-clean.js";
import { liveHolders } from "../../store/lock.js";
import { runIds } from "../../store/runs.js";
import { warnOfSize } from "../../store/state-size.js";
import { type RunSummary, readSummary } from "../../store/summary.js";
import { abbreviate, costCell } from "../../units.js";
import { rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { table } from "../terminal/text.js";

export default async function list(invocation: Invocation): Promise<number> {
  const root = rootOf(invocation);
  await shieldStateFolder(root);
  const live = new Set((await liveHolders(root)).map(({ runId }) => runId));
  const runs: RunSummary[] = [];
  for (const id of (await runIds(root)).reverse()) {
    const summary = await readSummary(root, id, live.has(id));
    if (summary) runs.push(summary);
  }
  const rows = runs.map(({ runId, status, iterations, task, verified, ...cost }) => [
    runId,
    verified ? `${status}, verified` : status,
    String(iterations ?? "-"),
    costCell(cost),
    abbreviate(task ?? "", 50),
  ]);
  const text =
    rows.length > 0 ? table([["Run", "Status", "Iterations", "Cost", "Task"], ...rows]).join("\n") : "No runs yet.";
  invocation.output.print(runs, text);
  const large = warnOfSize(root);
  if (large) invocation.output.note(large);
  return 0;
}
