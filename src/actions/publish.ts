// What the actions that push and speak to GitHub share.
import { GitError, openProject, type Project, pushBranch } from "../git/index.js";
import type { GitHub } from "../github/client.js";
import { connect } from "../github/connect.js";
import { renderPrompt } from "../prompts.js";
import type { ActionContext, ActionResult, RemoteParts } from "./contract.js";

type Parts = RemoteParts & Pick<ActionContext, "state">;

export interface Checkout {
  project: Project;
  branch: string;
}

export async function checkoutOf({ env, state, workspace }: Parts): Promise<Checkout> {
  const project = await openProject(workspace.root, env);
  const branch = state().spec.git?.branch;
  if (!project || !branch) throw new GitError(`${workspace.root} is in no git repository, so nothing can be pushed.`);
  return { project, branch };
}

export function connectFrom({ env, signal, wait, workspace }: Parts): Promise<GitHub> {
  return connect({ root: workspace.root, env, signal, wait });
}

/** Pushes the branch. What the pre-push hook refuses comes back as an outcome for the model. */
export async function push(context: Parts, { project, branch }: Checkout): Promise<ActionResult | undefined> {
  await context.beforePush();
  try {
    await pushBranch(project, { branch, workspace: context.workspace, signal: context.signal });
    return undefined;
  } catch (error) {
    if (!(error instanceof GitError && error.kind === "hook")) throw error;
    return { outcome: "failed", payload: renderPrompt("push-refused", { output: error.message }) };
  }
}
