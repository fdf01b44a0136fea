import type { Failure, Surroundings, Withheld } from "./contract.js";
import { findLogins } from "./logins.js";
import { findNetwork } from "./network.js";
import { findPaths } from "./paths.js";
import { variableFinder } from "./variables.js";

const MOST = 5;

export function withheldFinder(around: Surroundings): (failure: Failure) => Promise<Withheld[]> {
  const finders = [variableFinder(around), findLogins, ...(around.isSandboxed ? [findPaths, findNetwork] : [])];
  return async (failure) => {
    const found = await Promise.all(finders.map((find) => find(failure, around).catch(() => [])));
    return [...new Map(found.flat().map((each) => [each.what, each])).values()].slice(0, MOST);
  };
}
