import { shellWord } from "../../shell-quote.js";
import type { WorkspaceOptions } from "../contract.js";

const FLAGS = {
  passEnv: "--pass-env",
  readablePaths: "--readable-path",
  writablePaths: "--writable-path",
  allowedHosts: "--allowed-host",
};

/** The flags that add to a setting, ready to be pasted. They replace its list, so they repeat what is in it. */
export function opening(options: WorkspaceOptions, setting: keyof typeof FLAGS, added: readonly string[]): string {
  const values = [...new Set([...(options[setting] ?? []), ...added])];
  return `${values.map((value) => `${FLAGS[setting]} ${shellWord(value)}`).join(" ")} (the setting ${setting})`;
}
