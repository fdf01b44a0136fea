// What a run's last process paid for and could not record, in the runs that it started too.

import { isPlanModel } from "../../providers/accounts/chatgpt/plan.js";
import { ownCost } from "../../providers/cost.js";
import { totalTokens } from "../../providers/messages.js";
import { lookUpModel, type ModelFacts } from "../../providers/prices.js";
import type { Fact } from "../journal/events.js";
import { runLayout } from "../journal/layout.js";
import { memberIds, memberSpend } from "../journal/member-spend.js";
import { NO_SPEND } from "../journal/spend.js";
import { type RunState, reduce } from "../journal/state.js";
import { readPending } from "../money/pending.js";
import { priced } from "../money/tally.js";
import type { Settings } from "../options/contract.js";
import { loadRun } from "./runs.js";
import { isRunId } from "./state-folder.js";

type ScopedFact = Fact & { scope: string };

/** The facts that a resume must record before anything more is spent. */
export async function lostSpend(home: string, state: RunState): Promise<ScopedFact[]> {
  const facts = await lostRequests(home, state);
  for (const runId of memberIds(state).filter(isRunId)) {
    // One that never began has no journal.
    const own = (await loadRun(home, runId).catch(() => undefined))?.state;
    const member = own && fold(own, await lostRequests(home, own));
    const known = state.members[runId] ?? NO_SPEND;
    if (member && totalTokens(member.usage) > totalTokens(known.usage)) facts.push(memberSpend(state, member));
  }
  return facts;
}

/** For showing a run that was killed. */
export async function withLostSpend(home: string, state: RunState): Promise<RunState> {
  return state.result ? state : fold(state, await lostSpend(home, state));
}

function fold(state: RunState, facts: readonly ScopedFact[]): RunState {
  const stamp = { runId: state.runId, at: state.updatedAt, seq: state.seq };
  return facts.reduce((next, fact) => reduce(next, { ...fact, ...stamp }), state);
}

async function lostRequests(home: string, { openRequests, runId, spec }: RunState): Promise<ScopedFact[]> {
  if (openRequests.length === 0) return [];
  const pending = await readPending(runLayout(home, runId).pendingCharges);
  const lost: ScopedFact[] = [];
  for (const { provider, scope, seq } of openRequests) {
    const found = pending.get(seq);
    if (!found) continue;
    const charge =
      found.costUsd === undefined ? priced(provider, await factsOf(provider, spec.settings), found) : found;
    const { costUsd, covered, estimated, margin, tier, tierSavedUsd, usage } = charge;
    lost.push({
      type: "model.abandoned",
      provider,
      scope,
      ...{ costUsd, covered, estimated, margin, tier, tierSavedUsd, usage },
    });
  }
  return lost;
}

async function factsOf(id: string, settings: Settings): Promise<ModelFacts> {
  if (isPlanModel(id)) return { cost: () => 0, isCovered: true };
  const cost = ownCost(settings.prices, id);
  return cost ? { cost } : lookUpModel(id);
}
