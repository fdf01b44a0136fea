import { onAbort } from "../agent/abort.js";
import type { RunResult } from "../journal/result.js";
import type { RunContext } from "./context.js";
import { Countdown } from "./countdown.js";
import { type Action, decide } from "./decide.js";
import { failure } from "./failure.js";
import { saveCheckpoint } from "./files.js";
import { finish } from "./finish.js";
import { startIteration, takeTurns } from "./iterate.js";
import { outOfTime } from "./limits.js";
import { review, startStep } from "./review.js";
import { waitOutPause } from "./supervise.js";

/** The one loop. */
export async function drive(context: RunContext): Promise<RunResult> {
  const { control, recorder } = context;
  const stopListening = listenForStops(context);
  const fail = (error: unknown): void => control.cancel(failure(error));
  try {
    while (!recorder.state.result) {
      await waitOutPause(context).catch(fail);
      await Promise.all(decide(recorder.state).map((action) => perform(action, context).catch(fail)));
    }
    return recorder.state.result;
  } finally {
    stopListening();
  }
}

async function perform(action: Action, context: RunContext): Promise<void> {
  const { recorder } = context;
  switch (action.type) {
    case "saveStart":
      await saveCheckpoint(context, "", "start");
      return;
    case "startStep":
      return startStep(context, action.step);
    case "startIteration":
      return startIteration(context, action.step);
    case "converse":
      return takeTurns(context, action.step);
    case "review":
      return review(context, action.step);
    case "escalate": {
      const provider = context.routes.escalated?.current.provider.id ?? "";
      return recorder.emit(action.step.id, { type: "model.switched", provider, reason: "escalation" });
    }
    case "finishStep":
      return recorder.emit(action.step.id, { type: "step.finished", outcome: "completed" });
    case "finish":
      return finish(context, action.ending);
  }
}

/** A stop becomes a fact, so that `decide` alone ends the run. */
function listenForStops({ control, recorder }: RunContext): () => void {
  const { maxTime } = recorder.state.spec.settings;
  const clock = new Countdown(maxTime && maxTime - recorder.state.elapsedMs, () =>
    control.cancel(outOfTime(maxTime ?? 0)),
  );
  const unlink = onAbort(control.halted, () => {
    if (control.ending && !recorder.state.result) recorder.emit("", { type: "run.stopping", ...control.ending });
  });
  return () => {
    clock.stop();
    unlink();
  };
}
