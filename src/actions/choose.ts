import type { ActionContext, ActionResult } from "./contract.js";

/** Ends with `with.outcome`, so that a workflow can branch on a variable. */
export default async function choose({ options }: Pick<ActionContext, "options">): Promise<ActionResult> {
  return { outcome: String(options.outcome ?? "done") };
}
