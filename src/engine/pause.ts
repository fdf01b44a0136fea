import type { RunContext } from "./context.js";

type Parts = Pick<RunContext, "recorder" | "control" | "authorship">;

export async function waitOutPause(context: Parts, announce?: () => void): Promise<void> {
  const { authorship, control, recorder } = context;
  if (!control.paused || !recorder.state.files) return;
  await authorship.save("", "end");
  announce?.();
  recorder.emit("", { type: "run.paused" });
  await control.untilUnpaused();
  await authorship.saveAfterPause();
  recorder.emit("", { type: "run.unpaused" });
}
