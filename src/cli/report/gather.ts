import type { CheckResult, Proof, TestCounts } from "../../checks/contract.js";
import { stepReports } from "../../engine/finish.js";
import type { JournalEvent, RestoreReason } from "../../journal/events.js";
import type { RunResult } from "../../journal/result.js";
import type { RunState } from "../../journal/state.js";
import { isLive } from "../../store/lock.js";
import { loadRun } from "../../store/runs.js";
import { summarize } from "../../store/summary.js";
import { type Advice, adviceFor } from "./advice.js";
import { WaitClock, type WaitReason } from "./waits.js";

/** A model that keeps trying new forbidden things must not make the report grow without end. */
const MOST_REFUSALS = 200;

export interface CheckOutcome {
  passed: boolean;
  counts?: TestCounts;
}

export interface CheckReport {
  command: string;
  before: CheckOutcome | null;
  /** Null when it ran only before the work. */
  after: CheckOutcome | null;
  /** Files changed after it last ran. */
  stale: boolean;
  /** What it printed, if it failed when it last ran. */
  output: string;
}

export interface Refusal {
  tool: string;
  call: string;
  reason: string;
  times: number;
}

type FromResult = Pick<
  RunResult,
  "filesChanged" | "changedTests" | "steps" | "tasks" | "text" | "sandbox" | "git" | "findings"
>;

export interface Report extends ReturnType<typeof summarize>, FromResult {
  provider: string;
  /** Absent until the run has ended. */
  proof?: Proof;
  /** Tools or commands have run since the last checkpoint, so `filesChanged` may lack some. */
  filesPending: boolean;
  checks: CheckReport[];
  /** Why the latest passing checks did not count. */
  objection?: string;
  refused: Refusal[];
  refusedCalls: number;
  restored: { reason: RestoreReason; files: string[] }[];
  /** An undo changed the files after the run stopped. */
  undone: boolean;
  maxCost?: number;
  elapsedMs: number;
  waitingMs: number;
  waits: Partial<Record<WaitReason, number>>;
  next: Advice[];
}

/** Everything here is read from the journal, whose text is already masked. */
export async function gatherReport(root: string, runId: string): Promise<Report> {
  const live = await isLive(root, runId);
  const history = new History();
  const { state } = await loadRun(root, runId, (event) => history.add(event));
  return reportOn(state, history, { root, runId, live });
}

export function reportOn(
  state: RunState,
  history: History,
  { root, runId, live }: { root: string; runId: string; live: boolean },
): Report {
  const { result, spec } = state;
  const sinceLastEvent = live && !result ? Math.max(0, Date.now() - Date.parse(state.updatedAt)) : 0;
  history.clock.advance(Date.parse(state.updatedAt) + sinceLastEvent);
  const { waits } = history.clock;
  const facts = {
    ...summarize(state, live),
    runId,
    provider: spec.providerId,
    proof: result?.proof,
    text: result?.text ?? state.text,
    checks: history.checks(state),
    objection: result?.verified ? undefined : history.objection,
    filesChanged: result?.filesChanged ?? state.files?.touched ?? [],
    filesPending: !result && state.files?.settled === false,
    changedTests: result?.changedTests ?? [],
    refused: [...history.refused.values()],
    refusedCalls: history.refusedCalls,
    restored: [...history.restored].map(([reason, files]) => ({ reason, files: [...files] })),
    undone: history.undone,
    sandbox: spec.sandbox,
    steps: result?.steps ?? stepReports(state),
    tasks: result?.tasks ?? state.tasks,
    git: result?.git,
    findings: result?.findings,
    maxCost: spec.settings.maxCost,
    elapsedMs: state.elapsedMs + sinceLastEvent,
    waitingMs: Object.values(waits).reduce((sum, ms) => sum + ms, 0),
    waits,
  };
  return { ...facts, next: adviceFor(facts, state, root) };
}

/** What the run's state forgets. */
export class History {
  readonly clock = new WaitClock();
  readonly refused = new Map<string, Refusal>();
  readonly restored = new Map<RestoreReason, Set<string>>();
  refusedCalls = 0;
  objection: string | undefined;
  undone = false;
  readonly #latestChecks = new Map<string, CheckResult & { seq: number }>();
  #lastWorkSeq = 0;
  #lastChangeSeq = 0;

  add(event: JournalEvent): void {
    this.clock.add(event);
    switch (event.type) {
      case "check.finished":
        if (!event.originals) this.#latestChecks.set(event.command, event);
        break;
      case "tool.started":
      case "command.started":
        this.#lastWorkSeq = event.seq;
        break;
      case "checkpoint.saved":
        // What a check itself writes is saved after it, and does not make it stale.
        if (event.files.length === 0 || event.reason === "record") break;
        this.#lastChangeSeq = event.reason === "user" ? event.seq : Math.max(this.#lastChangeSeq, this.#lastWorkSeq);
        break;
      case "checkpoint.restored":
        this.#lastChangeSeq = event.seq;
        this.undone = true;
        break;
      case "run.resumed":
        this.undone = false;
        break;
      case "iteration.finished":
        if (event.checks) this.objection = event.objection;
        break;
      case "tool.refused":
        this.#refuse(event);
        break;
      case "files.restored":
        this.#lastChangeSeq = event.seq;
        this.restored.set(event.reason, new Set([...(this.restored.get(event.reason) ?? []), ...event.files]));
        break;
    }
  }

  checks({ baselines }: RunState): CheckReport[] {
    const outcome = ({ passed, counts }: CheckResult): CheckOutcome => ({ passed, counts });
    return [...this.#latestChecks].map(([command, latest]) => {
      const first = baselines.find((baseline) => baseline.command === command);
      return {
        command,
        before: first ? outcome(first) : null,
        after: first && first.startedAt === latest.startedAt ? null : outcome(latest),
        stale: this.#lastChangeSeq > latest.seq,
        output: latest.output,
      };
    });
  }

  #refuse({ name, summary, reason }: JournalEvent & { type: "tool.refused" }): void {
    this.refusedCalls++;
    const key = `${name} ${summary}`;
    const known = this.refused.get(key);
    if (known) known.times++;
    else if (this.refused.size < MOST_REFUSALS) this.refused.set(key, { tool: name, call: summary, reason, times: 1 });
  }
}
