import { recordInMemory } from "../agent/memory.js";
import type { IterationReport } from "../journal/events.js";
import { renderPrompt } from "../prompts.js";
import { formatList } from "../units.js";
import { OUTCOME } from "../workflow/workflow.js";
import { changedByRun } from "./changes.js";
import { reviewIn } from "./completion.js";
import type { FileParts, ProofParts, RunContext } from "./context.js";
import { trailLine } from "./memory-log.js";
import { missingFiles } from "./missing-files.js";
import { collectSignalFiles, signalOf } from "./outcomes.js";
import { type AgentAt, filesOf, flowOf, iterationScope, progressOf, stepChecks } from "./position.js";
import { prove } from "./prove.js";
import { listFiles, putBack, saveAndProtect } from "./put-back.js";
import { findNewChecks, resultOf, runChecks } from "./run-checks.js";
import { ownFiles } from "./step-tools.js";

type Parts = FileParts & ProofParts & Pick<RunContext, "memory" | "detectChecks">;

type Findings = Pick<IterationReport, "checks" | "objection" | "remark"> & { holds?: boolean };

/** Judges an iteration whose conversation has ended. If the run is cancelled meanwhile, a resume judges it afresh. */
export async function endIteration(context: Parts, at: AgentAt): Promise<void> {
  const { checkpoints, control, recorder, workspace } = context;
  const { step } = at;
  await collectSignalFiles(context, at);
  const { iteration, startedFrom } = progressOf(recorder.state, at);
  const scope = iterationScope(recorder.state, at);
  const { handover, remark } = signalOf(recorder.state, at);
  const claims = handover !== undefined && [OUTCOME.done, step.publishes?.[0]].includes(handover.outcome);

  // Nothing of the model's may still be changing files while its claim is tested.
  if (claims) await workspace.stopJobs();
  await saveAndProtect(context, scope);
  await keepReadOnly(context, at, scope);
  const work = filesOf(recorder.state).last;
  const filesChanged = await changedByRun(checkpoints, filesOf(recorder.state), startedFrom);
  if (claims) await findNewChecks(context, scope);
  const checked = stepChecks(recorder.state, at).length > 0 && (claims || filesChanged.length > 0);
  const { holds, ...findings }: Findings = claims
    ? await testClaim(context, at, scope)
    : checked
      ? await lookIn(context, at, scope)
      : {};
  if (control.cancelled.aborted && checked) return;

  const borneOut = !claims || holds;
  const ending = handover?.outcome === OUTCOME.blocked ? "blocked" : borneOut ? "completed" : "rejected";
  const report: IterationReport = {
    iteration,
    outcome: handover ? ending : "unfinished",
    tree: work.tree,
    commit: filesOf(recorder.state).last.commit,
    filesChanged,
    handover: borneOut ? handover : undefined,
    ...findings,
    remark: findings.remark ?? remark,
  };
  await recordInMemory(context.memory, trailLine(recorder.state, at, report));
  recorder.emit(scope, { type: "iteration.finished", ...report });
}

async function testClaim(context: Parts, at: AgentAt, scope: string): Promise<Findings> {
  const { recorder } = context;
  const { step, within } = at;
  const { baseline, ended, origin, published } = progressOf(recorder.state, at);
  const commands = stepChecks(recorder.state, at);
  const required = (step.verify && flowOf(recorder.state, within).assignment?.task.requiredFiles) || [];
  const unproduced = await missingFiles(context, step.produces ?? []);
  if (step.lenientFiles && unproduced.length > 0) {
    recorder.emit(scope, { type: "notice", text: `The step ${step.id} did not produce ${formatList(unproduced)}.` });
  }
  const missing = [...(step.lenientFiles ? [] : unproduced), ...(await missingFiles(context, required))];
  if (missing.length > 0) return { remark: renderPrompt("files-missing", { files: missing.join(", ") }) };
  if (commands.length === 0)
    return owesProof(context, at) ? { objection: renderPrompt("proof-needs-tests") } : { holds: true };
  const reason = reviewIn(ended?.text ?? "") ?? reviewIn(published?.payload ?? "");
  return prove(context, { scope, within, commands, baseline, reason, heldTo: step.holdTests ? origin : undefined });
}

/** A list may start before `auto` finds any test, but under --require-proof its tasks may not end so. */
function owesProof({ recorder: { state } }: Parts, { step, within }: AgentAt): boolean {
  return Boolean(state.spec.settings.requireProof && step.verify && flowOf(state, within).assignment);
}

/** Runs the checks on unfinished work, so that the next iteration knows how they stand. */
async function lookIn(context: Parts, at: AgentAt, scope: string): Promise<Findings> {
  const checks = await runChecks(context, scope, stepChecks(context.recorder.state, at));
  await saveAndProtect(context, scope);
  return { checks: checks.map(resultOf) };
}

/** Beside a branch that may write, there is no telling whose a change is. */
async function keepReadOnly(context: Parts, at: AgentAt, scope: string): Promise<void> {
  const { state } = context.recorder;
  const steps = at.group?.steps ?? [at.step];
  const readers = steps.flatMap((step) => (step.kind === "agent" && step.readOnly ? [ownFiles({ step })] : []));
  if (readers.length < steps.length) return;
  const lists = listFiles(state);
  const only = (path: string): boolean => !lists.includes(path) && !readers.some((isOwn) => isOwn(path));
  await putBack(context, scope, { to: progressOf(state, at).origin, reason: "read_only", only });
}
