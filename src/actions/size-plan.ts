import { renderPrompt } from "../prompts.js";
import type { ActionContext, ActionResult } from "./contract.js";

type Parts = Pick<ActionContext, "options" | "workspace" | "record">;

const SIZE_LINE = /^[\s#*_>-]{0,9}size[*_\s]{0,4}:?[*_`\s]{0,9}(tiny|small|full|epic)\b/gim;

/** Ends with the size that the user gave in `with.size`, or else the one that `with.brief` states. */
export default async function sizePlan({ options, record, workspace }: Parts): Promise<ActionResult> {
  const brief = String(options.brief);
  const text = await workspace.readFile(brief).catch(() => "");
  const size =
    options.size === "auto" ? [...text.matchAll(SIZE_LINE)].at(-1)?.[1]?.toLowerCase() : String(options.size);
  if (!size) return { outcome: "failed", payload: renderPrompt("plan-size-missing", { brief }) };
  await record("plan.size", size);
  return { outcome: size, payload: `The size of the work is ${size}.` };
}
