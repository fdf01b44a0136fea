import { stat } from "node:fs/promises";
import { resolve } from "node:path";
import { INVALID_USAGE, type RunResult } from "../../journal/result.js";
import type { Given, OptionName } from "../../options/contract.js";
import { flagName, OPTION_NAMES, OPTIONS } from "../../options/table.js";
import { startRun } from "../../run/start.js";
import { UsageError } from "../../usage-error.js";
import { attend } from "../attend.js";
import { rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { readPrompt } from "../prompt.js";
import { layerSettings } from "../settings/layers.js";

export default async function run(invocation: Invocation, chosen?: Pick<Given, "workflow" | "vars">): Promise<number> {
  const { env, output, words } = invocation;
  const flags: Given = invocation.options;
  const root = rootOf(invocation);
  const layered = await layerSettings({ ...flags, ...chosen }, root, env);
  const { ignored } = layered;
  // A command with a workflow of its own has no use for the settings' list or variables.
  const options = chosen ? { ...layered.options, tasks: undefined, vars: chosen.vars } : layered.options;
  refuseIdleFlags(flags, options);
  const tasks = options.tasks ?? (options.workflow && (await folderAmong(words, root)));
  const isOptional = Boolean(tasks || options.workflow);
  const prompt = await readPrompt(flags.prompt, tasks === options.tasks ? words : [], root, output, isOptional);
  const started = startRun({ ...options, prompt, tasks, cwd: root, env }, layered);
  if (ignored && options.dryRun) output.note(`Warning: ${ignored}`);
  return options.dryRun ? showPlan(await started.handle.result, invocation) : attend(started, root, invocation);
}

/** A workflow takes a folder of tasks where it would take a prompt. */
async function folderAmong(words: readonly string[], root: string): Promise<string | undefined> {
  const stats = words.length === 1 ? await stat(resolve(root, words[0] ?? "")).catch(() => undefined) : undefined;
  return stats?.isDirectory() ? words[0] : undefined;
}

async function showPlan(result: RunResult, { output }: Invocation): Promise<number> {
  if (!result.plan) throw result.reason === INVALID_USAGE ? new UsageError(result.detail) : new Error(result.detail);
  const { describePlan } = await import("../terminal/plan.js");
  for (const warning of result.plan.warnings) output.note(`Warning: ${warning}`);
  output.print(result, describePlan(result));
  return 0;
}

export function review(invocation: Invocation): Promise<number> {
  return run(invocation, { workflow: "review" });
}

/** Settings hold options for runs of every kind, but a flag was typed for this run and must not be passed over. */
function refuseIdleFlags(typed: Given, options: Given): void {
  for (const name of OPTION_NAMES) {
    const { needs } = OPTIONS[name];
    if (needs && typed[name] !== undefined && !needs.oneOf.some((other) => options[other as OptionName]))
      throw new UsageError(`--${flagName(name)} would do nothing here. ${needs.fix}, or leave it out.`);
  }
}
