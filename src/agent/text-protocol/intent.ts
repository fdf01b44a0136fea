import type { ToolDescription } from "../../../providers/contract.js";
import type { Markup } from "./scan.js";

export type Protocol = "native" | "text";

const SHOWING =
  /\b(?:(?:an|for|usage) example\b|examples?(?: \w+)?:|e\.g\.|for instance|such as|looks? like( this)?:)/i;
const ACTING =
  /\b(?:(?:I|we)(?:['’]ll| will| need to| should| must|(?:['’]m| am) going to)|let me(?! know)|let['’]s)\b/i;
const REPORTING = /\bI(?:['’]ve| have| wrote| ran| made| \w{2,20}ed)\b/;
const MUSING =
  /\b(?:maybe|perhaps|could|might|would|suppose|what if|option|alternatively|instead of|tempt\w+|consider\w*|should (?:I|we)|never|(?:do|will|must|should|can) ?not|(?:don|won|mustn|shouldn|can)['’]t)\b|['’]d\b|^\W*(?:if|or)\b|\?\s*$/i;
const RESULT =
  /<\/?(?:tool_|function_)?(?:results?|response|output)\b|^[ \t*#]*(?:observation|(?:tool )?(?:result|output|response))\**:/im;

/** Whether the text after a call makes up that call's result. */
export function inventsResult(text: string): boolean {
  return RESULT.test(text);
}

interface Around {
  before: string;
  after: string;
}

function leadInOf(before: string): string {
  return before.trimEnd().slice(-300).split("\n").at(-1) ?? "";
}

/** Whether this prose introduces an example. */
export function isShown(before: string): boolean {
  return SHOWING.test(leadInOf(before));
}

/** The stricter test for calls inside reasoning: they are complete, they end it, and nothing casts doubt on them. */
export function isPlainAction(
  calls: readonly Markup[],
  { before, after }: Around,
  tools: readonly ToolDescription[],
): boolean {
  const isWhole = ({ attempts, fenced, unclosed }: Markup): boolean =>
    !fenced && !unclosed && attempts.every(({ name, input }) => input && tools.some((tool) => tool.name === name));
  if (calls.length === 0 || !calls.every(isWhole) || after.trim() || isShown(before)) return false;
  const leadIn = leadInOf(before);
  const sentence = leadIn.split(/(?<=[.!?])\s+/).at(-1) ?? "";
  if (MUSING.test(sentence)) return false;
  return ACTING.test(sentence) || (!MUSING.test(leadIn) && calls.every(({ form }) => form !== "json"));
}

/** Whether the model means the markup to run, or only shows it. `before` and `after` are the prose around it. */
export function isMeant(
  markup: Markup,
  { before, after }: Around,
  tools: readonly ToolDescription[],
  protocol: Protocol,
): boolean {
  const asTaught = protocol === "text" && markup.form === "protocol";
  if (asTaught && (!markup.fenced || before === "")) return true;
  const isOffered = markup.attempts.some(({ name }) => tools.some((tool) => tool.name === name));
  if (markup.form === "template" ? markup.fenced || tools.length === 0 : !isOffered) return false;
  const leadIn = leadInOf(before);
  if (SHOWING.test(leadIn)) return false;
  if (leadIn === "" || ACTING.test(leadIn)) return true;
  const endsReply = after.trim() === "" || inventsResult(after);
  // Small models fence the calls they mean, and often explain them afterwards.
  if (asTaught) return endsReply || !REPORTING.test(leadIn);
  return endsReply && !markup.fenced && markup.form !== "json";
}
