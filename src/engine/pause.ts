import type { RunContext } from "./context.js";

export async function waitOutPause(context: RunContext, announce?: () => void): Promise<void> {
  const { authorship, control, recorder } = context;
  if (!control.paused || !recorder.state.files) return;
  await authorship.save("", "end");
  announce?.();
  recorder.emit("", { type: "run.paused" });
  await control.untilUnpaused();
  await authorship.saveAfterPause();
  recorder.emit("", { type: "run.unpaused" });
}
