import checkFailed from "#system-prompts/check-failed.md";
import cutShort from "#system-prompts/cut-short.md";
import iterationPrompt from "#system-prompts/iteration.md";
import objectionPrompt from "#system-prompts/objection.md";
import promiseMissed from "#system-prompts/promise-missed.md";
import promiseRejected from "#system-prompts/promise-rejected.md";
import stallWarning from "#system-prompts/stall-warning.md";
import taskPrompt from "#system-prompts/task.md";
import unansweredQuestion from "#system-prompts/unanswered-question.md";
import { unheard } from "../agent/news.js";
import { howToPromise } from "../agent/system-prompt.js";
import { fill } from "../agent/template.js";
import type { StepProgress } from "../journal/progress.js";
import type { RunState } from "../journal/state.js";
import type { AgentStep } from "../workflow/plain-loop.js";
import { stall } from "./breaker.js";
import { progressOf } from "./context.js";

/** An iteration's first message. What changes least comes first, for the prompt cache. */
export function briefing(
  state: RunState,
  step: AgentStep,
  { memory, fresh }: { memory: string; fresh: boolean },
): string {
  const progress = progressOf(state, step);
  const { settings } = state.spec;
  const failures = progress.latestChecks.filter((check) => !check.passed);
  const nearStall = stall(settings, progress, 1);
  const position = `${progress.iteration}${settings.maxIterations > 0 ? ` of at most ${settings.maxIterations}` : ""}`;
  return [
    fresh && fill(taskPrompt, { prompt: step.prompt }),
    ...unheard(state, step.id, fresh ? 0 : undefined),
    memory,
    ...failures.map(({ command, output }) => fill(checkFailed, { command, output })),
    aboutLastIteration(step, progress),
    nearStall && fill(stallWarning, { evidence: nearStall.detail }),
    fill(iterationPrompt, { position }),
  ]
    .filter(Boolean)
    .join("\n\n");
}

function aboutLastIteration(step: AgentStep, { ended, last }: StepProgress): string | undefined {
  if (!last || !ended) return undefined;
  if (last.objection) return fill(objectionPrompt, { objection: last.objection });
  if (last.outcome === "rejected") return fill(promiseRejected);
  if (ended.cause !== "reply") return fill(cutShort, { cause: ended.cause.replaceAll("_", " ") });
  if (ended.text.toLowerCase().includes(step.promise.toLowerCase())) {
    return fill(promiseMissed, { howToPromise: howToPromise(step) });
  }
  return /[?？]/.test(ended.text.slice(-200)) ? fill(unansweredQuestion) : undefined;
}
