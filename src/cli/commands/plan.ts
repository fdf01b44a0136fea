import { resolve } from "node:path";
import { isatty } from "node:tty";
import { detectChecks } from "../../checks/detect/index.js";
import type { Given } from "../../options/contract.js";
import { MAX_PROMPT_CHARS } from "../../options/validate.js";
import { planVariables } from "../../plan/variables.js";
import { startRun } from "../../run/start.js";
import { shellWord } from "../../shell-quote.js";
import { readTextFile } from "../../text-file.js";
import { UsageError } from "../../usage-error.js";
import { attend } from "../attend.js";
import { rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { readPipedInput } from "../piped-input.js";
import { layerSettings } from "../settings/layers.js";

interface PlanFlags extends Given {
  from?: string;
  size?: string;
  tasksSize?: string;
  format?: string;
  yes?: boolean;
}

export default async function plan(invocation: Invocation): Promise<number> {
  const { env, output } = invocation;
  const { from, size, tasksSize: grain, format, yes, ...flags }: PlanFlags = invocation.options;
  const root = rootOf(invocation);
  const layered = await layerSettings(flags, root, env);
  // The settings' checks, list and commits are for building, and a plan builds nothing.
  const { checks, tasks, commit, pr, branch, worktree, doneFile, ...options } = layered.options;
  const prompt = await readIdea(invocation, root, flags.prompt, from, options.trustAuthors);
  const isAttended = !yes && isatty(0) && isatty(2);
  const chosen = Object.entries({ size, grain, format, user: isAttended ? "present" : "absent" }).filter(
    ([, value]) => value,
  );
  const vars = await planVariables(Object.fromEntries(chosen) as Record<string, string>, prompt, root);

  const started = startRun(
    { ...options, prompt, workflow: "plan", vars, cwd: root, env },
    { ignored: layered.ignored },
  );
  started.control.isAttended = isAttended;
  const code = await attend(started, root, invocation);
  const where = root === process.cwd() ? "" : ` -C ${shellWord(root)}`;
  if (code !== 0) return code;
  const check = !checks && (await detectChecks(root, env)).found.length > 0 ? " --check auto" : "";
  output.note(`To build it: agentloop --tasks ${shellWord(vars.list ?? "")} --workflow feature${check}${where}`);
  return code;
}

async function readIdea(
  { env, output, words }: Invocation,
  root: string,
  flag?: string,
  from?: string,
  trustAuthors?: readonly string[],
): Promise<string> {
  const readIssue = async (text: string): Promise<string | undefined> => {
    if (!/^\S*(?:#|\/issues\/|^github:)\d\S*$/.test(text)) return undefined;
    return (await (await import("../../github/index.js")).fetchIssue(text, { root, env }, trustAuthors))?.text;
  };
  const said = [flag, words.join(" ")].filter(Boolean).join("\n\n");
  const parts = [
    (await readIssue(said)) ?? said,
    from && ((await readIssue(from)) ?? (await readNotes(from, root))),
  ].filter(Boolean);
  const idea = [...parts, await readPipedInput(parts.length > 0, output)].filter(Boolean).join("\n\n").trim();
  if (!idea)
    throw new UsageError(
      'There is nothing to plan. Give an idea, as in: agentloop plan "add rate limiting", or --from FILE.',
    );
  return idea;
}

async function readNotes(path: string, root: string): Promise<string> {
  const text =
    (await readTextFile(resolve(path), MAX_PROMPT_CHARS)) ??
    (await readTextFile(resolve(root, path), MAX_PROMPT_CHARS));
  if (!text?.trim())
    throw new UsageError(
      `--from ${path} ${text === undefined ? "does not exist" : "is empty"}. Give a file with the idea in it.`,
    );
  return text;
}
