import type { Supervisor } from "../agent/context.js";
import type { RunContext } from "./context.js";
import { wait } from "./control.js";
import type { Countdown } from "./countdown.js";
import { exhaustedBudget, hourlyWaitMs } from "./limits.js";
import { type AgentAt, iterationScope } from "./position.js";
import { guarded, saveAndProtect } from "./put-back.js";

export function superviseIteration(context: RunContext, at: AgentAt, clock: Countdown): Supervisor {
  const { control, recorder } = context;
  const scope = iterationScope(recorder.state, at);
  const supervisor: Supervisor = {
    catchUp: context.readInbox,
    wait: (ms) => clock.standStill(() => wait(ms, control.halted)),
    async mayAct() {
      if (control.paused) await clock.standStill(() => waitOutPause(context));
      return !recorder.state.stopping;
    },
    async mayRequest() {
      // A reply that cannot be written down would be paid for twice.
      await Promise.all([recorder.flush(), context.readInbox()]);
      if (!(await supervisor.mayAct()) || exhaustedBudget(recorder.state, at)) return false;
      const delayMs = hourlyWaitMs(recorder.state, recorder.now());
      const hold =
        delayMs > 0
          ? { delayMs }
          : await clock.standStill(async () => control.overseer?.beforeRequest?.(recorder.state));
      if (!hold) return !recorder.state.stopping;
      recorder.emit(scope, { type: "wait.started", reason: "max_calls_per_hour", ...hold });
      await supervisor.wait(hold.delayMs);
      return supervisor.mayRequest();
    },
    guard({ name, input }, work) {
      context.authorship.noteInput(input);
      return guarded(context, scope, work, { writes: context.outsideTools.includes(name) ? "anything" : [] });
    },
    async afterChanges() {
      if (recorder.state.spec.settings.protect.length > 0) await saveAndProtect(context, scope);
    },
  };
  return supervisor;
}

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
