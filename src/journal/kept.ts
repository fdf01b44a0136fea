import { formatList, plural } from "../units.js";
import type { Kept } from "./events.js";
import type { RunState } from "./state.js";

const WHY: Record<Kept["reason"], string> = {
  protected: "Protected files were put back",
  task_list: "The task list was put back",
  read_only: "What changed in a read-only step was put back",
  blocked_task: "What changed in a blocked task was put back",
  worse_figure: "A change that gave no better figure was put back",
  overwritten: "The run changed lines that you had edited or pulled meanwhile",
};

function howToBringBack(runId: string, { number, reason }: Kept): string {
  const command = `\`agentloop undo ${runId} --kept ${number}\``;
  return reason === "overwritten"
    ? `${command} brings yours back.`
    : `If any of it was yours, ${command} brings it back.`;
}

export function describeKept(runId: string, kept: Kept): string {
  return `${WHY[kept.reason]}: ${formatList(kept.files)}. ${howToBringBack(runId, kept)}`;
}

/** For the ending. */
export function keptLines({ files, runId }: RunState): string[] {
  const { kept = [], keptCount = 0 } = files ?? {};
  const earlier = keptCount - kept.length;
  return [
    ...kept.map((each) => describeKept(runId, each)),
    ...(earlier > 0 ? [`\`agentloop log ${runId}\` gives the command for ${plural(earlier, "earlier change")}.`] : []),
  ];
}
