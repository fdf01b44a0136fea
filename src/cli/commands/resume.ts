import { resumeRun } from "../../run/resume.js";
import { attend } from "../attend.js";
import { chooseRun, rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { layerUnrecorded, readOwnSettings } from "../settings/layers.js";

/** Only flags change a run's recorded settings: a variable or file that its own flags overrode must not come back. */
export default async function resume(invocation: Invocation, reopen = resumeRun): Promise<number> {
  const { env, options, output, words } = invocation;
  const root = rootOf(invocation);
  const runId = await chooseRun(root, words[0]);
  const unrecorded = await layerUnrecorded(options, root, env).catch((error: Error) =>
    output.note(
      `Warning: only flags set notifications this time, and the settings start no MCP server. ${error.message}`,
    ),
  );
  // A file that cannot be read has been reported above.
  const own = await readOwnSettings(root, env).catch(() => ({}));
  return attend(reopen(runId, { ...unrecorded, ...options, cwd: root, env }, { own }), root, invocation);
}

export function accept(invocation: Invocation): Promise<number> {
  return resume(invocation, (runId, { mcpServers, ...options }) => resumeRun(runId, options, { accepts: true }));
}
