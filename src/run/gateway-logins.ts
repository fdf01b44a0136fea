// The logins in the user's own settings file, also those of a provider or a profile that this run does not use.
import { realpath } from "node:fs/promises";
import { delimiter, dirname, resolve } from "node:path";
import { headerLogins } from "../../providers/headers.js";
import { readIfPlain } from "../git/files.js";
import type { Given } from "../options/contract.js";
import { fillHeaders, parseHeaders, writtenSecrets } from "../options/headers.js";
import { foldKey, isRecord } from "../plain-value.js";
import type { RunPlace } from "../store/location.js";
import { userSettingsFiles } from "../store/state-folder.js";
import { readTextFile } from "../text-file.js";
import type { Environment } from "../workspace/contract.js";
import { isWithin } from "../workspace/disk.js";

const MAX_BYTES = 64 * 1024;

type Login = Pick<Given, "headers" | "apiKeyCommand">;

/** What to mask, and the files to hide. */
export async function gatewayLogins({
  env,
  root,
  settings,
}: RunPlace): Promise<{ secrets: string[]; files: string[] }> {
  const files: string[] = [];
  const logins: Login[] = [settings];
  for (const path of userSettingsFiles(env)) {
    const found = await loginsInFile(path).catch(() => undefined);
    // What cannot be understood may hold one.
    if (!found || found.some(({ apiKeyCommand, headers }) => apiKeyCommand || writtenSecrets(headers).length > 0))
      files.push(path);
    logins.push(...(found ?? []));
  }
  const commands = new Set(logins.flatMap(({ apiKeyCommand }) => apiKeyCommand ?? []));
  for (const command of commands) files.push(...(await keyFiles(command, env)));
  const secrets = logins.flatMap(({ headers }) => headerLogins(fillHeaders(headers, env, () => "")));
  return { secrets, files: files.filter((path) => !isWithin(path, root)) };
}

async function loginsInFile(path: string): Promise<Login[]> {
  const text = (await readTextFile(path, MAX_BYTES).catch(() => "")) ?? "";
  if (!/header|key.?command/i.test(text)) return [];
  const { data } = (await import("../workflow/yaml-source.js")).readYaml(text, path);
  const under = (part: unknown, ...names: string[]): unknown[] =>
    Object.entries(isRecord(part) ? part : {}).flatMap(([key, value]) => (names.includes(foldKey(key)) ? [value] : []));
  const profiles = under(data, "profiles").filter(isRecord).flatMap(Object.values);
  return [data, ...profiles].flatMap((part) => [
    ...under(part, "headers", "header").map((value) => ({ headers: parseHeaders(value, path) })),
    ...under(part, "apikeycommand").map((value) => ({ apiKeyCommand: String(value) })),
  ]);
}

/** The key's file, or the script that prints it. Not a program or a shell's set-up, which the work may need too. */
async function keyFiles(command: string, { HOME, PATH = "" }: Environment): Promise<string[]> {
  const home = HOME && (await realpath(HOME).catch(() => undefined));
  if (!home) return [];
  const words = command.replace(/\$\{?HOME\b\}?/g, "~").match(/"[^"]*"|'[^']*'|[^\s;&|()`<>="']+/g) ?? [];
  const files: string[] = [];
  for (const [index, word] of words.entries()) {
    const path = resolve(home, word.replace(/^["']|["']$/g, "").replace(/^~(?=\/)/, "."));
    if (/^(\.|source)$/.test(words[index - 1] ?? "") || PATH.split(delimiter).includes(dirname(path))) continue;
    const real = await realpath(path).catch(() => undefined);
    const text = real && isWithin(real, home) && (await readIfPlain(real, MAX_BYTES));
    if (text && !text.includes("\0")) files.push(path);
  }
  return files;
}
