import { describeRefusal } from "../../journal/refusals.js";
import { summarize } from "../../store/summary.js";
import { viewRun } from "../../store/view/index.js";
import { formatDuration } from "../../units.js";
import { chooseRun, rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { describeEnding, describeSpend, runCommand } from "../terminal/ending.js";
import { iterationTable } from "../terminal/iterations.js";

export default async function status(invocation: Invocation): Promise<number> {
  const root = rootOf(invocation);
  const runId = await chooseRun(root, invocation.words[0]);
  const { live, state, view } = await viewRun(root, runId);
  const { action } = view.now;
  const { refusals, result, spec, updatedAt } = state;
  const summary = summarize(state, live);
  const checks = spec.goal.checks;

  const age = formatDuration(Math.max(0, Date.now() - Date.parse(updatedAt)));
  const unfinished = [
    `${live ? "Now" : "Last"}: ${action ?? "starting"} (${age} ago)`,
    ...(refusals.last ? [describeRefusal(refusals.last)] : []),
    describeSpend(summary),
    live ? "" : `To go on: ${runCommand("resume", runId, root)}`,
  ];
  const paragraphs = [
    [
      `Run ${runId} on ${spec.providerId}: ${summary.status}`,
      `Task: ${summary.task}`,
      ...checks.map((check) => `Check: ${check}`),
    ],
    iterationTable(view, live && !result, process.stdout.columns),
    result ? describeEnding(result, spec, root).map(([, line]) => line) : unfinished,
  ];
  const text = paragraphs
    .map((lines) => lines.join("\n").trimEnd())
    .filter(Boolean)
    .join("\n\n");
  const data = {
    ...result,
    ...summary,
    provider: spec.providerId,
    checks,
    updatedAt,
    action: result ? undefined : action,
    refusal: refusals.last,
  };
  invocation.output.print(data, text);
  return 0;
}
