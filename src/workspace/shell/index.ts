import { mkdir, mkdtemp, realpath } from "node:fs/promises";
import { join } from "node:path";
import { WorkspaceError } from "../../../tools/workspace.js";
import type { Shell, WorkspaceOptions } from "../contract.js";
import { removeFolder } from "../disk.js";
import { findProgram } from "../sandbox/paths.js";
import type { Secrets } from "../secrets.js";
import { commandEnvironment } from "./environment.js";
import { Host } from "./host.js";
import { Runner } from "./runner.js";

export async function openShell(options: WorkspaceOptions, secrets: Secrets): Promise<Shell> {
  const shell = await findProgram("bash", options);
  if (!shell)
    throw new WorkspaceError("Commands are run with bash, which was not found. Install it, or add it to PATH.");
  const privateDir = await makePrivateFolder(options.env.TMPDIR);
  const tempDir = join(privateDir, "tmp");
  const tidy = (): Promise<void> => removeFolder(privateDir).catch(() => {});
  try {
    await mkdir(tempDir);
    const env = commandEnvironment(secrets.env, options, tempDir);
    const host = await Host.open({ options, shell, env, privateDir, tempDir, mask: secrets.mask });
    const runner = new Runner(host, options, secrets, privateDir);
    let closing: Promise<void> | undefined;
    return {
      sandbox: host.status,
      network: options.network,
      tempDir,
      privateTmp: host.privateTmp,
      run: (command, runOptions) => runner.run(command, runOptions),
      async exec(command, execOptions = {}) {
        const { exitCode, timedOut, output, notes } = await runner.run(command, execOptions);
        return { exitCode, timedOut, output: [output, ...notes].join("\n") };
      },
      takeRefusedHosts: () => host.takeRefusedHosts(),
      takeActivity: () => runner.takeActivity(),
      stopJobs: () => runner.stopJobs(),
      close: () => (closing ??= runner.close().finally(tidy)),
    };
  } catch (error) {
    await tidy();
    throw error;
  }
}

async function makePrivateFolder(preferred: string | undefined): Promise<string> {
  const makeIn = async (parent: string): Promise<string> => mkdtemp(join(await realpath(parent), "agentloop-"));
  return makeIn(preferred || "/tmp")
    .catch(() => makeIn("/tmp"))
    .catch((error: Error) => {
      throw new WorkspaceError(`No temporary folder could be made (${error.message}). Set TMPDIR to a writable one.`);
    });
}
