import { recordInMemory } from "../agent/memory.js";
import { deliveryOf } from "../journal/delivery.js";
import { keptLines } from "../journal/kept.js";
import { type Ending, INVALID_USAGE, noProof, REVIEW, type RunResult, type StepReport } from "../journal/result.js";
import { isBetter } from "../journal/scores.js";
import { detailsOf, knownCost } from "../journal/spend.js";
import type { RunState } from "../journal/state.js";
import { agentSteps, isClosing } from "../workflow/steps.js";
import { lastCautions } from "./cautions.js";
import { changedByRun } from "./changes.js";
import type { FileParts, RunContext } from "./context.js";
import type { FinalProof } from "./final-proof.js";
import { leftRunningLines } from "./left-running.js";
import { stoppedLine } from "./memory-log.js";
import { filesOf } from "./position.js";
import { saveAndProtect } from "./put-back.js";

type Parts = FileParts &
  Pick<
    RunContext,
    "env" | "memory" | "members" | "suggestCheck" | "resultsDir" | "readInbox" | "release" | "leaveWorktree"
  >;

type FileFacts = Pick<RunResult, "filesChanged"> & Partial<FinalProof>;

/** Never throws: whatever went wrong, the run gets a result. */
export async function finish(context: Parts, ending: Ending): Promise<void> {
  const { recorder, workspace } = context;
  const services = await workspace.shell.leaveServices();
  const notify = (what: string) => (error: Error) =>
    recorder.emit("", { type: "notice", text: `${what} ${error.message}` });
  const settled = await settleFiles(context, ending).catch(notify("The last checkpoint was not saved."));
  const { lines = [], ...files } = settled ?? {};
  const cautions = await lastCautions(context, ending).catch(() => []);
  const hadChecks = recorder.state.baselines.length > 0 || recorder.state.spec.goal.checks.length > 0;
  const [suggestedCheck] = await Promise.all([
    hadChecks ? undefined : context.suggestCheck().catch(() => undefined),
    context.release().catch(notify("Cleaning up failed.")),
  ]);
  const isDone = ending.status === "completed" || ending.reason === INVALID_USAGE;
  const worktree = await context
    .leaveWorktree(isDone && services.length === 0)
    .catch(notify("The worktree was not removed."));

  const { state } = recorder;
  const delivery = deliveryOf(state);
  const { question, ...how } = ending;
  const result: RunResult = {
    runId: state.runId,
    ...how,
    verified: false,
    proof: noProof(),
    iterations: Object.values(state.members).reduce((sum, { iterations }) => sum + iterations, state.iterations),
    text: question ?? state.text,
    filesChanged: state.files?.touched ?? [],
    changedTests: [],
    ...files,
    usage: state.usage,
    costUsd: knownCost(state),
    ...detailsOf(state),
    steps: stepReports(state),
    tasks: state.tasks,
    findings: agentSteps(state.spec.workflow).some(({ reports }) => reports) ? state.findings : undefined,
    race: state.values.race,
    git: delivery && { ...delivery, worktree: worktree || undefined },
    sandbox: state.spec.sandbox,
    bestIteration: ending.status === "completed" || ending.reason === REVIEW ? undefined : betterIteration(state),
    suggestedCheck,
  };
  if (result.verified) result.detail = result.detail.replace(/\.$/, ", and the checks passed.");
  // A stall quotes the last refusal, whose doubts the proof lists anyway.
  const listed = new Set(result.proof.doubts.map(({ detail }) => detail));
  const own = result.detail.split("\n").filter((line, index) => index === 0 || !listed.has(line));
  const running = leftRunningLines(services, workspace.tempDir);
  // A run that completed did without them, and the report still lists them.
  const withheld = ending.status === "completed" ? [] : state.withheld;
  const unsaid = state.cautions.filter((text) => !own.includes(text));
  result.detail = [...own, ...lines, ...withheld, ...unsaid, ...keptLines(state), ...cautions, ...running].join("\n");
  recorder.emit("", { type: "run.finished", result });
}

async function settleFiles(context: Parts, ending: Ending): Promise<FileFacts | undefined> {
  const { checkpoints, recorder, workspace } = context;
  if (!recorder.state.files) return undefined;
  await workspace.stopJobs();
  if (recorder.state.spec.settings.protect.length > 0) await saveAndProtect(context, "");
  await context.authorship.save("", "end");

  const { state } = recorder;
  const files = filesOf(state);
  for (const { phase, iteration, startedFrom } of Object.values(state.progress)) {
    if (phase === "idle") continue;
    const changed = await changedByRun(checkpoints, files, startedFrom);
    await recordInMemory(context.memory, stoppedLine(state.runId, iteration, ending, changed));
  }
  const filesChanged = await changedByRun(checkpoints, files);
  if (state.baselines.length === 0 && !state.spec.settings.requireProof) return { filesChanged };
  return { filesChanged, ...(await (await import("./final-proof.js")).finalProof(context, ending)) };
}

export function stepReports({ totals }: RunState): StepReport[] {
  return [...totals]
    .filter(([path, { kind }]) => kind === "agent" || !path.split("/").some(isClosing))
    .map(([id, step]) => ({
      id,
      kind: step.kind,
      runs: step.runs,
      iterations: step.iterations,
      usage: step.usage,
      costUsd: knownCost(step),
      ...detailsOf(step),
    }));
}

function betterIteration({ best, latest }: RunState): number | undefined {
  return best && latest && isBetter(best, latest) ? best.iteration : undefined;
}
