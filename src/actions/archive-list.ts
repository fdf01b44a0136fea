import { basename, dirname, isAbsolute, join, parse, relative, resolve } from "node:path";
import { shellWords } from "../shell-quote.js";
import { statsOf } from "../workspace/disk.js";
import type { ActionContext, ActionResult } from "./contract.js";

type Parts = Pick<ActionContext, "tasksPath" | "workspace" | "signal" | "notify">;

const FOLDER = "completed";
/** A list of one of these names stands for the folder that it is in. */
const PART_OF_A_SPEC = /^(?:specs?|docs\/specs?)\/.+\/(?:tasks\.md|prd\.json)$/i;

/** Moves the run's finished task list into a folder called completed, beside it. */
export default async function archiveList(context: Parts): Promise<ActionResult> {
  const { notify, signal, workspace } = context;
  const { root } = workspace;
  const exists = async (path: string): Promise<boolean> => statsOf(join(root, path)) !== undefined;
  const list = relative(root, resolve(root, context.tasksPath ?? ""));
  const from = PART_OF_A_SPEC.test(list) ? dirname(list) : list;
  // An export of another tool's database stays where that tool looks for it.
  const mustStay = from === "" || from.startsWith("..") || isAbsolute(from) || /\.(?:jsonl|ndjson)$/i.test(from);
  if (mustStay || from.split("/").includes(FOLDER) || !(await exists(from))) return { outcome: "done" };

  const { name, ext } = parse(from);
  let to = join(dirname(from), FOLDER, basename(from));
  for (let number = 2; await exists(to); number++) to = join(dirname(to), `${name}-${number}${ext}`);
  const command = `${shellWords("mkdir", "-p", "--", dirname(to))} && ${shellWords("mv", "--", from, to)}`;
  const { exitCode, output } = await workspace.exec(command, { signal });
  signal.throwIfAborted();
  notify(exitCode === 0 ? `Moved ${from} to ${to}.` : `${from} was not moved to ${to}: ${output}`);
  return { outcome: "done" };
}
