// Tells a content filter's error from the many that only speak of a policy.
import type { Refusal } from "../contract.js";
import { isObject, type JsonObject } from "../json.js";
import { blockingRules, toRefusal } from "./filter-results.js";

/** Further on, an error may quote the conversation. */
const READ_CHARS = 500;
const NEVER_A_FILTER = [401, 402, 404, 407, 413, 429];

const FILTER_CODE =
  /^(content_filter(ed)?|(image_)?content_policy_violation|ResponsibleAIPolicyViolation|refusal|moderation_blocked|safety_check_failed|guardrail_intervened|data_inspection_failed)$/i;
/** OpenAI names the category in the code, as in "cyber_policy". */
const POLICY_CODE = /^([a-z_]{1,40})_policy$/;
const OTHER_POLICY =
  /(^|_)(iam|org|organi[sz]ation(al)?|project|workspace|admin|data|retention|residency|privacy|access|permission|control|auth|network|ip|region|billing|budget|model|tool|cache|retry|invalid)(_|$)/;

const FILTER_WORDS = [
  /(blocked|rejected|filtered)\b.{0,60}\b(content.(filter|management|moderation|policy)|safety (system|filter|reasons))/i,
  /\b(prompt|input|content|request|message|output) (was|has been|is) flagged|requires moderation|prompt injection.{0,20} detected/i,
  /\b(prompt|input|content|request|message) .{0,40}violat\w+ .{0,30}(usage|content) (polic|guideline)/i,
  /(blocked by|violated) .{0,30}guardrail|guardrail.intervened/i,
  /content exists risk|may contain inappropriate content|SAFETY_CHECK_TYPE|PROHIBITED_CONTENT/i,
];
/** No other content would get past these. */
const ABOUT_THE_ACCOUNT =
  /not authorized to perform|(service control|identity.based|resource.based|iam|organi[sz]ation(al)?|org) policy|data (retention|residency|policy)|\b(account|organi[sz]ation|key|access) (is|was|has been) (\w+ )?(suspended|disabled|deactivated|terminated|banned|revoked)/i;
/** Gateways use `invalid_prompt` for any request that they cannot read. */
const ABOUT_THE_FORM =
  /invalid (responses api request|value|type|schema)|(unknown|unsupported|unrecognized|missing|invalid) (required |request )?(param|argument|field)|extra inputs|field required|must be|too long|context.(length|window)/i;

export function refusalInError(error: JsonObject, message: string, status?: number): Refusal | undefined {
  const said = message.slice(0, READ_CHARS).replace(/\s+/g, " ");
  if (NEVER_A_FILTER.includes(status ?? 0) || ABOUT_THE_ACCOUNT.test(said)) return undefined;
  const [metadata, inner] = [objectOf(error.metadata), objectOf(error.innererror ?? error.inner_error)];
  const codes = [error.code, error.type, metadata.error_type, inner.code].filter((code) => typeof code === "string");
  // This one is about what the agent does, and OpenAI says not to go on after it.
  if (codes.some((code) => code.startsWith("misalignment"))) return undefined;
  const policies = codes.flatMap((code) => POLICY_CODE.exec(code)?.[1] ?? []).filter((of) => !OTHER_POLICY.test(of));
  const reasons = "flagged_input" in metadata || status === 403 ? [metadata.reasons ?? []].flat() : [];
  const categories = [
    ...blockingRules(error),
    ...reasons,
    ...policies,
    /SAFETY_CHECK_TYPE_(\w+)/.exec(said)?.[1] ?? [],
  ];

  const isNamed = categories.flat().length > 0 || codes.some((code) => FILTER_CODE.test(code));
  const isFlaggedPrompt = codes.includes("invalid_prompt");
  const isDescribed = isFlaggedPrompt || FILTER_WORDS.some((words) => words.test(said));
  if (!isNamed && (!isDescribed || ABOUT_THE_FORM.test(said))) return undefined;

  const isRequest =
    isFlaggedPrompt || error.param === "prompt" || reasons.length > 0 || /\b(the|your) (prompt|input)\b/i.test(said);
  const blocked = /\boutput (blocked|data)/i.test(said) ? "reply" : isRequest ? "request" : undefined;
  // Where the service names no category, its code is the nearest thing.
  const code = codes.find((each) => each === "invalid_prompt" || FILTER_CODE.test(each)) ?? "content_filter";
  return toRefusal(categories.flat().length > 0 ? categories.flat() : [code], { blocked });
}

function objectOf(value: unknown): JsonObject {
  return isObject(value) ? value : {};
}
