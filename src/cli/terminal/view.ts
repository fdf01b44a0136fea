import type { Invocation } from "../command-table.js";
import type { LiveScreen } from "./live/index.js";
import { ProgressView } from "./progress.js";
import { isActionsLog, painter, takesEscapes } from "./text.js";

/** Fits the view to its reader. A pipe or a log gets lines alone, and loads nothing more. */
export async function openView(
  stream: NodeJS.WriteStream,
  { env, output, verbosity }: Invocation,
  liveRoot?: string,
): Promise<{ view: ProgressView; screen?: LiveScreen }> {
  const paint = painter(stream, env);
  const isQuiet = verbosity === "quiet";
  const isWatched = stream.isTTY === true && !env.CI && !isQuiet;
  // Events on standard output would land on the status line.
  const mayDraw = isWatched && takesEscapes(stream, env) && output.format !== "stream-json";
  const screen =
    mayDraw && liveRoot ? (await import("./live/index.js")).openLiveScreen(stream, paint, liveRoot) : undefined;
  const isVerbose = verbosity === "verbose";
  const detail = isWatched || isVerbose ? (await import("./detail.js")).detailOf(isVerbose) : undefined;
  return {
    screen,
    view: new ProgressView(screen ?? stream, paint, { detail, isQuiet, wholeMessages: isActionsLog(env) }),
  };
}
