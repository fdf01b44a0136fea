import { setTimeout as sleep } from "node:timers/promises";
import { runLayout } from "../../journal/layout.js";
import { post } from "../../run/inbox.js";
import { readSummary } from "../../run/summary.js";
import { chooseRun, isLive, rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { runCommand } from "../terminal/ending.js";

const PATIENCE_MS = 30_000;

/** By letter and not by signal, since the run may be one of many in a program's process. */
export default async function stop(invocation: Invocation): Promise<number> {
  const root = rootOf(invocation);
  const runId = await chooseRun(root, invocation.words[0]);
  const wasLive = await isLive(root, runId);
  const deadline = Date.now() + PATIENCE_MS;
  // A run that is only starting throws away the letters it finds, so keep asking.
  while (await isLive(root, runId)) {
    if (Date.now() > deadline)
      throw new Error(`Run ${runId} has not stopped after 30s. If it is suspended, continue it, or end its process.`);
    await post(runLayout(root, runId).inbox, "stop");
    await sleep(250);
  }
  const status = (await readSummary(root, runId, false))?.status;
  const text = wasLive
    ? `Stopped. To go on: ${runCommand("resume", runId, root)}`
    : `Run ${runId} is not running (${status}).`;
  invocation.output.print({ runId, status, stopped: wasLive }, text);
  return 0;
}
