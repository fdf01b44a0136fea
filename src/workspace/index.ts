import { dirname } from "node:path";
import type { ExecResult } from "../../tools/contract.js";
import { mayHideFailure } from "../../tools/text/hidden-failure.js";
import type { RunWorkspace, WorkspaceOptions } from "./contract.js";
import { isWithin } from "./disk.js";
import { openFiles } from "./files/index.js";
import { foldName } from "./files/paths.js";
import { hiddenPaths } from "./hidden-paths.js";
import type { Setting } from "./sandbox/contract.js";
import { gitPaths } from "./sandbox/git-paths.js";
import { findSecrets } from "./secrets.js";
import { openShell } from "./shell/index.js";
import { Withholdings } from "./withheld/index.js";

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
  const allHidden = hiddenPaths(options);
  const hidden = allHidden.filter((path) => !isWithin(options.root, path)).map(foldName);
  const around = {
    options,
    env: secrets.env,
    isSandboxed: shell.sandbox.active,
    search: files.search,
    takeRefusedHosts: shell.takeRefusedHosts,
    privateTmp,
  };
  const withheld = new Withholdings(around, (text) => secrets.mask(text));
  const explain = async (command: string, { exitCode, timedOut, output }: ExecResult): Promise<string[]> => {
    const kind = exitCode || timedOut ? "command" : exitCode === 0 && mayHideFailure(command) && "maybe";
    return kind ? withheld.explain({ command, output, kind }) : withheld.refusedHosts();
  };
  return {
    root: options.root,
    sandbox: shell.sandbox,
    tempDir,
    files,
    withheld,
    shell: {
      ...shell,
      async run(command, runOptions) {
        const result = await shell.run(command, runOptions);
        return { ...result, notes: [...result.notes, ...(await explain(command, result))] };
      },
    },
    readFile: files.readText,
    writeFile: files.writeText,
    async exec(command, execOptions) {
      const result = await shell.exec(command, execOptions);
      // A caller that reads the output as it comes judges it too.
      if (execOptions?.onOutput) return result;
      const notes = result.exitCode === 0 ? withheld.refusedHosts() : await explain(command, result);
      return { ...result, output: [result.output, ...notes].join("\n") };
    },
    isHidden: (location) => hidden.some((path) => isWithin(foldName(location), path)),
    closedPaths: [...allHidden, ...options.readOnlyPaths, options.outputDir, dirname(tempDir)],
    mask: (text) => secrets.mask(text),
    masker: secrets,
    maskStream: () => secrets.maskStream(),
    stopJobs: () => shell.stopJobs(),
    close: () => shell.close(),
  };
}
