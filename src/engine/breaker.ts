import type { ConversationEnd } from "../journal/events.js";
import { type FlowProgress, idleCyclesAfter } from "../journal/flow-progress.js";
import type { StepProgress } from "../journal/progress.js";
import { describeRefusal, type RecordedRefusal, type RunRefusals } from "../journal/refusals.js";
import type { Ending } from "../journal/result.js";
import type { Settings } from "../options/contract.js";
import { abbreviate, formatList, plural } from "../units.js";
import type { AgentStep, Flow } from "../workflow/workflow.js";

const MOST_REFUSED_ITERATIONS = 3;
/** One task that is refused says little about the others. */
const MOST_REFUSED_TASKS = 3;
const AFTER_REFUSALS =
  "The model or its content filter refused the work: resume with another --model or a --fallback, or start again with a task and notes that the service allows.";

const DIAGNOSES: Partial<Record<ConversationEnd, string>> = {
  context_overflow:
    "The conversation overflowed the model's window: shorten the task, use a model with more room, or set --context-window.",
  refusal: AFTER_REFUSALS,
  empty_replies: "The model kept sending empty replies: try another model.",
  cut_off: "The model's replies kept hitting its output limit: lower --reasoning, or try another model.",
  bad_calls: "The model could not form a valid tool call: try --tool-protocol text, or another model.",
  repeating: "The model kept repeating one call.",
  timeout: "The last iteration ran into --iteration-timeout.",
  max_steps: "The last iteration ran into --max-steps.",
};

/** The ending for a step that is stuck. With `slack` 1, for one that is a single iteration short of that. */
export function stall(settings: Settings, step: AgentStep, progress: StepProgress, slack = 0): Ending | undefined {
  if (step.readOnly || step.runs !== undefined) return undefined;
  const { unchanged, sameFailure, flips } = progress.streaks;
  const reached = (streak: number, most: number): boolean => most > 0 && streak > 0 && streak + slack >= most;
  if (reached(unchanged, settings.maxUnchanged)) {
    return stalled("no_change", `No file changed in the last ${plural(unchanged, "iteration")}.`);
  }
  if (reached(flips, settings.maxFlips)) {
    const files = formatList(progress.last?.filesChanged ?? []);
    return stalled("flipping", `The files went back and forth between two states ${plural(flips, "time")}: ${files}.`);
  }
  if (reached(sameFailure, settings.maxSameFailures)) {
    return stalled(
      "same_failure",
      `The checks failed in the same way in the last ${plural(sameFailure, "iteration")}.`,
    );
  }
  return undefined;
}

/** The ending for a step that gets nothing but refusals. No setting turns it off, and it holds for every kind of step. */
export function refusedStep({ refusals, streaks }: StepProgress): Ending | undefined {
  return streaks.refused >= MOST_REFUSED_ITERATIONS ? refused(streaks.refused, refusals.last) : undefined;
}

/** The ending for a run in which task after task has had no reply. */
export function refusedRun({ iterations, last }: RunRefusals): Ending | undefined {
  return iterations >= MOST_REFUSED_ITERATIONS * MOST_REFUSED_TASKS ? refused(iterations, last) : undefined;
}

function refused(iterations: number, last: RecordedRefusal | undefined): Ending {
  const lines = [
    `The last ${iterations} iterations ended in a refusal.`,
    last && describeRefusal(last),
    AFTER_REFUSALS,
  ];
  return stalled("refusal", lines.filter(Boolean).join("\n"));
}

/** The ending for steps that keep handing over to each other while nothing changes. */
export function idleCycles({ maxUnchanged }: Settings, flow: FlowProgress): Ending | undefined {
  const idle = idleCyclesAfter(flow);
  if (maxUnchanged === 0 || idle < maxUnchanged) return undefined;
  return stalled("no_change", `No file changed in the last ${plural(idle, "cycle")}.`);
}

/** Adds what a person needs in order to see why. */
export function withEvidence(ending: Ending, { ended, last, latestChecks }: StepProgress): Ending {
  const failed = latestChecks.find((check) => !check.passed);
  const failure = failed ? `$ ${failed.command}\n${failed.output}` : last?.objection;
  const evidence = [ending.detail, ended && DIAGNOSES[ended.cause], failure?.split("\n", 20).join("\n")];
  return { ...ending, detail: evidence.filter(Boolean).join("\n") };
}

/** The step of a workflow whose own command failed in this cycle. The model cannot mend one that is mistyped. */
export function failedCommand({ steps }: Flow, { thisCycle: { failed } }: FlowProgress) {
  const step = steps.find(({ id }) => id === failed?.step);
  const commands = (step?.kind === "parallel" ? step.steps : [step]).flatMap((each) =>
    each?.kind === "command" && (each === step || failed?.payload.includes(`## ${each.id}: failed`)) ? each : [],
  );
  return failed && commands[0] && { id: commands[0].id, run: commands[0].run, account: failed.payload };
}

/** For a flow that went round until it was stopped: what kept sending it back. */
export function withFailedCommand(ending: Ending, flow: Flow, progress: FlowProgress): Ending {
  const failed = failedCommand(flow, progress);
  if (!failed) return ending;
  const lines = failed.account.split("\n").flatMap((line) => abbreviate(line, 200) || []);
  const gist = lines.length > 15 ? [...lines.slice(0, 7), "[...]", ...lines.slice(-7)] : lines;
  return { ...ending, detail: [`${ending.detail} The step ${failed.id} still fails:`, ...gist].join("\n") };
}

function stalled(reason: string, detail: string): Ending {
  return { status: "stalled", reason, detail };
}
