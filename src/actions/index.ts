import type { Action } from "./contract.js";

const ACTIONS: Readonly<Record<string, () => Promise<{ default: Action }>>> = {
  commit: () => import("./commit.js"),
};

export async function loadAction(name: string): Promise<Action> {
  const load = Object.hasOwn(ACTIONS, name) ? ACTIONS[name] : undefined;
  if (!load) throw new Error(`This version has no action "${name}".`);
  return (await load()).default;
}
