// `--check auto` follows the project as it grows. It only ever adds, so no change to the project can shed a check.
import type { RunContext } from "./context.js";

export async function findNewChecks(
  { detectChecks, recorder }: Pick<RunContext, "recorder" | "detectChecks">,
  scope: string,
): Promise<void> {
  const { auto, checks } = recorder.state.spec.goal;
  if (!auto) return;
  // A part's command changes as it does: a crate may become a workspace. One that was left out stays out.
  const isLeftOut = (key: string): boolean => Object.hasOwn(auto, key) && !checks.includes(auto[key] as string);
  const found = (await detectChecks()).found.filter(({ key }) => !isLeftOut(key));
  const added = found.map(({ command }) => command).filter((command) => !checks.includes(command));
  if (added.length === 0) return;
  const known = { ...auto, ...Object.fromEntries(found.map(({ key, command }) => [key, command])) };
  recorder.emit(scope, { type: "checks.changed", checks: [...checks, ...added], auto: known });
  const text = `--check auto has found more tests: ${added.map((command) => `\`${command}\``).join(", ")}.`;
  recorder.emit(scope, { type: "notice", text });
}
