import type { Goal } from "../journal/spec.js";
import type { Resources } from "../options/validate.js";
import { UsageError } from "../usage-error.js";

export interface ResolvedChecks extends Pick<Goal, "checks" | "auto"> {
  /** The tests that `auto` saw and does not run. */
  leftOut: string[];
}

/** Puts the project's test commands in the place of "auto". */
export async function resolveChecks(
  checks: readonly string[],
  { root, env }: Pick<Resources, "root" | "env">,
): Promise<ResolvedChecks> {
  if (!checks.includes("auto")) return { checks: [...checks], leftOut: [] };
  const { found, leftOut } = await (await import("../checks/detect/index.js")).detectChecks(root, env);
  const commands = found.map(({ command }) => command);
  return {
    checks: [...new Set(checks.flatMap((command) => (command === "auto" ? commands : command)))],
    auto: Object.fromEntries(found.map(({ key, command }) => [key, command])),
    leftOut: leftOut.map((text) => `--check auto left out: ${text}`),
  };
}

export function foundNothing({ auto }: Pick<Goal, "auto">): boolean {
  return auto !== undefined && Object.keys(auto).length === 0;
}

export function noTestCommand(root: string, { leftOut }: ResolvedChecks): UsageError {
  const problem = `--check auto found no test command in ${root}. Give one, such as --check "make test".`;
  return new UsageError([problem, ...leftOut].join("\n"));
}
