// Stepping into a run from another process. By letter and not by signal, since the run may be one of many in a program.
import { setTimeout as sleep } from "node:timers/promises";
import { runLayout } from "../journal/layout.js";
import { UsageError } from "../usage-error.js";
import { post } from "./inbox.js";
import { isLive } from "./lock.js";
import { readSummary } from "./summary.js";

const PATIENCE_MS = 30_000;

/** Returns whether the run is running. One that is not hears the instruction when it is resumed. */
export async function steerRun(root: string, runId: string, text: string): Promise<boolean> {
  const live = await isLive(root, runId);
  if ((await readSummary(root, runId, live))?.status === "completed") {
    throw new UsageError(`Run ${runId} is complete. Start a new run for further work.`);
  }
  await post(runLayout(root, runId).inbox, "steer", text);
  return live;
}

/** Waits until the run has stopped. Returns whether it was running. */
export async function stopRun(root: string, runId: string): Promise<boolean> {
  const wasLive = await isLive(root, runId);
  const deadline = Date.now() + PATIENCE_MS;
  // A run that is only starting throws away the letters it finds, so keep asking.
  while (await isLive(root, runId)) {
    if (Date.now() > deadline)
      throw new Error(`Run ${runId} has not stopped after 30s. If it is suspended, continue it, or end its process.`);
    await post(runLayout(root, runId).inbox, "stop");
    await sleep(250);
  }
  return wasLive;
}
