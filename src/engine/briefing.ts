import { unheard } from "../agent/news.js";
import { howToPromise } from "../agent/system-prompt.js";
import type { Assignment, ConversationEnd } from "../journal/events.js";
import type { StepProgress } from "../journal/progress.js";
import type { RunState } from "../journal/state.js";
import { renderPrompt } from "../prompts.js";
import { formatList } from "../units.js";
import { isClosing } from "../workflow/steps.js";
import { variablesIn } from "../workflow/variables.js";
import { type AgentStep, OUTCOME } from "../workflow/workflow.js";
import { stall } from "./breaker.js";
import { waitsForSignal } from "./decide-agent.js";
import { iterationLimit } from "./limits.js";
import { type AgentAt, flowOf, progressOf, stepChecks, taskChecks } from "./position.js";
import { fillIn } from "./variables.js";

type Part = string | false | undefined;

interface Known {
  memory: string;
  budget?: string;
  /** What a conversation that goes on has no need of. */
  fresh?: { where: string; lastTime?: string };
}

const ADVICE: Record<Exclude<ConversationEnd, "reply" | "hand_over">, string> = {
  max_steps: "cut-by-steps",
  timeout: "cut-by-timeout",
  context_overflow: "cut-by-window",
  refusal: "cut-by-refusal",
  empty_replies: "cut-by-empty-replies",
  cut_off: "cut-by-output-limit",
  bad_calls: "cut-by-bad-calls",
  repeating: "cut-by-repeats",
  price_tier: "cut-by-price",
};

/** An iteration's first message. What changes least comes first, for the prompt cache. */
export function briefing(
  state: RunState,
  at: AgentAt,
  { budget, memory, fresh }: Known,
): { shared: string; own: string } {
  const { step } = at;
  const progress = progressOf(state, at);
  const { settings } = state.spec;
  const own = stepChecks(state, at);
  const failures = progress.latestChecks.filter(({ command, passed }) => !passed && own.includes(command));
  const isFromStart = (startedAt?: number): boolean =>
    flowOf(state, at.within).baseline.some((check) => check.startedAt === startedAt);
  const nearStall = stall(settings, step, progress, 1);
  const most = iterationLimit(settings, step);
  const remark = aboutLastIteration(step, progress);
  // Small models describe the work instead of doing it, until they are asked for the call.
  const onlyTalked = progress.last && progress.ended?.cause === "reply" && progress.ended.turns === 1;
  const [ofRun, ofTask] = fresh ? assignmentOf(state, at) : [[], []];
  // Later tasks repeat the first part, and later iterations both. The longer one decides which is worth caching.
  const isRunsLonger = joined(ofRun).length > joined(ofTask).length;
  const parts: Part[] = [
    ...(isRunsLonger ? ofTask : []),
    ...unheard(state, at.scope, fresh ? 0 : undefined),
    fresh?.where,
    memory,
    fresh?.lastTime,
    ...failures.map(({ command, output, startedAt }) =>
      renderPrompt(isFromStart(startedAt) ? "check-failed-already" : "check-failed", {
        command,
        output: progress.refusals.wasOpeningRefused ? renderPrompt("output-withheld") : output,
      }),
    ),
    remark,
    nearStall && renderPrompt("stall-warning", { evidence: nearStall.detail }),
    renderPrompt("iteration", { position: `${progress.attempts}${most > 0 ? ` of at most ${most}` : ""}` }),
    budget,
    onlyTalked && (failures.length > 0 || !remark) && `${renderPrompt("no-call")} ${renderPrompt("first-call")}`,
  ];
  return { shared: joined(isRunsLonger ? ofRun : [...ofRun, ...ofTask]), own: joined(parts) };
}

function joined(parts: readonly Part[]): string {
  return parts.filter(Boolean).join("\n\n");
}

function assignmentOf(state: RunState, at: AgentAt): [ofRun: Part[], ofTask: Part[]] {
  const { step } = at;
  const { prompt: goal } = state.spec.goal;
  const { assignment, last } = flowOf(state, at.within);
  const uses = (name: string): boolean => !step.literal && variablesIn(step.prompt).includes(name);
  const isNews = last && last.payload !== "" && last.outcome !== OUTCOME.stopped;
  const checks = taskChecks(state, at).map((command) => `$ ${command}`);
  const ofRun = [
    goal !== "" && goal !== step.prompt && !uses("prompt") && renderPrompt("goal", { prompt: goal }),
    assignment?.background && renderPrompt("list-background", { background: assignment.background }),
  ];
  const ofTask = [
    renderPrompt("task", { prompt: step.literal ? step.prompt : fillIn(state, at, step.prompt) }),
    ...(assignment ? aboutTask(assignment) : []),
    checks.length > 0 && renderPrompt("list-checks", { commands: checks.join("\n") }),
    step.consumes && renderPrompt("consumes", { globs: step.consumes.join(", ") }),
    step.produces && !step.lenientFiles && renderPrompt("produces", { globs: step.produces.join(", ") }),
    isNews &&
      !uses("payload") &&
      renderPrompt("handed-over", {
        step: isClosing(last.step) ? "the runtime" : last.step,
        event: last.outcome,
        payload: last.payload,
      }),
  ];
  return [ofRun, ofTask];
}

function aboutTask({ task, listFiles, logFile }: Assignment): Part[] {
  return [
    renderPrompt("list-task", { id: task.id, text: task.text.trim(), files: formatList(listFiles, 3) || "the list" }),
    task.requiredFiles.length > 0 && renderPrompt("produces", { globs: task.requiredFiles.join(", ") }),
    logFile && renderPrompt("list-log", { file: logFile }),
  ];
}

function aboutLastIteration(step: AgentStep, { ended, last, refusals }: StepProgress): Part {
  if (!last || !ended) return undefined;
  if (last.objection) return renderPrompt("objection", { objection: last.objection });
  if (last.remark) return last.remark;
  if (last.outcome === "rejected") return renderPrompt("promise-rejected");
  if (ended.cause === "hand_over") return undefined;
  if (ended.cause !== "reply")
    return renderPrompt(ADVICE[ended.cause], { category: refusals.last?.category ?? "not given" });
  if (step.promise !== undefined && ended.text.toLowerCase().includes(step.promise.toLowerCase())) {
    return renderPrompt("promise-missed", { howToPromise: howToPromise(step) });
  }
  if (/[?？]/.test(ended.text.slice(-200))) return renderPrompt("unanswered-question");
  return step.promise === undefined && step.publishes && waitsForSignal(step) && renderPrompt("event-missed");
}
