import { totalTokens } from "../../providers/messages.js";
import type { RunSpan } from "../store/view/spans.js";
import { abbreviate } from "../units.js";
import { PROOF_STEP, TICK_STEP } from "../workflow/steps.js";
import type { TimelineRow } from "./contract.js";

/** These steps only hold others, or are the runtime's own. */
const UNSHOWN = ["main", PROOF_STEP, TICK_STEP];

export function isOnTimeline({ kind, name, stepKind }: RunSpan): boolean {
  return kind === "step" ? stepKind !== "each" && !UNSHOWN.includes(name) : kind === "task" || kind === "iteration";
}

export function timelineRow(span: RunSpan): TimelineRow {
  const { calls, checks, endMs, filesChanged, iteration, kind, name, note, outcome, spend, startMs } = span;
  let { parent } = span;
  while (parent && !isOnTimeline(parent)) parent = parent.parent;
  return {
    id: span.firstSeq,
    seq: span.lastSeq,
    parent: parent?.firstSeq,
    name: iteration ? `Iteration ${iteration}` : abbreviate(kind === "step" ? name.replace("$", "") : name, 200),
    outcome: outcome && abbreviate(outcome, 40),
    tokens: totalTokens(spend.usage),
    usd: spend.spentUsd,
    ...{ kind, iteration, note, checks, filesChanged, startMs, endMs, calls },
  };
}
