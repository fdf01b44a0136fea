import { readdir, realpath } from "node:fs/promises";
import { join, resolve, sep } from "node:path";
import { firstFile, readTextFile } from "../text-file.js";
import { abbreviate } from "../units.js";
import { didYouMean, UsageError } from "../usage-error.js";

const PROMPTS_FOLDER = ".agentloop/prompts";
const MAX_BYTES = 1_000_000;

/** The workspace, and the folder of the workflow's own file. */
export interface Folders {
  root: string;
  beside?: string;
  /** The files of a built-in workflow, which nothing in the workspace replaces. */
  prompts?: Readonly<Record<string, string>>;
}

/** A `prompt` of one word is a file's name if it ends like one, or if the project has a prompt of that name. */
export async function namesPromptFile(prompt: string, { root }: Folders): Promise<boolean> {
  if (!/^[\w./-]+$/.test(prompt)) return false;
  return /\.(?:md|txt)$/i.test(prompt) || (await firstFile([join(root, PROMPTS_FOLDER, `${prompt}.md`)])) !== undefined;
}

export async function readPromptFile(name: string, folders: Folders, place: string) {
  const { root, beside = root, prompts: bundled } = folders;
  if (bundled?.[name]) return { path: name, text: bundled[name] };
  const prompts = join(root, PROMPTS_FOLDER);
  const path = await firstFile([
    ...[beside, root, prompts].map((dir) => resolve(dir, name)),
    join(prompts, `${name}.md`),
  ]);
  if (!path) {
    const names = (await readdir(prompts).catch(() => [])).map((file) => file.replace(/\.md$/, ""));
    throw new UsageError(
      `${place}: there is no prompt file "${abbreviate(name, 100)}".${didYouMean(name, names)} Put it beside the workflow, in the workspace or in ${PROMPTS_FOLDER}/.`,
    );
  }
  // A workflow from a cloned repository must not be able to send the user's other files to a model.
  const [real, ...allowed] = await Promise.all([path, root, beside].map((each) => realpath(each)));
  if (!allowed.some((dir) => real?.startsWith(join(dir, sep))))
    throw new UsageError(`${place}: ${real} is outside the workspace and the workflow's folder. Copy it into one.`);
  const text = await readTextFile(path, MAX_BYTES);
  if (!text?.trim()) throw new UsageError(`${place}: the prompt file ${path} is empty. Write the step's prompt in it.`);
  return { path, text };
}
