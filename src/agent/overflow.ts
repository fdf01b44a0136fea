// What is done when a server finds a request too long.
import type { ModelRequest, ProviderError } from "../../providers/contract.js";
import { OverflowError, sizesOf } from "../../providers/failures/overflow.js";
import { formatCount } from "../units.js";
import type { IterationContext } from "./context.js";
import { estimateTokens, planRescue, requestChars } from "./window.js";

/** The window that the error states, or that follows from it. */
export function windowIn(
  error: ProviderError,
  request: ModelRequest,
  { conversation }: IterationContext,
): number | undefined {
  if (error.kind !== "context_overflow") return undefined;
  const { window, excess } = sizesOf(error);
  if (window || !excess) return window;
  const { measured } = conversation;
  const sent = estimateTokens(requestChars(request));
  // The estimate is off if it leaves less than the server has already taken.
  return sent - excess > (measured?.tokens ?? sent / 2) ? sent - excess : undefined;
}

/** Returns whether the conversation can go on. `known` is what the server had stated before. */
export function makeRoom(
  context: IterationContext,
  error: ProviderError,
  request: ModelRequest,
  known?: number,
): boolean {
  const { recorder, route, scope } = context;
  const { provider, noticed } = route.current;
  const sizes = sizesOf(error);
  const stated = windowIn(error, request, context);
  if (stated && known === undefined) {
    const size = `${sizes.window ? "" : "about "}${formatCount(stated)}`;
    const text = `${provider.id} has a window of ${size} tokens, by its server's word. The run keeps to that from here on.`;
    recorder.emit(scope, { type: "notice", text });
  }
  if (error instanceof OverflowError && error.isMended) return true;

  const window = stated ?? (sizes.excess && Math.max(1, estimateTokens(requestChars(request)) - sizes.excess));
  const trim = window ? planRescue(request, { ...sizes, window }) : undefined;
  if (trim) recorder.emit(scope, { type: "context.trimmed", ...trim });
  else if (request.messages.length === 1 && !noticed.has("opening")) {
    noticed.add("opening");
    const size = stated ? ` of ${formatCount(stated)} tokens` : "";
    const text = `An iteration's opening message, with the system prompt and the tools, did not fit ${provider.id}'s window${size}. Raise the server's context length (llama.cpp: --ctx-size; vLLM: --max-model-len; Ollama: OLLAMA_CONTEXT_LENGTH), choose another --model, or shorten the task and the project's instructions.`;
    recorder.emit(scope, { type: "notice", text, caution: true });
  }
  return trim !== undefined;
}
