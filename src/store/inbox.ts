import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Recorder } from "../journal/recorder.js";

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
