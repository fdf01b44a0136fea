import { lstat, readdir } from "node:fs/promises";
import { join } from "node:path";
import { branchNameFrom } from "../git/branch-name.js";
import { parsePlainValue } from "../plain-value.js";
import { renderPrompt } from "../prompts.js";
import { UsageError } from "../usage-error.js";

/** A folder with only these in it holds no project yet. */
const NO_CODE = /^\.|\.(?:md|txt)$|^agentloop\.ya?ml$|^licen[cs]e/i;

/** Fills in what the plan workflow must know about this folder. `format` is given as if it were a variable. */
export async function planVariables(
  given: Record<string, string>,
  prompt: string,
  root: string,
): Promise<Record<string, string>> {
  const exists = async (path: string): Promise<boolean> =>
    (await lstat(join(root, path)).catch(() => undefined)) !== undefined;
  const isNew = (await readdir(root)).every((name) => NO_CODE.test(name));
  const { format: asked = isNew ? "prd" : "markdown", ...vars } = given;
  const format = parsePlainValue(["markdown", "prd"], asked, "format");
  if (vars.size) parsePlainValue(["auto", "tiny", "small", "full", "epic"], vars.size, "size");

  const stem = `specs/${branchNameFrom(prompt.trim().split("\n", 1)[0] ?? "").replace(/^.*\//, "")}`;
  let dir = vars.dir ?? stem;
  for (let number = 2; !vars.dir && (await exists(dir)); number++) dir = `${stem}-${number}`;
  const list = vars.list ?? (format === "markdown" ? `${dir}/tasks.md` : isNew ? "prd.json" : `${dir}/prd.json`);
  if (await exists(list)) throw new UsageError(`${list} exists already. Move it away, or plan into another folder.`);
  const form = renderPrompt(format === "prd" ? "plan-format-prd" : "plan-format-markdown");
  return { project: isNew ? "new" : "existing", form, ...vars, dir, list };
}
