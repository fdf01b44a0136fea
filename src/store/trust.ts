import { createHash } from "node:crypto";
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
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
  return join(userSettingsFolder(env), "trusted", sha256(path));
}

function record({ path, text }: TrustedText): string {
  return `${sha256(text)}  ${path}\n`;
}

function sha256(text: string): string {
  return createHash("sha256").update(text).digest("hex");
}
