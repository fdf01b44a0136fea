// The errors that only a ChatGPT plan gives. Inside a stream they have a code and no status.
import type { Classification } from "../../failures/classify.js";
import type { ErrorDetails } from "../../failures/details.js";
import type { OwnFailure } from "../../failures/own.js";
import { LOG_IN, USAGE_PAGE } from "./plan.js";

/** OpenAI may name no reset, and says not to guess one: the limit may be the five hours', the week's or the app's. */
const LOOK_AGAIN_MS = 10 * 60_000;
const USE_A_KEY = "use --provider openai with OPENAI_API_KEY";

export function planFailure(
  { fullText, resetsInMs, retryAfterMs, status }: ErrorDetails,
  usual: Classification,
): OwnFailure | undefined {
  const code = /\b(?:subscription_sharing|chatpass)_(?:v2_)?(\w+)/.exec(fullText)?.[1] ?? "";
  if (code === "usage_limit_exceeded") {
    const wait = resetsInMs ?? retryAfterMs ?? LOOK_AGAIN_MS;
    return {
      classification: { kind: "quota", problem: "usage_limit", retryAfterMs: wait },
      advice: [`has reached a usage limit of your plan, which you can manage at ${USAGE_PAGE}`],
    };
  }
  if (code.endsWith("_unavailable"))
    return { classification: { kind: "server", retryAfterMs }, advice: ["cannot check your plan just now"] };
  if (code === "unsupported_capability") {
    const fix = `Try another --model or --reasoning, or ${USE_A_KEY}.`;
    return { classification: { kind: "bad_request" }, advice: ["does not offer this on a plan", fix] };
  }
  if (code === "invalid_user" || status === 401)
    return { classification: { kind: "auth" }, advice: ["rejected the login", `${LOG_IN} again.`] };
  if (
    !/not_(eligible|enabled|supported|authorized)|invalid_authorization/.test(code) &&
    !(status === 403 && usual.kind === "auth")
  )
    return undefined;
  const fix = `Your plan, workspace or region may not allow it. See ${USAGE_PAGE}, or ${USE_A_KEY}.`;
  return { classification: { kind: "auth" }, advice: ["denied the use of your plan", fix] };
}
