// What the rest of the runtime knows of ChatGPT plans. It loads nothing.
import { isAbsolute, join } from "node:path";
import type { Env } from "../../setup.js";

export const USAGE_PAGE = "https://chatgpt.com/settings/usage";
export const LOG_IN = "Run `agentloop login chatgpt`";

export function isPlanModel(id: string): boolean {
  return /^\s*chatgpt\s*\//i.test(id);
}

/** The first is in use. A shell without XDG_CONFIG_HOME would use the second, so that is hidden too. */
export function loginFolders({ HOME, XDG_CONFIG_HOME }: Env): string[] {
  const bases = [XDG_CONFIG_HOME, HOME && join(HOME, ".config")];
  return bases.flatMap((base) => (base && isAbsolute(base) ? join(base, "agentloop", "logins") : []));
}
