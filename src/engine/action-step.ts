// Steps that the runtime does itself: the proof, the tick, and the modules of src/actions.
import type { ActionContext, ActionResult } from "../actions/contract.js";
import { loadAction } from "../actions/index.js";
import { valueFact } from "../journal/delivery.js";
import { renderPrompt } from "../prompts.js";
import { PROOF_STEP, TICK_STEP } from "../workflow/steps.js";
import { type ActionStep, OUTCOME } from "../workflow/workflow.js";
import { reviewIn } from "./completion.js";
import type { FileParts, ProofParts, RunContext } from "./context.js";
import { wait } from "./control.js";
import { missingEvents } from "./decide-next.js";
import { missingFiles } from "./missing-files.js";
import { filesOf, flowChecks, flowOf, type StepAt } from "./position.js";
import { prove } from "./prove.js";
import { saveAndProtect } from "./put-back.js";
import { tickTask } from "./tasks.js";

type Parts = FileParts & ProofParts & Pick<RunContext, "hooks" | "memory" | "tasksPath" | "members">;

export async function runActionStep(context: Parts, at: StepAt<ActionStep>): Promise<void> {
  const result = await act(context, at);
  if (result?.ending) context.control.halt(result.ending);
  if (!result || result.ending) return;
  const { outcome, payload = "" } = result;
  context.recorder.emit(at.scope, { type: "step.finished", step: at.step.id, outcome, payload });
}

/** Undefined when the run was stopped first. */
async function act(context: Parts, at: StepAt<ActionStep>): Promise<ActionResult | undefined> {
  if (at.step.id === PROOF_STEP) return proveFlow(context, at);
  if (at.step.id === TICK_STEP) return tickTask(context, at).then(() => ({ outcome: OUTCOME.done }));
  const action = await loadAction(at.step.action);
  await saveAndProtect(context, at.scope);
  const result = await action(actionContext(context, at)).catch((error: unknown) => {
    if (!context.control.halted.aborted) throw error;
    return undefined;
  });
  await saveAndProtect(context, at.scope);
  return result;
}

async function proveFlow(context: Parts, { scope, within }: StepAt): Promise<ActionResult | undefined> {
  const { control, recorder, workspace } = context;
  const { base } = recorder.state.values["git.merge"] ?? {};
  const cause = base ? `${renderPrompt("base-merged", { base })}\n\n` : "";
  const failed = (payload: string): ActionResult => ({ outcome: OUTCOME.failed, payload: cause + payload });
  const flow = flowOf(recorder.state, within);
  const events = missingEvents(within.flow, flow);
  if (events.length > 0) return failed(renderPrompt("events-missing", { events: events.join(", ") }));
  await workspace.stopJobs();
  await saveAndProtect(context, scope);
  const files = await missingFiles(context, flow.assignment?.task.requiredFiles ?? []);
  if (files.length > 0) return failed(renderPrompt("files-missing", { files: files.join(", ") }));

  const trial = {
    scope,
    within,
    commands: flowChecks(recorder.state, within),
    reason: reviewIn(flow.accounts.at(-1) ?? ""),
  };
  const { checks, holds, objection, remark } = await prove(context, trial);
  if (control.cancelled.aborted) return undefined;
  if (holds) return { outcome: OUTCOME.done };
  if (objection) return failed(renderPrompt("objection", { objection }));
  const failures = checks
    .filter(({ passed }) => !passed)
    .map(({ command, output }) => renderPrompt("check-failed", { command, output }));
  return failed([...failures, remark ?? []].flat().join("\n\n"));
}

function actionContext(context: Parts, { step, scope, within }: StepAt<ActionStep>): ActionContext {
  const { authorship, checkpoints, control, env, recorder, workspace } = context;
  const { accounts, assignment, last, origin, touched } = flowOf(recorder.state, within);
  return {
    options: step.with ?? {},
    previous: last,
    task: assignment?.task,
    tasksPath: context.tasksPath,
    refuseCheck: (command) => context.refuseCheck(command, true),
    listFiles: [...(assignment?.listFiles ?? []), ...(assignment?.logFile ? [assignment.logFile] : [])],
    flow: { startedFrom: origin, touched, accounts },
    state: () => recorder.state,
    logFile: assignment?.logFile,
    delegate: step.delegate ?? { steps: [] },
    members: context.members,
    throwIfStopping: () => control.halted.throwIfAborted(),
    journal: context.journal,
    workspace: { ...workspace, exec: (...call) => authorship.acting(scope, () => workspace.exec(...call)) },
    checkpoints,
    // The journal knows these files by the checkpoint that first held them.
    save: async () => ({ ...(await authorship.save(scope)), ...filesOf(recorder.state).last }),
    writing: (writes, work) => authorship.acting(scope, work, { writes }),
    isProtected: context.isProtected,
    env,
    signal: control.cancelled,
    async record(key, value) {
      recorder.emit(scope, valueFact(key, value));
      await recorder.sync();
    },
    notify: (text) => recorder.emit(scope, { type: "notice", text }),
    caution: (text) => recorder.emit(scope, { type: "notice", text, caution: true }),
    declare: (declaration) => recorder.emit(scope, { type: "review.declared", ...declaration }),
    async beforePush() {
      await recorder.flush();
      await context.hooks.call("beforePush", recorder);
    },
    async wait(delayMs, what) {
      recorder.emit(scope, { type: "wait.started", reason: "action", delayMs, what });
      await wait(delayMs, control.halted);
      control.halted.throwIfAborted();
    },
  };
}
