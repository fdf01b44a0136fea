import type { RunEvent } from "../../journal/events.js";
import { runLayout } from "../../journal/layout.js";
import { readJournal } from "../../journal/reader.js";
import { RunView } from "../../store/view/index.js";
import type { Invocation } from "../command-table.js";
import type { Footer } from "./live/footer.js";
import { ProgressView } from "./progress.js";
import { isActionsLog, painter, takesEscapes } from "./text.js";

/** Fits the view to its reader. A pipe or a log gets lines alone, and loads nothing more. */
export async function openView(
  stream: NodeJS.WriteStream,
  { env, output, verbosity }: Invocation,
  isLive = false,
): Promise<{ view: ProgressView; history: RunView; screen?: Footer }> {
  const paint = painter(stream, env);
  const isQuiet = verbosity === "quiet";
  const isWatched = stream.isTTY === true && !env.CI && !isQuiet;
  // Events on standard output would land on the status line.
  const mayDraw = isLive && isWatched && takesEscapes(stream, env) && output.format !== "stream-json";
  const status = mayDraw ? new (await import("./live/status.js")).Status() : undefined;
  const screen = status?.drawOn(stream, paint);
  const isVerbose = verbosity === "verbose";
  const detail = isWatched || isVerbose ? (await import("./detail.js")).detailOf(isVerbose) : undefined;
  return {
    screen,
    history: status ?? new RunView(),
    view: new ProgressView(screen ?? stream, paint, { detail, isQuiet, wholeMessages: isActionsLog(env) }),
  };
}

/** Adds an event of a live run. A resumed run's earlier events come from its journal. */
export async function follow(history: RunView, event: RunEvent, root: string): Promise<void> {
  // An event without a number is no part of the journal: a delta, or a refusal to start.
  if (event.type === "text.delta" || event.seq === 0) return;
  if (!history.state && event.seq > 1) {
    for await (const earlier of readJournal(runLayout(root, event.runId).journal)) {
      history.add(earlier.event);
      if (earlier.event.seq === event.seq - 1) break;
    }
  }
  // Events that a full disk lost leave a gap, past which the rest cannot be folded.
  if (event.seq === (history.state?.seq ?? 0) + 1) history.add(event);
}
