import { UsageError } from "../usage-error.js";
import type { RunWorkspace } from "../workspace/contract.js";
import type { Attempt } from "../workspace/sandbox/trial.js";

/**
 * Gives a caution for each thing that commands cannot do, and keeps the sandbox. But where output is lost, any command
 * may hang, so nothing is spent. `known` is what Linux's short trial found. A Mac has none, and gets the whole one.
 */
export async function judgeSandbox({ sandbox, shell }: RunWorkspace, known: readonly Attempt[]): Promise<string[]> {
  if (!sandbox.active) return [];
  const trial = process.platform === "darwin" ? await import("../workspace/sandbox/trial.js") : undefined;
  const attempts = trial ? await Promise.all(trial.ABILITIES.map((each) => trial.tryAbility(shell, each))) : known;
  const faults = attempts.filter(({ status }) => status === "fail");
  const failed = "The sandbox started, but failed its trial.";
  const lost = faults.find(({ ability }) => ability === "Output");
  if (lost) throw new UsageError(`${failed} ${lost.detail} See \`agentloop doctor\`, or run with --sandbox off.`);
  return faults.map(({ detail }) => `${failed} ${detail} If your commands need that, run with --sandbox off.`);
}
