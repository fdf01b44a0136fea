import { startRun } from "../../run/start.js";
import type { Given } from "../../run/validate.js";
import { attend } from "../attend.js";
import { rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { readPrompt } from "../prompt.js";
import { layerSettings } from "../settings/layers.js";

export default async function run(invocation: Invocation): Promise<number> {
  const { env, output, words } = invocation;
  const flags: Given = invocation.options;
  const root = rootOf(invocation);
  const { options, unsandboxedError } = await layerSettings(flags, root, env);
  const prompt = await readPrompt(flags.prompt, words, root, output);
  return attend(startRun({ ...options, prompt, cwd: root, env }, unsandboxedError), root, invocation);
}
