// What must hold before a workflow, a cycle or a step gets under way.
import { whyCheckCannotStart } from "../checks/run-check.js";
import { INVALID_USAGE } from "../journal/result.js";
import { formatList } from "../units.js";
import { type Gate, OUTCOME } from "../workflow/workflow.js";
import { runInWorkspace } from "./command.js";
import type { RunContext } from "./context.js";
import { wait } from "./control.js";
import { type FlowAt, flowOf, type StepAt, stepChecks } from "./place.js";
import { missingFiles, takeBaseline } from "./prove.js";

/** Keeps a gate that skips every cycle from spinning. */
const LEAST_WAIT_AFTER_SKIP_MS = 200;
const GATE_OUTCOMES = { skip: OUTCOME.skipped, stop: OUTCOME.stopped, error: OUTCOME.failed };

/** Runs the checks once before any request, to learn that they start and how many tests there are. */
export async function startWorkflow(context: RunContext): Promise<void> {
  const { control, recorder } = context;
  const baseline = await takeBaseline(context, "", recorder.state.spec.goal.checks);
  if (control.cancelled.aborted) return;
  for (const check of baseline) {
    const why = whyCheckCannotStart(check);
    if (!why) continue;
    control.halt({
      status: "failed",
      reason: INVALID_USAGE,
      detail: `The check \`${check.command}\` cannot start: ${why}`,
    });
    return;
  }
  recorder.emit("", { type: "workflow.started", baseline });
}

export async function startCycle(context: RunContext, within: FlowAt): Promise<void> {
  const { control, recorder } = context;
  const { cycleDelay = 0, cycleGate } = within.flow;
  const { cycle, visited } = flowOf(recorder.state, within);
  if (cycle > 0 && cycleDelay > 0)
    recorder.emit(within.scope, { type: "wait.started", reason: "delay", delayMs: cycleDelay });
  if (cycle > 0) await wait(Math.max(cycleDelay, visited ? 0 : LEAST_WAIT_AFTER_SKIP_MS), control.halted);
  if (recorder.state.stopping) return;
  const failure = cycleGate && (await gateFailure(context, within.scope, cycleGate));
  if (control.cancelled.aborted) return;
  const gate = failure === undefined ? undefined : cycleGate?.onFail;
  if (gate === "error") control.halt({ status: "failed", reason: "step_failed", detail: failure ?? "" });
  else recorder.emit(within.scope, { type: "cycle.started", cycle: cycle + 1, gate });
}

export async function openStep(context: RunContext, at: StepAt): Promise<void> {
  const { control, recorder } = context;
  const { step, scope } = at;
  const end = (outcome: string, payload: string): void =>
    recorder.emit(scope, { type: "step.finished", step: step.id, outcome, payload });
  const failure = step.gate && (await gateFailure(context, scope, step.gate));
  if (control.cancelled.aborted) return;
  if (step.gate && failure !== undefined) return end(GATE_OUTCOMES[step.gate.onFail], failure);
  if (step.kind !== "agent") return recorder.emit(scope, { type: "step.opened", baseline: [] });

  const missing = await missingFiles(context, step.consumes ?? []);
  const lack = `The step ${step.id} is to read ${formatList(missing)}, and there is no such file.`;
  if (missing.length > 0 && !step.lenientFiles) return end(OUTCOME.failed, lack);
  if (missing.length > 0) recorder.emit(scope, { type: "notice", text: lack });
  const commands = step.holdTests ? stepChecks(recorder.state, { ...at, step }) : (step.checks ?? []);
  const baseline = await takeBaseline(context, scope, commands);
  if (!control.cancelled.aborted) recorder.emit(scope, { type: "step.opened", baseline });
}

async function gateFailure(context: RunContext, scope: string, { command }: Gate): Promise<string | undefined> {
  const { passed, exitCode, account } = await runInWorkspace(context, scope, command);
  const text = `The gate \`${command}\` failed with exit code 127: a program in it was not found.`;
  if (exitCode === 127) context.recorder.emit(scope, { type: "notice", text, caution: true });
  return passed ? undefined : `The gate did not pass.\n${account}`;
}
