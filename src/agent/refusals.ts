// What follows when a model refuses or a content filter blocks: another model, another turn, or a fresh start.
import type { Refusal } from "../../providers/contract.js";
import { toRefusal } from "../../providers/failures/filter-results.js";
import { describeRefusal, NO_REFUSALS, type RecordedRefusal, type StepRefusals } from "../journal/refusals.js";
import { renderPrompt } from "../prompts.js";
import { abbreviate } from "../units.js";
import type { IterationContext } from "./context.js";
import type { Reaction } from "./watch.js";

/** Services watch accounts that are flagged often. */
const MOST_IN_CONVERSATION = 5;

export function refusalsOf({ recorder, stepScope }: IterationContext): StepRefusals {
  return recorder.state.progress[stepScope]?.refusals ?? NO_REFUSALS;
}

/** The models that are not asked while another can be: they refused this conversation, or this step twice in a row. */
export function modelsToAvoid(context: IterationContext): string[] {
  const { inConversation, sinceReply } = refusalsOf(context);
  return [...inConversation, ...sinceReply.filter((id, index) => sinceReply.indexOf(id) < index)];
}

/** It depends on the journal alone, so a resumed run takes the same next step. */
export function reactToRefusal(context: IterationContext, refusal: RecordedRefusal): Reaction {
  const { conversation, recorder, route, scope } = context;
  const { inARow, inConversation } = refusalsOf(context);
  recorder.emit(scope, { type: "notice", text: describeRefusal(refusal), caution: true });
  if (inConversation.length >= MOST_IN_CONVERSATION) return { end: "refusal" };
  const nudge = renderPrompt("nudge-refusal", {
    what: renderPrompt(`refused-${refusal.blocked ?? "either"}`),
    category: refusal.category ?? "not given",
  });
  if (route.alternative(modelsToAvoid(context), recorder.awakeMs())) return { nudge };

  const isRepeated = inARow.filter((id) => id === refusal.provider).length > 1;
  const blamesRequest = refusal.blocked ? refusal.blocked === "request" : isRepeated;
  // All before the newest results has got through once, so they are the likely cause.
  if (blamesRequest && conversation.hasNewResults) {
    recorder.emit(scope, { type: "context.trimmed", messages: 0, refused: true });
    return { nudge };
  }
  return isRepeated ? { end: "refusal" } : { nudge };
}

/** The words are a server's, and reach the terminal and the model. A caller's own provider may be plain JavaScript. */
export function checkRefusal(given: Refusal | undefined, mask: (text: string) => string): Refusal {
  const line = (text: unknown, most: number): string =>
    typeof text === "string" ? abbreviate(mask(text).replace(/\p{C}+/gu, " "), most) : "";
  const [category, explanation] = [line(given?.category, 100), line(given?.explanation, 300)];
  const blocked = given?.blocked === "request" || given?.blocked === "reply" ? given.blocked : undefined;
  return toRefusal([category], { blocked, explanation });
}
