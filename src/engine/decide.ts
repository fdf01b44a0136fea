import { mergeKey } from "../journal/delivery.js";
import { entryOf } from "../journal/flow-progress.js";
import type { Ending } from "../journal/result.js";
import { childScope } from "../journal/scope.js";
import type { RunState } from "../journal/state.js";
import { plural } from "../units.js";
import { successOf } from "../workflow/outcomes.js";
import { PR_STEP, STALE, TICK_STEP } from "../workflow/steps.js";
import { type ActionStep, type EachStep, OUTCOME, type ParallelStep } from "../workflow/workflow.js";
import { decideAgent } from "./decide-agent.js";
import { stopForOldFailure } from "./decide-closing.js";
import { decideNextStep, isStale } from "./decide-next.js";
import { type FlowEnd, finish, finishStep, type Move } from "./moves.js";
import { type FlowAt, flowOf, progressOf, type StepAt } from "./position.js";
import { fillIn } from "./variables.js";

type Decision = Move[] | FlowEnd;

/** These record a verdict that is already in, so success on the last allowed iteration counts, whatever stops the run. */
const VERDICTS: readonly Move["type"][] = ["finishStep", "finishTask"];

/** What comes next. It has no I/O and no clock. */
export function decide(state: RunState): Move[] {
  if (state.result) return [];
  const moves = decideRun(state);
  const isVerdict = (move: Move): boolean =>
    move.type === "finish" ? ["completed", "needs_input"].includes(move.ending.status) : VERDICTS.includes(move.type);
  // A failure may have come from the very move that would be tried again.
  const mayGoOn = !state.stopping || (state.stopping.status !== "failed" && moves.every(isVerdict));
  return mayGoOn ? moves : [finish(state.stopping as Ending)];
}

function decideRun(state: RunState): Move[] {
  if (!state.files) return [{ type: "saveStart" }];
  if (!entryOf(state.flows, "")) return [{ type: "startWorkflow" }];
  const decision = decideFlow(state, { flow: state.spec.workflow, scope: "", path: "" });
  return Array.isArray(decision) ? decision : [finish(decision.blocked ?? completed(state))];
}

function decideFlow(state: RunState, within: FlowAt): Decision {
  const { open } = flowOf(state, within);
  if (open === undefined) return alone(decideNextStep(state, within));
  const { step: id, path } = progressOf(state, { scope: open } as StepAt);
  const step = [...within.flow.steps, ...(within.flow.closing ?? [])].find((candidate) => candidate.id === id);
  if (!step) throw new Error(`The workflow has no step "${id}".`);
  return decideStep(state, { step, scope: open, path, within });
}

function decideStep(state: RunState, at: StepAt): Decision {
  const { step } = at;
  const progress = progressOf(state, at);
  const needsOpening = step.gate || (step.kind === "agent" && (step.consumes || step.checks || step.holdTests));
  if (needsOpening && !progress.opened) return [{ type: "openStep", at }];
  switch (step.kind) {
    case "agent":
      return alone(decideAgent(state, { ...at, step }));
    case "command":
      return [{ type: "runCommand", at: { ...at, step } }];
    case "action":
      // A merge that was cut off is written to its end before anything is proven.
      if (step.id === PR_STEP && !state.values["git.merge"] && isStale(state, at.within))
        return [finishStep(at, STALE)];
      return [
        step.action === "merge" ? decideMerge(state, { ...at, step }) : { type: "runAction", at: { ...at, step } },
      ];
    case "approval":
      if (progress.approved) return [finishStep(at, OUTCOME.done, flowOf(state, at.within).last?.payload)];
      return [{ type: "askApproval", at: { ...at, step }, question: fillIn(state, at, step.prompt) }];
    case "each":
      return decideEach(state, { ...at, step });
    case "parallel":
      return decideParallel(state, { ...at, step });
  }
}

