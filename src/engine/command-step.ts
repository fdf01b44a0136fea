import type { ExecResult } from "../../tools/contract.js";
import { entryOf } from "../journal/flow-progress.js";
import { formatDuration } from "../units.js";
import { type CommandStep, OUTCOME } from "../workflow/workflow.js";
import type { FileParts } from "./context.js";
import { shorten } from "./outcomes.js";
import { filesOf, flowOf, type StepAt } from "./position.js";
import { guarded, listFiles, putBack, saveAndProtect } from "./put-back.js";

const NUMBER = /(?<![\w.])-?(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?(?:e[-+]?\d+)?/gi;

interface Ran {
  passed: boolean;
  exitCode: number | null;
  output: string;
  /** The command, its output and how it ended. */
  account: string;
}

/** Runs a workflow's own command, in the sandbox. One that a kill cuts short runs again on resume. */
export async function runInWorkspace(
  context: FileParts,
  scope: string,
  command: string,
  timeout?: number,
): Promise<Ran> {
  const { control, recorder, workspace } = context;
  const timeoutMs = timeout ?? recorder.state.spec.settings.checkTimeout;
  const run = async (): Promise<ExecResult> => {
    recorder.emit(scope, { type: "command.started", command });
    await recorder.sync();
    return workspace.exec(command, { signal: control.cancelled, timeoutMs });
  };
  const { exitCode, timedOut, output } = await guarded(context, scope, run);
  await saveAndProtect(context, scope);
  const ending = timedOut ? `Timed out after ${formatDuration(timeoutMs)}.` : `Exit code ${exitCode}.`;
  return {
    passed: exitCode === 0,
    exitCode,
    output,
    account: [`$ ${command}`, shorten(output), ending].filter(Boolean).join("\n"),
  };
}

export async function runCommandStep(context: FileParts, at: StepAt<CommandStep>): Promise<void> {
  const { step, scope } = at;
  const ran = await runInWorkspace(context, scope, step.run, step.timeout);
  if (context.control.cancelled.aborted) return;
  const [outcome, payload] = step.keep
    ? await keepIfBetter(context, at, ran)
    : [ran.passed ? OUTCOME.done : OUTCOME.failed, ran.account];
  context.recorder.emit(scope, { type: "step.finished", step: step.id, outcome, payload });
}

async function keepIfBetter(
  context: FileParts,
  at: StepAt<CommandStep>,
  ran: Ran,
): Promise<[outcome: string, payload: string]> {
  const { recorder } = context;
  const { step, scope } = at;
  const figure = ran.passed ? Number(ran.output.match(NUMBER)?.at(-1)?.replaceAll(",", "")) : Number.NaN;
  const best = entryOf(flowOf(recorder.state, at.within).figures, step.id);
  const isBetter = !best || (step.keep === "lower" ? figure < best.figure : figure > best.figure);
  if (Number.isFinite(figure) && isBetter) {
    recorder.emit(scope, { type: "figure.kept", step: step.id, figure, commit: filesOf(recorder.state).last.commit });
    return [
      "improved",
      best ? `The figure went from ${best.figure} to ${figure}, so the change was kept.` : `The figure is ${figure}.`,
    ];
  }
  const found = Number.isFinite(figure) ? `The figure was ${figure}.` : `The command gave no figure.\n${ran.account}`;
  if (!best) return [OUTCOME.failed, found];
  const lists = listFiles(recorder.state);
  await putBack(context, scope, { to: best.commit, reason: "worse_figure", only: (path) => !lists.includes(path) });
  return ["reverted", `The change was undone, and the best is still ${best.figure}. ${found}`];
}
