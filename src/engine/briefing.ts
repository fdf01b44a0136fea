import checkFailed from "#system-prompts/check-failed.md";
import consumesPrompt from "#system-prompts/consumes.md";
import cutShort from "#system-prompts/cut-short.md";
import eventMissed from "#system-prompts/event-missed.md";
import firstCall from "#system-prompts/first-call.md";
import goalPrompt from "#system-prompts/goal.md";
import handedOver from "#system-prompts/handed-over.md";
import iterationPrompt from "#system-prompts/iteration.md";
import listBackground from "#system-prompts/list-background.md";
import listLog from "#system-prompts/list-log.md";
import listTask from "#system-prompts/list-task.md";
import noCall from "#system-prompts/no-call.md";
import objectionPrompt from "#system-prompts/objection.md";
import producesPrompt from "#system-prompts/produces.md";
import promiseMissed from "#system-prompts/promise-missed.md";
import promiseRejected from "#system-prompts/promise-rejected.md";
import stallWarning from "#system-prompts/stall-warning.md";
import taskPrompt from "#system-prompts/task.md";
import failingAtStart from "#system-prompts/tests-failing-at-start.md";
import unansweredQuestion from "#system-prompts/unanswered-question.md";
import { unheard } from "../agent/news.js";
import { howToPromise } from "../agent/system-prompt.js";
import { fill } from "../agent/template.js";
import type { Assignment } from "../journal/events.js";
import type { StepProgress } from "../journal/progress.js";
import type { RunState } from "../journal/state.js";
import { abbreviate, formatList } from "../units.js";
import { isClosing } from "../workflow/steps.js";
import { variablesIn } from "../workflow/variables.js";
import { type AgentStep, OUTCOME } from "../workflow/workflow.js";
import { stall } from "./breaker.js";
import { waitsForSignal } from "./decide-agent.js";
import { iterationLimit } from "./limits.js";
import { type AgentAt, flowOf, progressOf, stepChecks } from "./position.js";
import { fillIn } from "./variables.js";

type Part = string | false | undefined;

/** An iteration's first message. What changes least comes first, for the prompt cache. */
export function briefing(state: RunState, at: AgentAt, { memory, fresh }: { memory: string; fresh: boolean }): string {
  const { step } = at;
  const progress = progressOf(state, at);
  const { settings } = state.spec;
  const own = stepChecks(state, at);
  const failures = progress.latestChecks.filter(({ command, passed }) => !passed && own.includes(command));
  const nearStall = stall(settings, step, progress, 1);
  const most = iterationLimit(settings, step);
  const remark = aboutLastIteration(step, progress);
  // Small models describe the work instead of doing it, until they are asked for the call.
  const onlyTalked = progress.last && progress.ended?.cause === "reply" && progress.ended.turns === 1;
  const parts: Part[] = [
    ...(fresh ? assignmentOf(state, at) : []),
    ...unheard(state, at.scope, fresh ? 0 : undefined),
    fresh && own.length > 0 && aboutTheStart(state, at, own),
    memory,
    ...failures.map(({ command, output }) => fill(checkFailed, { command, output })),
    remark,
    nearStall && fill(stallWarning, { evidence: nearStall.detail }),
    fill(iterationPrompt, { position: `${progress.attempts}${most > 0 ? ` of at most ${most}` : ""}` }),
    onlyTalked && (failures.length > 0 || !remark) && `${fill(noCall)} ${fill(firstCall)}`,
  ];
  return parts.filter(Boolean).join("\n\n");
}

function assignmentOf(state: RunState, at: AgentAt): Part[] {
  const { step } = at;
  const { prompt: goal } = state.spec.goal;
  const { assignment, last } = flowOf(state, at.within);
  const uses = (name: string): boolean => !step.literal && variablesIn(step.prompt).includes(name);
  const isNews = last && last.payload !== "" && last.outcome !== OUTCOME.stopped;
  return [
    goal !== "" && goal !== step.prompt && !uses("prompt") && fill(goalPrompt, { prompt: goal }),
    assignment?.background && fill(listBackground, { background: assignment.background }),
    fill(taskPrompt, { prompt: step.literal ? step.prompt : fillIn(state, at, step.prompt) }),
    ...(assignment ? aboutTask(assignment) : []),
    step.consumes && fill(consumesPrompt, { globs: step.consumes.join(", ") }),
    step.produces && !step.lenientFiles && fill(producesPrompt, { globs: step.produces.join(", ") }),
    isNews &&
      !uses("payload") &&
      fill(handedOver, {
        step: isClosing(last.step) ? "the runtime" : last.step,
        event: last.outcome,
        payload: last.payload,
      }),
  ];
}

function aboutTheStart(state: RunState, at: AgentAt, own: readonly string[]): Part {
  const failed = flowOf(state, at.within).baseline.filter(({ command, passed }) => !passed && own.includes(command));
  const tests = failed.flatMap(({ command, failing, counts }) => {
    const more = (counts?.failed ?? 0) - (failing?.length ?? 0);
    return failing
      ? [...failing.map((id) => abbreviate(id, 160)), ...(more > 0 ? [`${more} more`] : [])]
      : `\`${command}\``;
  });
  return tests.length > 0 && fill(failingAtStart, { tests: tests.join(", ") });
}

function aboutTask({ task, listFiles, logFile }: Assignment): Part[] {
  return [
    fill(listTask, { id: task.id, text: task.text.trim(), files: formatList(listFiles, 3) || "the list" }),
    task.requiredFiles.length > 0 && fill(producesPrompt, { globs: task.requiredFiles.join(", ") }),
    logFile && fill(listLog, { file: logFile }),
  ];
}

function aboutLastIteration(step: AgentStep, { ended, last }: StepProgress): Part {
  if (!last || !ended) return undefined;
  if (last.objection) return fill(objectionPrompt, { objection: last.objection });
  if (last.remark) return last.remark;
  if (last.outcome === "rejected") return fill(promiseRejected);
  if (ended.cause !== "reply") return fill(cutShort, { cause: ended.cause.replaceAll("_", " ") });
  if (step.promise !== undefined && ended.text.toLowerCase().includes(step.promise.toLowerCase())) {
    return fill(promiseMissed, { howToPromise: howToPromise(step) });
  }
  if (/[?？]/.test(ended.text.slice(-200))) return fill(unansweredQuestion);
  return step.promise === undefined && step.publishes && waitsForSignal(step) && fill(eventMissed);
}
