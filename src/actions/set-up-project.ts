import { initProject, openProject } from "../git/index.js";
import type { ActionContext, ActionResult } from "./contract.js";

type Parts = Pick<ActionContext, "workspace" | "env" | "signal" | "notify">;

/** Gives a new project its progress log and its repository, and makes its start script runnable. */
export default async function setUpProject({ env, notify, signal, workspace }: Parts): Promise<ActionResult> {
  const { exitCode, output } = await workspace.exec("touch progress.txt && chmod +x init.sh", { signal });
  signal.throwIfAborted();
  if (exitCode !== 0) return { outcome: "failed", payload: output };
  if (!(await openProject(workspace.root, env))) {
    await workspace.stopJobs();
    await initProject(workspace.root, env);
    notify("Made a git repository.");
  }
  return { outcome: "done" };
}
