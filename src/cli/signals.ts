import { aborted, type RunControl } from "../engine/control.js";
import { exitCodeOf } from "./exit-code.js";
import type { ProgressView } from "./terminal/progress.js";

/** Ending children and saving a checkpoint takes seconds at most. Past this the journal is left to speak. */
const GIVE_UP_MS = 10_000;
/** A launcher such as npm passes on the Ctrl+C that the terminal has already delivered. */
const ECHO_MS = 25;

/** Turns signals, and a reader that goes away, into stops. They stay in force until the process ends. */
export function handleSignals(
  control: RunControl,
  view: ProgressView,
  outputClosed: AbortSignal,
  resumeCommand: string,
): void {
  const cancel = (reason: string, detail: string): void => {
    control.cancel(aborted(reason, detail));
    setTimeout(() => process.exit(exitCodeOf({ status: "aborted", reason })), GIVE_UP_MS).unref();
  };
  let interrupts = 0;
  let lastInterrupt = -Infinity;
  process.on("SIGINT", () => {
    if (performance.now() - lastInterrupt < ECHO_MS) return;
    lastInterrupt = performance.now();
    interrupts++;
    if (interrupts === 1) {
      view.say(["yellow", "Stopping after the step under way. Press Ctrl+C again to cancel it."]);
      control.halt(aborted("SIGINT", "Interrupted by Ctrl+C."));
    } else if (interrupts === 2) {
      view.say(["yellow", "Cancelling. Press Ctrl+C again to exit at once."]);
      cancel("SIGINT", "Interrupted by Ctrl+C.");
    } else {
      view.say([undefined, `To go on: ${resumeCommand}`]);
      process.exit(130);
    }
  });
  process.on("SIGTERM", () => cancel("SIGTERM", "Ended by SIGTERM."));
  process.on("SIGHUP", () => cancel("SIGHUP", "The terminal was closed."));
  outputClosed.addEventListener("abort", () => cancel("output_closed", "The reader of the output went away."));
}
