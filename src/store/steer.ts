// Stepping into a run from another process. By message and not by signal, since the run may be one of many in a program.
import { setTimeout as sleep } from "node:timers/promises";
import { runLayout } from "../journal/layout.js";
import { UsageError } from "../usage-error.js";
import { post } from "./inbox.js";
import { isLive } from "./lock.js";
import { readSummary } from "./summary.js";

const PATIENCE_MS = 30_000;
const LOOK_EVERY_MS = 250;

/** A run that is not running hears the instruction when it is resumed. An instruction neither approves nor declines. */
export async function steerRun(
  root: string,
  runId: string,
  text: string,
): Promise<{ live: boolean; awaitsApproval: boolean }> {
  const live = await isLive(root, runId);
  const { status, reason } = (await readSummary(root, runId, live)) ?? {};
  if (status === "completed") {
    throw new UsageError(`Run ${runId} is complete. Start a new run for further work.`);
  }
  await post(runLayout(root, runId).inbox, "steer", text);
  return { live, awaitsApproval: reason === "approval" };
}

/** Waits until the run has stopped. Returns whether it was running. */
export async function stopRun(root: string, runId: string): Promise<boolean> {
  const wasLive = await isLive(root, runId);
  // A run that is only starting throws away the messages it finds, so keep asking.
  for (let waitedMs = 0; await isLive(root, runId); waitedMs += LOOK_EVERY_MS) {
    if (waitedMs > PATIENCE_MS)
      throw new Error(`Run ${runId} has not stopped after 30s. If it is suspended, continue it, or end its process.`);
    await post(runLayout(root, runId).inbox, "stop");
    await sleep(LOOK_EVERY_MS);
  }
  return wasLive;
}
