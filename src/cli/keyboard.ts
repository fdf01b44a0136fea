import { createInterface, type Interface } from "node:readline";
import type { ControlledRun } from "../run/launch.js";
import { statusFields } from "../run/process-identity.js";
import type { ProgressView } from "./terminal/progress.js";

/** A typed line steers the run, Ctrl+\ pauses it, and Enter goes on. Returns the way to stop listening. */
export function listenToKeyboard({ control, handle }: ControlledRun, view: ProgressView): () => void {
  let lines: Interface | undefined;
  let isDone = false;

  // A background job that reads its terminal is stopped by the system, so ask again whenever the job is continued.
  async function followForeground(): Promise<void> {
    lines?.close();
    lines = undefined;
    if (!(await isInForeground()) || isDone || lines) return;
    // The terminal's own line editing stays on, so Ctrl+C and Ctrl+\ remain signals.
    lines = createInterface({ input: process.stdin, terminal: false });
    lines.on("error", () => lines?.close());
    lines.on("line", (line) => {
      if (line.trim()) handle.steer(line.trim());
      control.unpause();
    });
  }

  function togglePause(): void {
    if (control.paused) control.unpause();
    else {
      view.say(["yellow", "Pausing after the step under way."]);
      control.pause();
    }
  }

  process.on("SIGQUIT", togglePause).on("SIGCONT", followForeground);
  void followForeground();
  return () => {
    isDone = true;
    process.off("SIGQUIT", togglePause).off("SIGCONT", followForeground);
    lines?.close();
  };
}

async function isInForeground(): Promise<boolean> {
  if (process.platform === "linux") {
    const [, , group, , , terminalGroup] = await statusFields(process.pid);
    return group === terminalGroup;
  }
  const { execa } = await import("execa");
  return (
    (await execa("/bin/ps", ["-o", "stat=", "-p", String(process.pid)], { reject: false })).stdout?.includes("+") ===
    true
  );
}
