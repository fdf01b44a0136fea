import type { ProviderErrorKind, ProviderErrorOptions } from "../contract.js";
import type { ErrorDetails } from "./details.js";

export type Classification = Pick<ProviderErrorOptions, "kind" | "problem" | "refusal" | "retryAfterMs">;

const anyOf = (...patterns: RegExp[]): RegExp => new RegExp(patterns.map(({ source }) => source).join("|"), "i");

const MALFORMED_CALL = anyOf(
  /tool_use_failed|output_parse_failed|malformed_(function_call|response)|schema_enforcement_failed/,
  /unexpected_tool_call|too_many_tool_calls|error parsing tool call|failed to parse (tool call|input at pos)/,
);
const TOOLS_UNSUPPORTED = anyOf(
  /(not|n't) support (tools|tool.(use|call)|function.call)|no endpoints found that support tool/,
  /\b(tools|tool.use|tool.calling|tool.calls|function.calling)\W{0,2} (is |are )?(not (currently )?|un)(supported|enabled)/,
  /requires --jinja|enable-auto-tool-choice|(unsupported param(eter)?|unrecognized request arguments? supplied): .?tools\b(?![.[])/,
);
/** No wait brings these back, whatever delay comes with them. A limit of 0 is a model that the plan does not include. */
const NO_CREDIT = anyOf(
  /insufficient.(quota|balance|credit|funds)|credit.balance|(out of|more|any|available) credits|credits are depleted/,
  /billing_(error|hard_limit|not_active|required)|balance.(exhausted|not.enough)|not.enough.balance/,
  /limit: 0\b|"quotaValue":"0"|exceeded_current_quota/,
);
const QUOTA = anyOf(
  NO_CREDIT,
  /spend(ing)?.(limit|cap)|api usage limits/,
  /usage_limit_(reached|exceeded)|(key|budget) limit exceeded|(weekly|monthly) (usage limit|limit exhausted)/,
  /"quotaId":"\w{0,80}PerDay|models-per-day|\bquota_exceeded/,
);
/** A rate limit that is counted over hours or days. */
const LONG_LIMIT = /usage.limit|(per|by).?day|\bdaily\b|_daily|_rpd\b|quota will reset/i;
const BAD_KEY =
  /api.key.(not valid|invalid|expired)|(incorrect|invalid).(x-)?api.key|authentication_error|unauthenticated/i;
const OVERFLOW = anyOf(
  /context.(length|window|size|limit)|(prompt|input|request|conversation) (is )?too (long|large)|request_too_large/,
  /input token count.{0,40}exceeds|maximum (prompt|model) length|max_prompt_tokens|prompt token count.{0,40}exceeds/,
  /exceeded model token limit|reduce the length of the messages|range of input length|max_new_tokens.{0,3} must be <=/,
  /prompt exceeds max length|inputs\W{0,2} must have less than|input length.{0,40}exceeds|\bn_ctx\b/,
);
const UNKNOWN_MODEL = anyOf(
  /model_not_(found|supported)|(invalid|unknown).model\b|not_found_error|not a valid model|model_decommissioned/,
  /\bmodel\b.{0,120}(not found|not exist)/,
);
/** The Responses API gives these inside a stream, with no status. */
const INVALID_REQUEST =
  /invalid_(request|prompt|argument)|bad.?request|data_residency_mismatch|[a-z]_policy|\w_image|image_\w/i;

export function classify(details: ErrorDetails): Classification {
  const { status, fullText, retryAfterMs, resetsInMs, refusal } = details;
  if (refusal) return { kind: "bad_request", refusal };
  const found = findCause(details);
  const isLimit =
    found.kind === "quota" || (found.kind === "rate_limit" && (resetsInMs !== undefined || LONG_LIMIT.test(fullText)));
  // A 402 asks for money, so only a stated reset makes it worth a wait.
  const wait = status === 402 ? resetsInMs : (resetsInMs ?? retryAfterMs);
  if (isLimit && wait && !NO_CREDIT.test(fullText))
    return { kind: "quota", problem: "usage_limit", retryAfterMs: wait };
  return { ...found, retryAfterMs: found.kind === "quota" ? undefined : retryAfterMs };
}

/** Meaning comes before status: a bad key can be a 400, an empty account a 429, and an overflow a 500. */
function findCause({ status, fullText, retryAfterMs, asksForRetry }: ErrorDetails): Classification {
  if (MALFORMED_CALL.test(fullText)) return { kind: "bad_request", problem: "malformed_call" };
  if (TOOLS_UNSUPPORTED.test(fullText)) return { kind: "bad_request", problem: "tools_unsupported" };
  // OpenRouter holds credit back for requests under way, and frees it when they end.
  if (status === 402 && retryAfterMs && /in.flight/i.test(fullText)) return { kind: "rate_limit" };
  const kind = kindByMeaning(status, fullText) ?? kindByStatus(status, fullText);
  return { kind: asksForRetry && kind === "bad_request" ? "server" : kind };
}

function kindByMeaning(status: number | undefined, fullText: string): ProviderErrorKind | undefined {
  if (status === 402 || QUOTA.test(fullText)) return "quota";
  if (status === 401 || BAD_KEY.test(fullText)) return "auth";
  // One request larger than the whole allowance for a minute never gets through, however long it waits.
  if (status === 413 || (status === 429 ? /request too large/i : OVERFLOW).test(fullText)) return "context_overflow";
  if (/overloaded|over capacity|at capacity/i.test(fullText)) return "overloaded";
  if (status === 429 || /rate.?limit|resource_exhausted|too.many.requests/i.test(fullText)) return "rate_limit";
  return (status ?? 0) < 500 && UNKNOWN_MODEL.test(fullText) ? "not_found" : undefined;
}

function kindByStatus(status: number | undefined, fullText: string): ProviderErrorKind {
  if (status === undefined) {
    if (/permission/i.test(fullText)) return "auth";
    return INVALID_REQUEST.test(fullText) ? "bad_request" : "server";
  }
  if (status === 403 && /misalignment_policy/.test(fullText)) return "bad_request";
  if (status === 403 || status === 407) return "auth";
  if (status < 400 || status === 404 || status === 405 || status === 410) return "not_found";
  if (status === 408) return "timeout";
  if (status === 498 || status === 503 || status === 529) return "overloaded";
  return status >= 500 || [409, 424, 425, 499].includes(status) ? "server" : "bad_request";
}
