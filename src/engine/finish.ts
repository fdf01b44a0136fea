import { recordInMemory } from "../agent/memory.js";
import { changedTestFiles } from "../checks/audit.js";
import type { Ending, RunResult } from "../journal/result.js";
import { isBetter, scoreOf } from "../journal/scores.js";
import { iterationCount, knownCost, type RunState } from "../journal/state.js";
import { questionIn } from "./completion.js";
import { filesOf, type RunContext } from "./context.js";
import { changedByRun, changedPaths, saveAndProtect, saveCheckpoint } from "./files.js";
import { stoppedLine } from "./trail.js";

type FileFacts = Pick<RunResult, "filesChanged" | "changedTests" | "verified">;

/** Never throws: whatever went wrong, the run gets a result. */
export async function finish(context: RunContext, ending: Ending): Promise<void> {
  const { recorder } = context;
  const notify = (what: string) => (error: Error) =>
    recorder.emit("", { type: "notice", text: `${what} ${error.message}` });
  const files = await settleFiles(context, ending).catch(notify("The last checkpoint was not saved."));
  await context.release().catch(notify("Cleaning up failed."));
  const hadChecks = recorder.state.spec.workflow.steps.some(({ checks }) => checks.length > 0);
  const suggestedCheck = hadChecks ? undefined : await context.detectCheck().catch(() => undefined);

  const { state } = recorder;
  const result: RunResult = {
    runId: state.runId,
    ...ending,
    verified: false,
    iterations: iterationCount(state),
    text: ending.status === "needs_input" ? questionIn(state.text) : state.text,
    filesChanged: state.files?.touched ?? [],
    changedTests: [],
    ...files,
    usage: state.usage,
    costUsd: knownCost(state),
    sandbox: state.spec.sandbox,
    bestIteration: ending.status === "completed" ? undefined : betterIteration(state),
    suggestedCheck,
  };
  if (result.verified) result.detail = "The model gave its promise, and the checks passed.";
  recorder.emit("", { type: "run.finished", result });
}

async function settleFiles(context: RunContext, ending: Ending): Promise<FileFacts | undefined> {
  const { checkpoints, recorder, workspace } = context;
  if (!recorder.state.files) return undefined;
  await workspace.stopJobs();
  if (recorder.state.spec.settings.protect.length > 0) await saveAndProtect(context, "");
  await saveCheckpoint(context, "", "end");

  const { state } = recorder;
  const files = filesOf(state);
  const progress = Object.values(state.progress).at(-1);
  if (progress?.phase === "conversing" || progress?.phase === "reviewing") {
    const changed = await changedPaths(checkpoints, progress.startedFrom, files.last.commit);
    await recordInMemory(context.memory, stoppedLine(state.runId, progress.iteration, ending, changed));
  }
  const filesChanged = await changedByRun(checkpoints, files);
  if (!progress || progress.baseline.length === 0) return { filesChanged, changedTests: [], verified: false };

  const { baseline, last } = progress;
  const changedTests = await changedTestFiles({
    workspace,
    checkpoints,
    startCommit: files.originals,
    finalCommit: files.last.commit,
    baseline,
  });
  const checked = ending.status === "completed" && last?.checks ? last.commit : undefined;
  const verified = checked !== undefined && (await changedPaths(checkpoints, checked, files.last.commit)).length === 0;
  return { filesChanged, changedTests, verified };
}

function betterIteration({ best, progress }: RunState): number | undefined {
  const latest = Object.values(progress).at(-1);
  if (!best || !latest || latest.latestChecks.length === 0) return undefined;
  return isBetter(best, scoreOf(latest.iteration, "", latest.latestChecks)) ? best.iteration : undefined;
}
