import { join, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { isOwnWorktree } from "../git/paths.js";
import { trackedIn } from "../git/repository.js";
import { runLayout, stateLayout } from "../journal/layout.js";
import { absolute, type RunPlace } from "../store/location.js";
import { PROJECT_SETTINGS_FILES, userSettingsFolder } from "../store/state-folder.js";
import type { RunWorkspace, WorkspaceOptions } from "../workspace/contract.js";
import { openWorkspace } from "../workspace/index.js";
import { gatewayLogins } from "./gateway-logins.js";

export async function openRunWorkspace(
  place: RunPlace,
  secrets: string[],
  isProtected: (path: string) => boolean,
  onFault?: WorkspaceOptions["onFault"],
): Promise<RunWorkspace> {
  const { root, env, settings } = place;
  const own = isOwnWorktree(root)
    ? await (await import("./worktree-environment.js")).worktreeEnvironment(place)
    : undefined;
  const logins = await gatewayLogins(place);
  const readablePaths = settings.readablePaths.map((path) => absolute(place, path));
  return openWorkspace({
    root,
    env: own?.env ?? env,
    secrets: [...secrets, ...logins.secrets, ...(own?.secrets ?? [])],
    passEnv: settings.passEnv.flatMap((names) => names.split(/[\s,]+/)),
    sandbox: settings.sandbox,
    network: settings.network,
    allowedHosts: settings.allowedHosts,
    keepServices: settings.keepServices,
    writablePaths: settings.writablePaths.map((path) => absolute(place, path)),
    readablePaths,
    // Test runners would find the tests in other runs' worktrees.
    hiddenPaths: [
      stateLayout(root).worktrees,
      ...logins.files.filter((path) => !readablePaths.includes(path)),
      ...settings.hiddenPaths.map((path) => absolute(place, path)),
    ],
    readOnlyPaths: [
      stateLayout(root).dir,
      userSettingsFolder(env),
      ...(await ownCodeIn(root)),
      ...PROJECT_SETTINGS_FILES.map((name) => join(root, name)),
    ],
    memoryFile: absolute(place, settings.memoryFile),
    isProtected,
    trackedIn: (folder) => trackedIn(root, folder),
    outputDir: runLayout(place.home, place.runId).output,
    onFault,
  });
}

/** When agentloop is installed in the project, the model must not rewrite the code that holds its keys and runs unconfined. */
async function ownCodeIn(root: string): Promise<string[]> {
  const installed = /^.*\/node_modules\/agentloop(?=\/)/.exec(fileURLToPath(import.meta.url))?.[0];
  if (!installed?.startsWith(root + sep)) return [];
  const ripgrep = await import("@vscode/ripgrep").then(
    ({ rgPath }) => [join(rgPath, "../.."), join(installed, "../@vscode/ripgrep")],
    () => [],
  );
  return [installed, ...ripgrep];
}
