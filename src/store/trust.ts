import { mkdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { digest } from "../digest.js";
import type { Resources } from "../options/validate.js";
import { userSettingsFolder } from "./state-folder.js";

// Trust is given to one content at one path, and is kept with the user's settings, out of any repository's reach.

export interface TrustedText {
  path: string;
  text: string;
}

export async function isTrusted(file: TrustedText, env: Resources["env"]): Promise<boolean> {
  return (await readFile(recordPath(file, env), "utf8").catch(() => "")) === record(file);
}

export async function trust(file: TrustedText, env: Resources["env"]): Promise<void> {
  const path = recordPath(file, env);
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, record(file));
}

function recordPath({ path }: TrustedText, env: Resources["env"]): string {
  return join(userSettingsFolder(env), "trusted", digest(path, 64));
}

function record({ path, text }: TrustedText): string {
  return `${digest(text, 64)}  ${path}\n`;
}
