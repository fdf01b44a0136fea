// The models and members of a run share its environment. So they share credentials, and a vault asks its user only once.
import type { Env } from "../setup.js";

export interface Shared<State> {
  state: State;
  /** Starts `work` once all that was handed in before it has ended. */
  inTurn<Result>(work: () => Promise<Result>): Promise<Result>;
}

/** Gives a function that finds the one state for an environment and a name. */
export function sharedByRun<State>(start: () => State): (env: Env, name: string) => Shared<State> {
  const runs = new WeakMap<Env, Map<string, Shared<State>>>();
  return (env, name) => {
    const byName = runs.get(env) ?? new Map<string, Shared<State>>();
    const shared = byName.get(name) ?? share(start());
    runs.set(env, byName.set(name, shared));
    return shared;
  };
}

function share<State>(state: State): Shared<State> {
  let last: Promise<unknown> = Promise.resolve();
  return {
    state,
    inTurn(work) {
      const turn = last.then(work);
      last = turn.catch(() => {});
      return turn;
    },
  };
}
