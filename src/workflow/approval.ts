import type { ApprovalStep } from "./workflow.js";

/** The outcome of an approval step that got other words than a yes. Unless it is routed, they are refused. */
export const ANSWERED = "answered";

const YES = "y|yes|yep|yeah|ok|okay|sure|approve|approved|i approve|confirm|confirmed|lgtm|proceed|go ahead|go on";
const POLITE = "please|thanks|thank you";
const PLAIN_YES = new RegExp(`^(?:please )?(?:${YES})(?: (?:${YES}|${POLITE})){0,3}$`);

/** Going on without words approves, and so does a yes with nothing added. A condition or a question is no yes. */
export function approves(answer = ""): boolean {
  const words = answer.toLowerCase().replace(/[\s,.!]+/g, " ");
  return answer.trim() === "" || PLAIN_YES.test(words.trim());
}

/** Whether the step has somewhere to go with an answer that is not a yes. */
export function takesAnyAnswer({ on = {} }: ApprovalStep): boolean {
  return Object.hasOwn(on, ANSWERED);
}
