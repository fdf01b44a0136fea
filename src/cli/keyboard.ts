import { ReadStream } from "node:tty";
import type { ControlledRun } from "../run/launch.js";
import { askProgram } from "../workspace/programs.js";
import { isInForeground } from "./foreground.js";
import type { ProgressView } from "./terminal/progress.js";

const CTRL_BACKSLASH = "\x1c";
const LOOK_EVERY_MS = 1000;
const NOT_APPROVED = "That does not approve. Type yes to approve, or press Ctrl+C to leave the run as it is.";

/** A typed line steers the run, Ctrl+\ pauses it, and Enter goes on. Returns the way to stop listening. */
export function listenToKeyboard({ control, handle }: ControlledRun, view: ProgressView): () => void {
  let keys: ReadStream | undefined;
  let nextLook: NodeJS.Timeout | undefined;
  let typed = "";
  let isDone = false;
  let wasRefused = false;

  // A background job that reads its terminal is stopped by the system, so ask again whenever the job is continued.
  async function followForeground(): Promise<void> {
    keys?.destroy();
    keys = undefined;
    const isInFront = await isInForeground();
    clearTimeout(nextLook);
    if (isDone) return;
    if (!isInFront) {
      // A shell's `fg` sends no signal to a job that is already running.
      nextLook = setTimeout(listen, LOOK_EVERY_MS).unref();
      return;
    }
    await deliverQuitKeyAsInput();
    if (isDone || keys) return;
    // The terminal's own line editing stays on, so Ctrl+C remains a signal. Ctrl+D ends a stream, so open another.
    keys = new ReadStream(0).setEncoding("utf8");
    keys.on("data", read).on("end", listen).on("error", ignore);
  }

  function listen(): void {
    followForeground().catch(ignore);
  }

  function read(text: string): void {
    for (const character of text) {
      if (character === CTRL_BACKSLASH) togglePause();
      else if (character === "\n") enter(typed.trim());
      typed = character === CTRL_BACKSLASH || character === "\n" ? "" : typed + character;
    }
  }

  function enter(line: string): void {
    if (line) handle.steer(line);
    if (!control.paused) return;
    // After words that did not approve, an empty line may be the rest of a paste.
    const goesOn = !(wasRefused && !line) && control.answer(line);
    wasRefused = !goesOn && (wasRefused || line !== "");
    view.say(["yellow", goesOn ? "Going on." : NOT_APPROVED]);
  }

  function togglePause(): void {
    if (control.ending || control.isAsking) return;
    view.say(["yellow", control.paused ? "Going on." : "Pausing after the step under way."]);
    if (control.paused) control.unpause();
    else control.pause();
  }

  process.on("SIGQUIT", togglePause).on("SIGCONT", listen);
  listen();
  return () => {
    isDone = true;
    process.off("SIGQUIT", togglePause).off("SIGCONT", listen);
    keys?.destroy();
  };
}

/** A run does not depend on its keyboard. */
function ignore(): void {}

/**
 * As a signal, Ctrl+\ also kills a launcher such as npx and the rest of a pipeline, and the shell takes the terminal
 * from under the paused run. So it is made to end a line instead. Node puts the terminal's settings back as it exits.
 */
async function deliverQuitKeyAsInput(): Promise<void> {
  const stdio = [0, "ignore", "ignore"] as const;
  await askProgram("/bin/stty", ["quit", "undef", "eol", "^\\"], { stdio, sharesTerminal: true });
}
