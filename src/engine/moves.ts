import type { Handover } from "../journal/events.js";
import type { Ending } from "../journal/result.js";
import type { ActionStep, ApprovalStep, CommandStep, EachStep } from "../workflow/workflow.js";
import type { AgentAt, FlowAt, StepAt } from "./position.js";

/** One thing for the engine to do. Each ends by recording a fact, unless the run is stopped first. */
export type Move =
  | { type: "saveStart" | "startWorkflow" }
  | { type: "extendProof"; part: "tasks" | "probe" | "commit"; key: string }
  | { type: "startCycle"; within: FlowAt }
  | { type: "startStep" | "openStep"; at: StepAt }
  | { type: "startIteration" | "converse" | "review"; at: AgentAt }
  | { type: "escalate"; scope: string }
  | { type: "runCommand"; at: StepAt<CommandStep> }
  | { type: "runAction"; at: StepAt<ActionStep> }
  | { type: "askApproval"; at: StepAt<ApprovalStep>; question: string }
  | { type: "nextTask"; at: StepAt<EachStep> }
  | { type: "listReadyTasks"; at: StepAt }
  | { type: "startMember"; at: StepAt<ActionStep>; task: string }
  | { type: "awaitMember" }
  | { type: "finishTask"; at: StepAt<EachStep>; task: FlowAt; blocked?: Ending }
  | { type: "finishStep"; at: StepAt; handover: Handover }
  | { type: "finish"; ending: Ending };

/** A flow that is complete, or cannot go on. That ends a task where there is one, and otherwise the run. */
export type FlowEnd = { type: "endFlow"; blocked?: Ending };

export function finish(ending: Ending): Move {
  return { type: "finish", ending };
}

export function giveUp(blocked: Ending): FlowEnd {
  return { type: "endFlow", blocked };
}

export function finishStep(at: StepAt, outcome: string, payload = ""): Move {
  return { type: "finishStep", at, handover: { outcome, payload } };
}
