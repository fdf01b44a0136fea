import { visibleText } from "../../providers/messages.js";
import { onAbort } from "../agent/abort.js";
import { dismissCalls } from "../agent/calls.js";
import type { IterationContext } from "../agent/context.js";
import { converse } from "../agent/converse.js";
import { loadMemory } from "../agent/memory.js";
import { tell } from "../agent/news.js";
import { systemPrompt } from "../agent/system-prompt.js";
import type { ConversationEnd } from "../journal/events.js";
import type { AgentStep } from "../workflow/plain-loop.js";
import { briefing } from "./briefing.js";
import { iterationScope, progressOf, type RunContext } from "./context.js";
import { wait } from "./control.js";
import { Countdown } from "./countdown.js";
import { superviseIteration } from "./supervise.js";

/** After these, the same conversation would only end the same way. */
const SPOILED: readonly ConversationEnd[] = ["context_overflow", "refusal"];

export async function startIteration({ control, recorder }: RunContext, step: AgentStep): Promise<void> {
  const { ended, iteration } = progressOf(recorder.state, step);
  const { settings } = recorder.state.spec;
  if (iteration > 0 && settings.delay > 0) {
    recorder.emit(step.id, { type: "wait.started", reason: "delay", delayMs: settings.delay });
    await wait(settings.delay, control.halted);
    if (recorder.state.stopping) return;
  }
  const fresh = !settings.continue || !ended || SPOILED.includes(ended.cause);
  recorder.emit(iterationScope(step, iteration + 1), { type: "iteration.started", iteration: iteration + 1, fresh });
}

/** Carries the open iteration's conversation to its end, or as far as a stop or a budget allows. */
export async function takeTurns(context: RunContext, step: AgentStep): Promise<void> {
  const { control, recorder } = context;
  const controller = new AbortController();
  const unlink = onAbort(control.cancelled, () => controller.abort());
  const clock = new Countdown(recorder.state.spec.settings.iterationTimeout, () => controller.abort());
  try {
    const iteration = openIteration(context, step, clock, controller.signal);
    if (!iteration.conversation.briefed) await brief(context, step, iteration);
    const ended = await converse(iteration);
    const cause = ended ?? (controller.signal.aborted && !control.cancelled.aborted ? "timeout" : undefined);
    if (!cause) return;
    const turn = iteration.conversation.openTurn;
    if (turn) await dismissCalls(iteration, turn, "the iteration ran out of time");
    const text = turn && cause === "reply" ? visibleText(turn.message) : "";
    recorder.emit(iteration.scope, { type: "conversation.ended", cause, text });
  } finally {
    clock.stop();
    unlink();
  }
}

function openIteration(context: RunContext, step: AgentStep, clock: Countdown, signal: AbortSignal): IterationContext {
  const { approve, policy, recorder, routes, workspace } = context;
  const { state } = recorder;
  const scope = iterationScope(step, progressOf(state, step).iteration);
  return {
    stepScope: step.id,
    scope,
    system: workspace.mask(systemPrompt(step, state.spec.settings, context.projectInstructions)),
    conversation: context.conversations.of(step.id),
    recorder,
    route: (state.escalated && routes.escalated) || routes.usual,
    workspace,
    tools: context.createTools(),
    policy,
    approve,
    supervisor: superviseIteration(context, scope, clock),
    signal,
  };
}

async function brief(context: RunContext, step: AgentStep, iteration: IterationContext): Promise<void> {
  const { recorder } = context;
  await context.readInbox();
  const memory = await loadMemory(context.memory, recorder.state.spec.settings.contextWindow);
  const fresh = iteration.conversation.messages.length === 0;
  tell(iteration, briefing(recorder.state, step, { memory, fresh }), recorder.state.instructions.length);
}
