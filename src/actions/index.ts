import type { Action } from "./contract.js";

const ACTIONS: Readonly<Record<string, () => Promise<{ default: Action }>>> = {
  "archive-list": () => import("./archive-list.js"),
  "check-plan": () => import("./check-plan.js"),
  choose: () => import("./choose.js"),
  "set-up-project": () => import("./set-up-project.js"),
  "size-plan": () => import("./size-plan.js"),
  merge: () => import("./merge.js"),
  race: () => import("./race.js"),
  commit: () => import("./commit.js"),
  pr: () => import("./pr.js"),
  reply: () => import("./reply.js"),
  "review-threads": () => import("./review-threads.js"),
};

export async function loadAction(name: string): Promise<Action> {
  const load = Object.hasOwn(ACTIONS, name) ? ACTIONS[name] : undefined;
  if (!load) throw new Error(`This version has no action "${name}".`);
  return (await load()).default;
}
