import type { RunWorkspace, WorkspaceOptions } from "./contract.js";
import { openFiles } from "./files/index.js";
import type { Setting } from "./sandbox/contract.js";
import { gitPaths } from "./sandbox/git-paths.js";
import { findSecrets } from "./secrets.js";
import { openShell } from "./shell/index.js";

export async function openWorkspace(options: WorkspaceOptions): Promise<RunWorkspace> {
  const secrets = await findSecrets(options);
  const shell = await openShell(options, secrets);
  const gitControlPaths = async (): Promise<string[]> =>
    shell.sandbox.active ? (await gitPaths({ options, env: secrets.env } as Setting)).readOnly : [];
  const files = await openFiles(options, { tempDir: shell.tempDir, gitControlPaths }).catch(async (error: unknown) => {
    await shell.close();
    throw error;
  });
  return {
    root: options.root,
    sandbox: shell.sandbox,
    tempDir: shell.tempDir,
    files,
    shell,
    readFile: files.readText,
    writeFile: files.writeText,
    exec: (command, execOptions) => shell.exec(command, execOptions),
    mask: (text) => secrets.mask(text),
    masker: secrets,
    maskStream: () => secrets.maskStream(),
    stopJobs: () => shell.stopJobs(),
    close: () => shell.close(),
  };
}
