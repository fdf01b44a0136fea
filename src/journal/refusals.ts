// Folds the requests that a model refused or a content filter blocked.
import type { Refusal } from "../../providers/contract.js";
import type { Fact } from "./events.js";

export type RecordedRefusal = Refusal & { provider: string };

/** Of one step. The lists hold the id of the model, once for each refusal. */
export interface StepRefusals {
  last?: RecordedRefusal;
  /** `last`, until the model has been told of it. */
  untold?: RecordedRefusal;
  inConversation: string[];
  /** In this iteration, since the last reply that got through. */
  inARow: string[];
  /** Since that model's own last reply that got through. */
  sinceReply: string[];
  /** A reply has got through in this conversation. */
  isAnswered?: boolean;
  /** A conversation was given up with no such reply, so its first message may hold what is blocked. */
  wasOpeningRefused?: boolean;
}

export interface RunRefusals {
  last?: RecordedRefusal;
  /** The iterations, of any step or task, that have ended in a refusal since a reply last got through. */
  iterations: number;
}

export const NO_REFUSALS: StepRefusals = { inConversation: [], inARow: [], sinceReply: [] };

export function refusalIn(fact: Fact): RecordedRefusal | undefined {
  if (fact.type === "model.failed") return fact.refusal && { ...fact.refusal, provider: fact.provider };
  if (fact.type !== "message" || fact.message.role !== "assistant" || fact.stop !== "refusal") return undefined;
  return { ...fact.refusal, provider: fact.message.origin };
}

export function advanceStepRefusals(before: StepRefusals, fact: Fact): StepRefusals {
  const last = refusalIn(fact);
  if (last) {
    return {
      ...before,
      last,
      untold: last,
      inConversation: [...before.inConversation, last.provider],
      inARow: [...before.inARow, last.provider],
      sinceReply: [...before.sinceReply, last.provider],
    };
  }
  if (fact.type === "iteration.started")
    return { ...before, untold: undefined, inARow: [], ...(fact.fresh && { inConversation: [], isAnswered: false }) };
  if (fact.type === "conversation.ended" && fact.cause === "refusal" && !before.isAnswered)
    return { ...before, wasOpeningRefused: true };
  if (fact.type !== "message") return before;
  const { message } = fact;
  if (message.role !== "assistant") return before.untold ? { ...before, untold: undefined } : before;
  return {
    ...before,
    inARow: [],
    sinceReply: before.sinceReply.filter((id) => id !== message.origin),
    isAnswered: true,
  };
}

export function advanceRunRefusals(before: RunRefusals, fact: Fact): RunRefusals {
  const last = refusalIn(fact);
  if (last) return { ...before, last };
  if (fact.type === "conversation.ended" && fact.cause === "refusal")
    return { ...before, iterations: before.iterations + 1 };
  const isReply = fact.type === "message" && fact.message.role === "assistant";
  const isFreshStart = fact.type === "run.resumed" || (fact.type === "model.switched" && fact.reason === "escalation");
  return (isReply || isFreshStart) && before.iterations > 0 ? { ...before, iterations: 0 } : before;
}

/** For the user. */
export function describeRefusal({ blocked, category, explanation, provider }: RecordedRefusal): string {
  const what = blocked
    ? `A content filter blocked a ${blocked} ${blocked === "reply" ? "of" : "to"} ${provider}`
    : `${provider} refused a request`;
  return `${what} (category: ${category ?? "not given"}).${explanation ? ` It said: ${explanation}` : ""}`;
}
