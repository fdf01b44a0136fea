import type { ToolDescription } from "../../../providers/contract.js";
import type { Markup } from "./scan.js";

export type Protocol = "native" | "text";

const SHOWING =
  /\b(?:(?:an|for|usage) example\b|examples?(?: \w+)?:|e\.g\.|for instance|such as|looks? like( this)?:)/i;
const ACTING =
  /\b(?:(?:I|we)(?:['’]ll| will| need to| should| must|(?:['’]m| am) going to)|let me(?! know)|let['’]s)\b/i;
const REPORTING = /\bI(?:['’]ve| have| wrote| ran| made| \w{2,20}ed)\b/;
const RESULT =
  /<\/?(?:tool_|function_)?(?:results?|response|output)\b|^[ \t*#]*(?:observation|(?:tool )?(?:result|output|response))\**:/im;

/** Whether the text after a call makes up that call's result. */
export function inventsResult(text: string): boolean {
  return RESULT.test(text);
}

/** Whether the model means the markup to run, or only shows it. `before` and `after` are the prose around it. */
export function isMeant(
  markup: Markup,
  { before, after }: { before: string; after: string },
  tools: readonly ToolDescription[],
  protocol: Protocol,
): boolean {
  const asTaught = protocol === "text" && markup.form === "protocol";
  if (asTaught && (!markup.fenced || before === "")) return true;
  if (!markup.attempts.some(({ name }) => tools.some((tool) => tool.name === name))) return false;
  const leadIn = before.trimEnd().slice(-300).split("\n").at(-1) ?? "";
  if (SHOWING.test(leadIn)) return false;
  if (leadIn === "" || ACTING.test(leadIn)) return true;
  const endsReply = after.trim() === "" || inventsResult(after);
  // Small models fence the calls they mean, and often explain them afterwards.
  if (asTaught) return endsReply || !REPORTING.test(leadIn);
  return endsReply && !markup.fenced && markup.form !== "json";
}
