import { createHash } from "node:crypto";
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { PROJECT_SETTINGS_FILES, userSettingsFolder } from "../../run/state-folder.js";
import type { Invocation } from "../command-table.js";
import { readSettingsFile, type SettingsFile } from "./file.js";

// Trust is given to one content at one path, and is kept with the user's settings, out of any repository's reach.

export function readProjectSettings(root: string): Promise<SettingsFile | undefined> {
  return readSettingsFile(PROJECT_SETTINGS_FILES.map((name) => join(root, name)));
}

export async function isTrusted(file: SettingsFile, env: Invocation["env"]): Promise<boolean> {
  return (await readFile(recordPath(file, env), "utf8").catch(() => "")) === record(file);
}

export async function trust(file: SettingsFile, env: Invocation["env"]): Promise<void> {
  const path = recordPath(file, env);
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, record(file));
}

function recordPath({ path }: SettingsFile, env: Invocation["env"]): string {
  return join(userSettingsFolder(env), "trusted", sha256(path));
}

function record({ path, text }: SettingsFile): string {
  return `${sha256(text)}  ${path}\n`;
}

function sha256(text: string): string {
  return createHash("sha256").update(text).digest("hex");
}
