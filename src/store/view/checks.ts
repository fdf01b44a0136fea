import type { CheckResult, TestCounts } from "../../checks/contract.js";
import { labelOf } from "../../checks/objection.js";
import type { JournalEvent } from "../../journal/events.js";
import { sumCounts } from "../../journal/scores.js";
import type { RunState } from "../../journal/state.js";

export interface CheckSummary {
  passed: boolean;
  counts?: TestCounts;
  /** Set on a pass that did not count, to be shown in its place. */
  label?: string;
}

/** A refused pass is no pass, and its counts are of tests that cannot be trusted. */
export function summarizeChecks(checks: readonly CheckResult[] = [], objection?: string): CheckSummary | undefined {
  const passed = checks.every((check) => check.passed);
  if (objection && passed) return { passed: false, label: labelOf(objection) };
  return checks.length > 0 ? { passed, counts: sumCounts(checks) } : undefined;
}

/** How the checks stood at the start, and how they stand now. */
export class CheckHistory {
  baseline: CheckSummary | undefined;
  /** Why the latest passing checks did not count. */
  objection: string | undefined;
  /** By command, the last result of every check that has run. */
  readonly latest = new Map<string, CheckResult & { seq: number }>();
  /** Those of the task or step that was last checked. */
  current: readonly CheckResult[] = [];
  /** The number of the event that last changed the files. A result from before it is stale. */
  changedSeq = 0;
  #workSeq = 0;

  get summary(): CheckSummary | undefined {
    return this.current.length > 0 ? summarizeChecks(this.current, this.objection) : undefined;
  }

  add(event: JournalEvent, { checked, iterations }: RunState, before?: RunState): void {
    if (checked && checked.checks !== before?.checked?.checks) {
      this.current = checked.checks;
      this.objection = undefined;
    }
    if ("baseline" in event && iterations === 0) this.baseline ??= summarizeChecks(event.baseline);
    switch (event.type) {
      case "check.finished":
        if (event.originals) break;
        this.latest.set(event.command, event);
        this.current = [...this.current.filter(({ command }) => command !== event.command), event];
        break;
      case "iteration.finished":
        if (event.checks) this.objection = event.objection;
        break;
      case "run.finished":
        if (event.result.verified) this.objection = undefined;
        break;
      case "tool.started":
      case "command.started":
        this.#workSeq = event.seq;
        break;
      case "checkpoint.saved":
        // What a check itself writes is saved after it, and does not make it stale.
        if (event.files.length === 0 || event.reason === "record") break;
        this.changedSeq = event.reason === "user" ? event.seq : Math.max(this.changedSeq, this.#workSeq);
        break;
      case "checkpoint.restored":
      case "files.restored":
        this.changedSeq = event.seq;
    }
  }
}
