import type { RunWorkspace } from "../../tools/workspace/contract.js";
import type { CheckResult } from "./contract.js";

export interface CheckOptions {
  signal: AbortSignal;
  timeoutMs: number;
  cwd?: string;
}

export async function runCheck(workspace: RunWorkspace, command: string, options: CheckOptions): Promise<CheckResult> {
  const startedAt = Date.now();
  const { exitCode, output } = await workspace.exec(command, options);
  return { command, passed: exitCode === 0, exitCode, output: exitCode === 0 ? "" : output.slice(-4000), startedAt };
}

export function whyCheckCannotStart(result: CheckResult): string | undefined {
  return result.exitCode === 127 ? result.output.trim() : undefined;
}
