import { isatty } from "node:tty";
import { INVALID_USAGE } from "../journal/result.js";
import type { RunSpec } from "../journal/spec.js";
import type { ControlledRun } from "../run/launch.js";
import type { Invocation } from "./command-table.js";
import { exitCodeOf } from "./exit-code.js";
import { listenToKeyboard } from "./keyboard.js";
import { handleSignals } from "./signals.js";
import { describeEnding, runCommand } from "./terminal/ending.js";
import { iterationTable } from "./terminal/iterations.js";
import { painter } from "./terminal/text.js";
import { follow, openView } from "./terminal/view.js";

/** Shows a run from its start to its result, and passes on signals and keys. Returns the exit code. */
export async function attend(run: ControlledRun, root: string, invocation: Invocation): Promise<number> {
  const { env, output, verbosity } = invocation;
  const { stderr, stdout } = process;
  const { history, screen, view } = await openView(stderr, invocation, true);
  handleSignals(run.control, view, output.closed, runCommand("resume", run.handle.id, root));
  const stopListening = isatty(0) ? listenToKeyboard(run, view) : undefined;

  let spec: RunSpec | undefined;
  try {
    for await (const event of run.handle) {
      if (event.type === "run.started" || event.type === "run.resumed") spec = event.spec;
      await follow(history, event, root);
      if (event.type !== "text.delta") screen?.redraw();
      view.show(event);
      if (output.format === "stream-json") output.json(event);
      await output.drained();
    }
  } finally {
    screen?.close();
    stopListening?.();
  }

  const result = await run.handle.result;
  if (result.reason === INVALID_USAGE || (!spec && result.status === "failed"))
    output.note(`agentloop: ${result.detail}`);
  else {
    const columns = stderr.columns || Infinity;
    const isQuiet = verbosity === "quiet";
    const table = isQuiet ? [] : iterationTable(history, false, columns);
    if (table.length > 0) view.say([undefined, `\n${table.join("\n")}`]);
    if (!isQuiet) view.say([undefined, ""]);
    view.say(...describeEnding(result, spec, root, columns));
  }
  for (const { channel, error } of result.notifications ?? [])
    if (error) output.note(`Warning: the ${channel} notification was not sent. ${error}`);
  if (spec && env.GITHUB_STEP_SUMMARY) {
    const { addToJobSummary } = await import("./report/job-summary.js");
    await addToJobSummary(env.GITHUB_STEP_SUMMARY, root, result.runId, output);
  }
  if (output.format === "json") output.json(result);
  // On one screen the last message has just been shown.
  if (output.format === "text" && (verbosity === "quiet" || !(stdout.isTTY && stderr.isTTY)))
    output.line(painter(stdout, env)(undefined, result.text));
  return exitCodeOf(result);
}
