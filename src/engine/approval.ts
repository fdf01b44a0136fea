import type { Fact } from "../journal/events.js";
import { entryOf } from "../journal/flow-progress.js";
import { parentScope } from "../journal/scope.js";
import type { RunState } from "../journal/state.js";
import { ANSWERED, approves, takesAnyAnswer } from "../workflow/approval.js";
import type { ApprovalStep, Flow } from "../workflow/workflow.js";
import type { RunContext } from "./context.js";

type Parts = Pick<RunContext, "recorder" | "control" | "authorship">;

export interface OpenApproval {
  step: ApprovalStep;
  scope: string;
}

/** Unattended, the run ends with the question, and a resume answers it. */
export async function askApproval(context: Parts, approval: OpenApproval, question: string): Promise<void> {
  const { control, recorder } = context;
  const { step, scope } = approval;
  const anyAnswer = takesAnyAnswer(step) || undefined;
  if (!control.isAttended) {
    const other = anyAnswer ? " To answer instead, add -p TEXT." : "";
    const detail = `The step ${step.id} waits for your approval. Resuming the run gives it.${other}`;
    return control.halt({ status: "needs_input", reason: "approval", detail, question });
  }
  const answer = await control.ask(anyAnswer === true, (open) =>
    waitOutPause(context, () => {
      open();
      recorder.emit(scope, { type: "approval.asked", question, anyAnswer });
    }),
  );
  if (recorder.state.stopping) return;
  recorder.emit(scope, approves(answer) ? { type: "approval.given" } : answered(recorder.state, approval));
}

export function answered({ flows }: RunState, { step, scope }: OpenApproval): Fact {
  const payload = entryOf(flows, parentScope(scope))?.last?.payload ?? "";
  return { type: "step.finished", step: step.id, outcome: ANSWERED, payload };
}

/** The approval step that the run stands at, if it does. */
export function openApproval(state: RunState, flow: Flow = state.spec.workflow, within = ""): OpenApproval | undefined {
  const scope = entryOf(state.flows, within)?.open;
  const progress = scope === undefined ? undefined : entryOf(state.progress, scope);
  const step = flow.steps.find(({ id }) => id === progress?.step);
  if (step?.kind === "each" && progress?.list.open) return openApproval(state, step, progress.list.open);
  return step?.kind === "approval" && scope !== undefined ? { step, scope } : undefined;
}

/** Whether the run stands at a question that nothing but a yes answers. */
export function needsYes(state: RunState): boolean {
  const step = openApproval(state)?.step;
  return step !== undefined && !takesAnyAnswer(step) && !isStoredPlanQuestion(state, step);
}

/** Runs of `plan` were once recorded with no route for the answers that they ask for. */
function isStoredPlanQuestion({ spec }: RunState, { id, prompt }: ApprovalStep): boolean {
  if (spec.goal.workflow !== "plan") return false;
  return id === "answers" ? prompt === "{{payload}}" : id === "accept" && prompt.endsWith("or say what to change.");
}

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
