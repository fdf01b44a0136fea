import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { runLayout } from "../journal/layout.js";
import type { Recorder } from "../journal/recorder.js";
import { UsageError } from "../usage-error.js";
import { isLive } from "./lock.js";
import { readSummary } from "./summary.js";

// A message is one file. The model's commands cannot write here, so every message is the user's.

/** An answer is an instruction, which may be empty, that also ends a pause. An approval may refuse it. */
export type InboxKind = "steer" | "answer" | "stop";

export function newMessageId(): string {
  return `${Date.now()}-${randomBytes(4).toString("hex")}`;
}

export async function post(inbox: string, kind: InboxKind, text = ""): Promise<void> {
  const path = join(inbox, `${newMessageId()}.${kind}`);
  await mkdir(inbox, { recursive: true });
  await writeFile(`${path}.part`, text, { mode: 0o600, flag: "wx" });
  await rename(`${path}.part`, path);
}

/** Journals each instruction once, even if a kill comes before its file is removed. */
export async function readInbox(
  inbox: string,
  recorder: Recorder,
  switches?: { stop(): void; answer(text: string): void },
): Promise<void> {
  if (!existsSync(inbox)) return;
  const entries = await readdir(inbox, { withFileTypes: true }).catch(() => []);
  for (const name of entries
    .filter((entry) => entry.isFile())
    .map((entry) => entry.name)
    .sort()) {
    const [id = "", kind, unfinished] = name.split(".");
    if (unfinished) continue;
    if (kind === "stop") switches?.stop();
    else if ((kind === "steer" || kind === "answer") && !recorder.state.instructions.some((known) => known.id === id)) {
      const text = await readFile(join(inbox, name), "utf8");
      if (recorder.state.result) return;
      if (text) recorder.emit("", { type: "instruction.added", id, text });
      await recorder.flush();
      if (kind === "answer") switches?.answer(text);
    }
    await rm(join(inbox, name), { force: true });
  }
}

// Stepping into a run from another process. By message and not by signal, since the run may be one of many in a program.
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
