import type { ConversationEnd } from "../journal/events.js";
import { answerCalls } from "./calls.js";
import type { IterationContext } from "./context.js";
import { tell, unheard } from "./news.js";
import { reactToRefusal, refusalsOf } from "./refusals.js";
import { requestTurn } from "./request.js";
import { type Reaction, TurnWatch } from "./watch.js";

/**
 * Takes turns until the model asks for no tool, from wherever the conversation stands.
 * Undefined when it was stopped first; it can then be taken up again.
 */
export async function converse(context: IterationContext): Promise<ConversationEnd | undefined> {
  const { conversation, hooks, maxSteps, recorder, stepScope } = context;
  const { maxRepeats } = recorder.state.spec.settings;
  const watch = new TurnWatch(
    context.tools.map(({ name }) => name),
    maxRepeats,
  );
  let reaction: Reaction = {};
  for (;;) {
    const { untold: refusal } = refusalsOf(context);
    if (refusal) reaction = reactToRefusal(context, refusal);
    const turn = conversation.openTurn;
    if (turn && !reaction.end && !reaction.nudge) {
      if (!(await answerCalls(context, turn))) return undefined;
      if (recorder.state.progress[stepScope]?.published?.final) return "hand_over";
      reaction = watch.react(turn);
    }
    if (reaction.end === "reply") {
      // A model that has not heard the user's latest instruction is not finished.
      await hooks.call("afterReply", recorder);
      if (unheard(recorder.state, stepScope).length === 0) return "reply";
    } else if (reaction.end) return reaction.end;
    if (maxSteps > 0 && (recorder.state.progress[stepScope]?.turns ?? 0) >= maxSteps)
      return refusal ? "refusal" : "max_steps";
    const cause = await hooks.call("beforeTurn", recorder);
    if (cause) return cause;
    if (reaction.nudge) tell(context, reaction.nudge);

    const outcome = await requestTurn(context);
    if (outcome === "stopped") return undefined;
    if (outcome === "context_overflow") return outcome;
    reaction = outcome === "malformed_call" ? watch.reactToMalformedCall() : {};
  }
}
