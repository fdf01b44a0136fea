import { stopRun } from "../../store/inbox.js";
import { readSummary } from "../../store/summary.js";
import { chooseRun, rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { runCommand } from "../terminal/ending.js";

export default async function stop(invocation: Invocation): Promise<number> {
  const root = rootOf(invocation);
  const runId = await chooseRun(root, invocation.words[0]);
  const wasLive = await stopRun(root, runId);
  const status = (await readSummary(root, runId, false))?.status;
  const text = wasLive
    ? `Stopped. To go on: ${runCommand("resume", runId, root)}`
    : `Run ${runId} is not running (${status}).`;
  invocation.output.print({ runId, status, stopped: wasLive }, text);
  return 0;
}
