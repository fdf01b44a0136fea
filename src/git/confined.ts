import { access, constants } from "node:fs/promises";
import { dirname } from "node:path";
import type { Workspace } from "../../tools/contract.js";
import { exists } from "../workspace/disk.js";
import { hookPath, type Project } from "./command.js";
import { isOwnWorktree } from "./paths.js";

/** Where hooks and filters run: the run's sandbox, since they may run code that the model wrote. */
export type Confined = Pick<Workspace, "exec">;

export const HOOK_TIMEOUT_MS = 10 * 60_000;

/** The hook's path, if git would run it. */
export async function findHook(project: Project, name: string): Promise<string | undefined> {
  const own = await hookPath(project, name);
  // Husky keeps its hooks in an ignored folder, which a worktree of ours lacks.
  const lacksHooks = isOwnWorktree(project.top) && !(await exists(dirname(own)));
  const main = { ...project, top: dirname(project.commonDir), gitDir: project.commonDir };
  const path = lacksHooks ? await hookPath(main, name) : own;
  return access(path, constants.X_OK).then(
    () => path,
    () => undefined,
  );
}
