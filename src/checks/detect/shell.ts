import { delimiter, join } from "node:path";
import type { Environment } from "../../../tools/workspace/contract.js";
import { isProgram } from "../../../tools/workspace/disk.js";
import { quote } from "../guard/copy.js";
import type { Folder } from "./tree.js";

/** A path as one word, which no program takes for a flag. */
export function pathWord(path: string): string {
  const safe = /^[-+]/.test(path) ? `./${path}` : path;
  return /^[\w@%+:,./-]+$/.test(safe) ? safe : quote(safe);
}

export function fromRoot({ path }: Folder, command: string): string {
  return path === "." ? command : `cd ${pathWord(path)} && ${command}`;
}

export async function folderOnPath(program: string, env: Environment): Promise<string | undefined> {
  for (const folder of (env.PATH ?? "").split(delimiter).filter(Boolean)) {
    if (await isProgram(join(folder, program))) return folder;
  }
  return undefined;
}

/** Undefined when the program is there. */
export async function lacking(program: string, env: Environment): Promise<string | undefined> {
  return (await folderOnPath(program, env)) ? undefined : `${program} is not on PATH. Install it`;
}
