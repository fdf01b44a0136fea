import { delimiter, join } from "node:path";
import { commandWord } from "../../shell-quote.js";
import type { Environment } from "../../workspace/contract.js";
import { isProgram } from "../../workspace/disk.js";
import type { TestSuite } from "./contract.js";

/** A path as one word, which no program takes for a flag. */
export function pathWord(path: string): string {
  const safe = /^[-+]/.test(path) ? `./${path}` : path;
  return commandWord(safe);
}

/** The suite's command, as it is run from the root. */
export function commandOf({ folder: { path }, command }: TestSuite): string {
  return path === "." ? command : `cd ${pathWord(path)} && ${command}`;
}

const answers = new WeakMap<Environment, Map<string, Promise<string | undefined>>>();

/** A copy for which each program is looked up once. It serves one search, since a run may install programs. */
export function remembering(env: Environment): Environment {
  const copy = { ...env };
  answers.set(copy, new Map());
  return copy;
}

export function folderOnPath(program: string, env: Environment): Promise<string | undefined> {
  const answer = answers.get(env)?.get(program) ?? searchPath(program, env);
  answers.get(env)?.set(program, answer);
  return answer;
}

async function searchPath(program: string, env: Environment): Promise<string | undefined> {
  for (const folder of (env.PATH ?? "").split(delimiter).filter(Boolean)) {
    if (await isProgram(join(folder, program))) return folder;
  }
  return undefined;
}

/** Undefined when the program is there. */
export async function lacking(program: string, env: Environment): Promise<string | undefined> {
  return (await folderOnPath(program, env)) ? undefined : `${program} is not on PATH. Install it`;
}
