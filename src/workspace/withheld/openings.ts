import { shellWord } from "../../shell-quote.js";

const FLAGS = {
  passEnv: "--pass-env",
  readablePaths: "--readable-path",
  writablePaths: "--writable-path",
  allowedHosts: "--allowed-host",
};

/** The flags that add these values to a setting, ready to be pasted. */
export function opening(setting: keyof typeof FLAGS, values: readonly string[]): string {
  return `${values.map((value) => `${FLAGS[setting]} ${shellWord(value)}`).join(" ")} (the setting ${setting})`;
}
