import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { WorkspaceError } from "../../../tools/workspace.js";
import type { Shell, WorkspaceOptions } from "../contract.js";
import { removeFolder } from "../disk.js";
import { findProgram } from "../sandbox/paths.js";
import type { Secrets } from "../secrets.js";
import { commandEnvironment } from "./environment.js";
import { Host } from "./host.js";
import { makePrivateFolder } from "./private-folder.js";
import { Runner } from "./runner.js";

export async function openShell(options: WorkspaceOptions, secrets: Secrets): Promise<Shell> {
  if (options.keepServices && options.sandbox !== "off") {
    throw new WorkspaceError(
      "--keep-services needs --sandbox off, because a sandbox ends with the run. Add that, or leave it out.",
    );
  }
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
    const close = async (): Promise<void> => {
      // A service may have its socket or its data in TMPDIR.
      await runner.close().finally(() => runner.hasLeftServices || tidy());
    };
    let closing: Promise<void> | undefined;
    return {
      sandbox: host.status,
      tempDir,
      privateTmp: host.privateTmp,
      // Only the model's commands leave services. One left by a check would answer the next check in its place.
      run: (command, runOptions) => runner.run(command, { ...runOptions, keeps: options.keepServices }),
      async exec(command, execOptions = {}) {
        const { exitCode, timedOut, output, notes } = await runner.run(command, execOptions);
        return { exitCode, timedOut, output: [output, ...notes].join("\n") };
      },
      takeRefusedHosts: () => host.takeRefusedHosts(),
      takeActivity: () => runner.takeActivity(),
      stopJobs: () => runner.stopJobs(),
      leaveServices: () => runner.leaveServices(),
      close: () => (closing ??= close()),
    };
  } catch (error) {
    await tidy();
    throw error;
  }
}
