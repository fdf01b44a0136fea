import type { CommandRunner } from "../../../tools/workspace.js";
import type { RunWorkspace } from "../contract.js";

export interface Shell
  extends Omit<CommandRunner, "sandbox">,
    Pick<RunWorkspace, "exec" | "sandbox" | "tempDir" | "stopJobs" | "close"> {
  /** The commands that were started since the last call, and whether any process of any command may still be alive. */
  takeActivity(): Promise<{ commands: string[]; isBusy: boolean }>;
}
