import { visibleText } from "../../providers/messages.js";
import type { IterationContext } from "../agent/context.js";
import { tell } from "../agent/news.js";
import { renderPrompt } from "../prompts.js";
import { isClosing } from "../workflow/steps.js";
import { changedByRun } from "./changes.js";
import { readSignal } from "./completion.js";
import type { RunContext } from "./context.js";
import { exhaustedBudget } from "./limits.js";
import { type AgentAt, type FlowAt, filesOf, flowOf, progressOf, stepChecks } from "./position.js";

type Parts = Pick<RunContext, "recorder" | "checkpoints" | "authorship" | "outsideTools">;

/**
 * A promise with no change, under checks that pass anyway, is questioned once for each task. That is done in the same
 * conversation, so it costs one request and no iteration. Returns whether the model was asked.
 */
export async function questionIdleClaim(context: Parts, at: AgentAt, iteration: IterationContext): Promise<boolean> {
  const { checkpoints, recorder } = context;
  const { state } = recorder;
  const { step } = at;
  const { assignment, baseline, origin, questioned } = flowOf(state, at.within);
  const { conversation, maxSteps, scope } = iteration;
  const isFirstWork = assignment !== undefined || state.tasks.length === 0;
  if (questioned || !step.verify || step.readOnly || at.group || isClosing(step.id) || !isFirstWork) return false;
  const isGreen = baseline.every(({ passed }) => passed) || state.spec.settings.allowOldFailures;
  if (stepChecks(state, at).length === 0 || !isGreen || !conversation.openTurn) return false;
  if (readSignal(visibleText(conversation.openTurn.message), step) !== "promise") return false;
  if (hasWorkedOutside(context, at.within)) return false;
  // The question must not be what ends the run.
  if (state.stopping || exhaustedBudget(state, at) || (maxSteps > 0 && progressOf(state, at).turns >= maxSteps))
    return false;

  const own = [...(assignment?.listFiles ?? []), assignment?.logFile];
  await context.authorship.save(scope);
  const changed = await changedByRun(checkpoints, filesOf(recorder.state), origin);
  if (changed.some((path) => !own.includes(path))) return false;
  recorder.emit(scope, { type: "claim.questioned" });
  tell(iteration, renderPrompt("claim-unchanged"));
  return true;
}

/** What such a tool does in a database or a tracker changes no file, and is work all the same. So is a kept service. */
export function hasWorkedOutside({ outsideTools, recorder }: Parts, within: FlowAt): boolean {
  const tools = recorder.state.spec.settings.keepServices ? [...outsideTools, "run_command"] : outsideTools;
  return flowOf(recorder.state, within).toolsUsed.some((name) => tools.includes(name));
}
