// What the providers' accounts need of the runtime.
import { homedir } from "node:os";
import type { AccountHost } from "../../providers/accounts/contract.js";
import type { Resources } from "../options/validate.js";

export function accountHost({ env, root }: Resources, onSecret: AccountHost["onSecret"]): AccountHost {
  return {
    env,
    onSecret,
    withLock: async (...call) => (await import("../store/exclusive.js")).exclusively(...call),
    async runProgram(file, args, terms) {
      const { runWithLogins } = await import("./login-program.js");
      return runWithLogins(file, args, { ...terms, env: { HOME: homedir(), ...env, ...terms.env }, root });
    },
  };
}
