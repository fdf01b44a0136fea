import type { RunWorkspace, WorkspaceOptions } from "./contract.js";
import { isWithin } from "./disk.js";
import { openFiles } from "./files/index.js";
import { foldName } from "./files/paths.js";
import { hiddenPaths } from "./hidden-paths.js";
import type { Setting } from "./sandbox/contract.js";
import { gitPaths } from "./sandbox/git-paths.js";
import { findSecrets } from "./secrets.js";
import { openShell } from "./shell/index.js";

export async function openWorkspace(options: WorkspaceOptions): Promise<RunWorkspace> {
  const secrets = await findSecrets(options);
  const shell = await openShell(options, secrets);
  const gitControlPaths = async (): Promise<string[]> =>
    shell.sandbox.active ? (await gitPaths({ options, env: secrets.env } as Setting)).readOnly : [];
  const { tempDir, privateTmp } = shell;
  const files = await openFiles(options, { tempDir, privateTmp, gitControlPaths }).catch(async (error: unknown) => {
    await shell.close();
    throw error;
  });
  const hidden = hiddenPaths(options)
    .filter((path) => !isWithin(options.root, path))
    .map(foldName);
  return {
    root: options.root,
    sandbox: shell.sandbox,
    tempDir,
    files,
    shell,
    readFile: files.readText,
    writeFile: files.writeText,
    exec: (command, execOptions) => shell.exec(command, execOptions),
    isHidden: (location) => hidden.some((path) => isWithin(foldName(location), path)),
    mask: (text) => secrets.mask(text),
    masker: secrets,
    maskStream: () => secrets.maskStream(),
    stopJobs: () => shell.stopJobs(),
    close: () => shell.close(),
  };
}
