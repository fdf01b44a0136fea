import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { JournalEvent } from "../../journal/events.js";
import { runLayout } from "../../journal/layout.js";
import { JOURNAL_START, readJournal } from "../../journal/reader.js";
import type { RunSpec } from "../../journal/spec.js";
import { isLive } from "../../store/lock.js";
import { requireRun } from "../../store/runs.js";
import { chooseRun, rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { describeEnding } from "../terminal/ending.js";
import { toJson } from "../terminal/text.js";
import { openView } from "../terminal/view.js";

const POLL_MS = 200;

export default async function log(invocation: Invocation): Promise<number> {
  const { options, output, words } = invocation;
  const root = rootOf(invocation);
  const runId = await chooseRun(root, words[0]);
  const { view } = await openView(process.stdout, invocation);
  let spec: RunSpec | undefined;
  let count = 0;
  try {
    for await (const event of events(root, runId, options.follow === true)) {
      if (output.closed.aborted) break;
      if (event.type === "run.started" || event.type === "run.resumed") spec = event.spec;
      if (output.format === "stream-json") output.json(event);
      else if (output.format === "json") process.stdout.write(`${count++ === 0 ? "[" : ","}${toJson(event)}\n`);
      else if (event.type === "run.finished") view.say([undefined, ""], ...describeEnding(event.result, spec, root));
      else view.show(event);
      await output.drained();
    }
  } finally {
    view.say();
    if (count > 0) output.line("]");
  }
  if (output.format === "json" && count === 0) output.json([]);
  return 0;
}

async function* events(root: string, runId: string, follow: boolean): AsyncGenerator<JournalEvent> {
  let position = JOURNAL_START;
  for (;;) {
    // Asked before reading, so that a run's last events are not missed.
    const goesOn = follow && (await isLive(root, runId));
    if (!goesOn) requireRun(root, runId);
    if (!goesOn || existsSync(runLayout(root, runId).journal)) {
      for await (const entry of readJournal(runLayout(root, runId).journal, position)) {
        position = entry.position;
        yield entry.event;
      }
    }
    if (!goesOn) return;
    await sleep(POLL_MS);
  }
}
