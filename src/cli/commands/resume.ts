import { resumeRun } from "../../run/resume.js";
import { attend } from "../attend.js";
import { chooseRun, rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";

/** Only flags change a run's recorded settings: a variable or file that its own flags overrode must not come back. */
export default async function resume(invocation: Invocation): Promise<number> {
  const { env, options, words } = invocation;
  const root = rootOf(invocation);
  return attend(resumeRun(await chooseRun(root, words[0]), { ...options, cwd: root, env }), root, invocation);
}
