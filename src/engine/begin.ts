// What must hold before a workflow, a cycle or a step gets under way.
import type { CheckResult } from "../checks/contract.js";
import { whyCheckCannotStart } from "../checks/run-check.js";
import { CHECK_TIMEOUT, type Ending, INVALID_USAGE } from "../journal/result.js";
import type { RunState } from "../journal/state.js";
import { formatDuration, formatList } from "../units.js";
import { type Gate, OUTCOME } from "../workflow/workflow.js";
import { runInWorkspace } from "./command-step.js";
import type { FileParts, RunContext } from "./context.js";
import { wait } from "./control.js";
import { missingFiles } from "./missing-files.js";
import { type FlowAt, flowOf, type StepAt, stepChecks } from "./position.js";
import { takeBaseline } from "./run-checks.js";

type Parts = FileParts & Pick<RunContext, "findInheritedEdits" | "resultsDir">;

/** Keeps a gate that skips every cycle from spinning. */
const LEAST_WAIT_AFTER_SKIP_MS = 200;
const GATE_OUTCOMES = { skip: OUTCOME.skipped, stop: OUTCOME.stopped, error: OUTCOME.failed };

/** Runs the checks once before any request, to learn that they start and how each test stands. */
export async function startWorkflow(context: Parts): Promise<void> {
  const { control, recorder } = context;
  const { allowedHosts, network } = recorder.state.spec.settings;
  if (network === "on" && allowedHosts?.length) {
    const text =
      "The network is on, so commands reach every host. To hold them to allowedHosts, use --network registries.";
    recorder.emit("", { type: "notice", text, caution: true });
  }
  const first = await takeBaseline(context, "", recorder.state.spec.goal.checks);
  if (control.cancelled.aborted) return;
  const baseline = leaveOutUnusable(context, first);
  const obstacle = cannotStart(baseline) ?? tooSlow(recorder.state, baseline);
  if (obstacle) return control.halt(obstacle);
  const inherited = await context.findInheritedEdits();
  if (inherited) {
    recorder.emit("", { type: "tests.inherited", ...inherited });
    const text = `Run ${inherited.run} left unproven edits in ${formatList(inherited.files)}. The tests as they were before it decide. If you want those edits, commit them or add --allow-test-changes.`;
    recorder.emit("", { type: "notice", text, caution: true });
  }
  recorder.emit("", { type: "workflow.started", baseline });
}

/** A resume has put other checks in place of `earlier`. They are tried at once, and later on the starting files. */
export async function replaceChecks(context: Parts, earlier: readonly string[]): Promise<void> {
  const { control, recorder } = context;
  const { auto, checks } = recorder.state.spec.goal;
  const quoted = (commands: readonly string[]): string => commands.map((each) => `\`${each}\``).join(", ") || "none";
  const text = `The checks were replaced on resume: ${quoted(checks)} in place of ${quoted(earlier)}.`;
  recorder.emit("", { type: "notice", text, caution: true });
  if (!recorder.state.flows[""]) return;
  const results = await takeBaseline(context, "", checks);
  recorder.emit("", { type: "checks.changed", checks, auto, results });
  const obstacle = cannotStart(results);
  if (obstacle) control.halt(obstacle);
}

/** One part of a project whose tools are not installed must not keep `auto` from checking the others. */
function leaveOutUnusable({ recorder }: Parts, baseline: CheckResult[]): CheckResult[] {
  const { auto } = recorder.state.spec.goal;
  const isFound = ({ command }: CheckResult): boolean => Object.values(auto ?? {}).includes(command);
  const unusable = baseline.filter((check) => isFound(check) && whyCheckCannotStart(check));
  if (unusable.length === 0 || unusable.length === baseline.filter(isFound).length) return baseline;
  for (const check of unusable) {
    const text = `--check auto left out \`${check.command}\`, which cannot start: ${whyCheckCannotStart(check)}`;
    recorder.emit("", { type: "notice", text, caution: true });
  }
  const kept = baseline.filter((check) => !unusable.includes(check));
  recorder.emit("", { type: "checks.changed", checks: kept.map(({ command }) => command), auto });
  return kept;
}

function cannotStart(results: readonly CheckResult[]): Ending | undefined {
  const check = results.find(whyCheckCannotStart);
  const detail = check && `The check \`${check.command}\` cannot start: ${whyCheckCannotStart(check)}`;
  return detail ? { status: "failed", reason: INVALID_USAGE, detail } : undefined;
}

/** No work could pass a check that is only slow. But a hang may be the very bug, so there are ways to go on. */
function tooSlow({ spec, timedOutAt }: RunState, results: readonly CheckResult[]): Ending | undefined {
  const { allowOldFailures, checkTimeout } = spec.settings;
  const check = results.find(({ exitCode }) => exitCode === null);
  if (!check || timedOutAt === checkTimeout || allowOldFailures || spec.goal.parent) return undefined;
  const detail = `The check \`${check.command}\` did not end within ${formatDuration(checkTimeout)}, before any work. Nothing was spent. If it is slow, raise --check-timeout; if it watches files, give another --check; if the task is to fix the hang, resume with no flag.`;
  return { status: "limit", reason: CHECK_TIMEOUT, detail };
}

export async function startCycle(context: Parts, within: FlowAt): Promise<void> {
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

export async function openStep(context: Parts, at: StepAt): Promise<void> {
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

async function gateFailure(context: Parts, scope: string, { command }: Gate): Promise<string | undefined> {
  const { passed, exitCode, account } = await runInWorkspace(context, scope, command);
  const text = `The gate \`${command}\` failed with exit code 127: a program in it was not found.`;
  if (exitCode === 127) context.recorder.emit(scope, { type: "notice", text, caution: true });
  return passed ? undefined : `The gate did not pass.\n${account}`;
}