/** Under `--parallel`: keeps every place filled until the member for the task in hand has ended, then merges its work. */
function decideMerge(state: RunState, at: StepAt<ActionStep>): Move {
  const { members, ready } = state.schedule;
  const { assignment, origin } = flowOf(state, at.within);
  const own = assignment?.task.id ?? "";
  if (members.get(own) === "ended" || state.values[mergeKey(own, origin)]?.conflicts) return { type: "runAction", at };
  if (ready?.scope !== at.scope) return { type: "listReadyTasks", at };
  const working = [...members.values()].filter((status) => status === "working").length;
  const task = [own, ...ready.tasks].find((id) => !members.has(id));
  const hasRoom = working < (state.spec.goal.parallel ?? 1);
  return task !== undefined && hasRoom ? { type: "startMember", at, task } : { type: "awaitMember" };
}

function decideEach(state: RunState, at: StepAt<EachStep>): Move[] {
  const { open } = progressOf(state, at).list;
  if (open === undefined) return [{ type: "nextTask", at }];
  const task = { flow: at.step, scope: open, path: at.path };
  const decision = decideFlow(state, task);
  if (Array.isArray(decision)) return decision;
  // A task that is ticked cannot be set aside, so whatever keeps it from being committed stops the run.
  if (decision.blocked && flowOf(state, task).activations[TICK_STEP]) return [finish(decision.blocked)];
  const stop = decision.blocked && stopForOldFailure(flowOf(state, task), decision.blocked);
  if (stop) return [finish(stop)];
  return [{ type: "finishTask", at, task, blocked: decision.blocked }];
}

function decideParallel(state: RunState, at: StepAt<ParallelStep>): Decision {
  const { branches } = progressOf(state, at);
  const decisions = at.step.steps
    .filter(({ id }) => !entryOf(branches, id))
    .map((step): Decision => {
      const branch = {
        ...at,
        step,
        scope: childScope(at.scope, step.id),
        path: childScope(at.path, step.id),
        group: at.step,
      };
      return entryOf(state.progress, branch.scope) ? decideStep(state, branch) : [{ type: "startStep", at: branch }];
    });
  if (decisions.length === 0) return [joinBranches(state, at)];
  // Only conversations and commands run together. The rest saves or judges the files, which needs them to hold still.
  const isLong = (decision: Decision): decision is Move[] =>
    Array.isArray(decision) && decision.every(({ type }) => type === "converse" || type === "runCommand");
  const ends = (decision: Decision): boolean => !Array.isArray(decision) || decision[0]?.type === "finish";
  const short = decisions.filter((decision) => !isLong(decision));
  return short.find((decision) => !ends(decision)) ?? short[0] ?? decisions.filter(isLong).flat();
}

function joinBranches(state: RunState, at: StepAt<ParallelStep>): Move {
  const { branches } = progressOf(state, at);
  const ended = at.step.steps.map((step) => ({
    step,
    ...(entryOf(branches, step.id) ?? { outcome: "", payload: "" }),
  }));
  const fine = [OUTCOME.skipped, OUTCOME.ran] as string[];
  const other = ended.find(({ step, outcome }) => outcome !== successOf(step) && !fine.includes(outcome));
  const payloads = ended.map(({ step, outcome, payload }) => `## ${step.id}: ${outcome}\n\n${payload}`.trim());
  return finishStep(at, other?.outcome ?? OUTCOME.done, payloads.join("\n\n"));
}

function completed({ spec, tasks }: RunState): Ending {
  const ending = { status: "completed", reason: "promise" } as const;
  if (spec.goal.race) return { ...ending, reason: "race", detail: "The winner's work was applied." };
  if (!spec.goal.workflow && !spec.goal.tasks) return { ...ending, detail: "The model gave its promise." };
  if (spec.goal.workflow) return { ...ending, reason: "workflow", detail: "The workflow reached its end." };
  const detail =
    tasks.length > 0 ? `No task is left; this run did ${plural(tasks.length, "task")}.` : "No task was left to do.";
  return { ...ending, reason: "tasks", detail };
}

function alone(decision: Move | FlowEnd): Decision {
  return decision.type === "endFlow" ? decision : [decision];
}
