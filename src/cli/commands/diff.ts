import { runChanges } from "../../store/changes.js";
import { chooseRun, rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { painter, type Style } from "../terminal/text.js";

const STYLES: Record<string, Style> = { "+": "green", "-": "red", "@": "cyan", d: "bold" };

export default async function diff(invocation: Invocation): Promise<number> {
  const { env, options, output, words } = invocation;
  const root = rootOf(invocation);
  const runId = await chooseRun(root, words[0]);
  const { files, patch } = await runChanges(
    { root, env, runId, warn: (text) => output.note(text) },
    options.iteration as number | undefined,
  );
  if (output.format !== "text") output.json({ runId, files, diff: patch.toString() });
  else if (files.length === 0) output.note("No changes.");
  // Into a pipe go the very bytes, so that `git apply` can use them.
  else if (!process.stdout.isTTY) process.stdout.write(patch);
  else {
    const paint = painter(process.stdout, env);
    process.stdout.write(patch.toString().replace(/[^\n]+/g, (line) => paint(STYLES[line.charAt(0)], line)));
  }
  return 0;
}
