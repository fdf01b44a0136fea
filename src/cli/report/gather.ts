import type { Proof } from "../../checks/contract.js";
import { stepReports } from "../../engine/finish.js";
import type { RestoreReason } from "../../journal/events.js";
import type { RunResult } from "../../journal/result.js";
import { costOf } from "../../journal/spend.js";
import type { RunState } from "../../journal/state.js";
import { summarize } from "../../store/summary.js";
import { type CheckHistory, type CheckSummary, summarizeChecks } from "../../store/view/checks.js";
import { type RefusedCall, type ViewedRun, viewRun } from "../../store/view/index.js";
import type { WaitReason } from "../../store/view/waits.js";
import type { Cost } from "../../units.js";
import { type Advice, adviceFor } from "./advice.js";

export interface CheckReport {
  command: string;
  before: CheckSummary | null;
  /** Null when it ran only before the work. */
  after: CheckSummary | null;
  /** Files changed after it last ran. */
  stale: boolean;
  /** What it printed, if it failed when it last ran. */
  output: string;
}

type FromResult = Pick<
  RunResult,
  "filesChanged" | "changedTests" | "steps" | "tasks" | "text" | "sandbox" | "git" | "findings"
>;

export interface RunReport extends ReturnType<typeof summarize>, FromResult {
  provider: string;
  /** Absent until the run has ended. */
  proof?: Proof;
  /** Tools or commands have run since the last checkpoint, so `filesChanged` may lack some. */
  filesPending: boolean;
  checks: CheckReport[];
  /** Why the latest passing checks did not count. */
  objection?: string;
  refused: RefusedCall[];
  refusedCalls: number;
  /** What the sandbox kept from commands that failed, each with the setting that opens it. */
  withheld: string[];
  restored: { reason: RestoreReason; files: string[] }[];
  /** An undo changed the files after the run stopped. */
  undone: boolean;
  maxCost?: number;
  /** Given when the run itself used more than one. */
  models?: ({ id: string } & Cost)[];
  elapsedMs: number;
  waitingMs: number;
  waits: Partial<Record<WaitReason, number>>;
  next: Advice[];
}

/** Everything here is read from the journal, whose text is already masked. */
export async function gatherReport(root: string, runId: string): Promise<RunReport> {
  return reportOn(await viewRun(root, runId));
}

export function reportOn({ live, root, runId, state, view }: ViewedRun): RunReport {
  const { result, spec } = state;
  const sinceLastEvent = live && !result ? Math.max(0, Date.now() - Date.parse(state.updatedAt)) : 0;
  view.clock.advance(Date.parse(state.updatedAt) + sinceLastEvent);
  const { waits } = view.clock;
  const models = [...view.spendByModel].map(([id, spend]) => ({ id, ...costOf(spend) }));
  const facts = {
    ...summarize(state, live),
    runId,
    provider: spec.providerId,
    proof: result?.proof,
    text: result?.text ?? state.text,
    checks: checkReports(view.checks, state),
    objection: view.checks.objection,
    filesChanged: result?.filesChanged ?? state.files?.touched ?? [],
    filesPending: !result && state.files?.settled === false,
    changedTests: result?.changedTests ?? [],
    refused: [...view.refused.values()],
    refusedCalls: view.refusedCalls,
    withheld: state.withheld,
    restored: [...view.restored].map(([reason, files]) => ({ reason, files: [...files] })),
    undone: view.undone,
    sandbox: spec.sandbox,
    steps: result?.steps ?? stepReports(state),
    tasks: result?.tasks ?? state.tasks,
    git: result?.git,
    findings: result?.findings,
    models: models.length > 1 ? models : undefined,
    maxCost: spec.settings.maxCost,
    elapsedMs: state.elapsedMs + sinceLastEvent,
    waitingMs: Object.values(waits).reduce((sum, ms) => sum + ms, 0),
    waits,
  };
  return { ...facts, next: adviceFor(facts, state, root) };
}

function checkReports({ changedSeq, latest }: CheckHistory, { baselines }: RunState): CheckReport[] {
  return [...latest].map(([command, last]) => {
    const first = baselines.find((baseline) => baseline.command === command);
    return {
      command,
      before: (first && summarizeChecks([first])) ?? null,
      after: first && first.startedAt === last.startedAt ? null : (summarizeChecks([last]) ?? null),
      stale: changedSeq > last.seq,
      output: last.output,
    };
  });
}
