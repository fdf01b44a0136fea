import { readdir } from "node:fs/promises";
import { join, resolve } from "node:path";
import { firstFile, readTextFile } from "../text-file.js";
import { abbreviate } from "../units.js";
import { didYouMean, UsageError } from "../usage-error.js";
import { BUILT_IN, readBuiltIn } from "./built-in.js";
import type { Folders } from "./prompt-file.js";
import { MAX_YAML_BYTES } from "./yaml-source.js";

const FOLDERS = [".agentloop/workflows", ".brr/workflows"];
const EXTENSION = /(?:\.rings)?\.(?:ya?ml|toml|json)$/i;

export interface WorkflowEntry {
  name: string;
  /** Absent for a built-in one. */
  path?: string;
}

export interface FoundWorkflow extends WorkflowEntry, Pick<Folders, "prompts"> {
  text: string;
}

/** The project's workflows, then the built-in ones. The first of a name hides the others. */
export async function listWorkflows(root: string): Promise<WorkflowEntry[]> {
  const entries: WorkflowEntry[] = [];
  for (const folder of FOLDERS.map((each) => join(root, each))) {
    const files = (await readdir(folder).catch(() => [])).filter((file) => EXTENSION.test(file)).sort();
    const own = files.filter((file) => !/^\.|(?:^|\.)schema\.json$/.test(file));
    entries.push(...own.map((file) => ({ name: nameOf(file), path: join(folder, file) })));
  }
  entries.push(...BUILT_IN.map((name) => ({ name })));
  const firsts = new Map(entries.toReversed().map((entry) => [entry.name, entry]));
  return entries.filter((entry) => firsts.get(entry.name) === entry);
}

function nameOf(path: string): string {
  return path.replace(/^.*\//, "").replace(EXTENSION, "");
}

/** A name comes before a file, so that a script called "ship" does not hide that workflow. */
export async function findWorkflow(source: string, root: string): Promise<FoundWorkflow> {
  const entries = await listWorkflows(root);
  const named = entries.find(({ name }) => name === source);
  const builtIn = named && !named.path ? await readBuiltIn(source) : undefined;
  if (builtIn) return { name: source, ...builtIn };
  const path =
    named?.path ?? (await firstFile([resolve(root, source), ...FOLDERS.map((dir) => join(root, dir, source))]));
  const text = path && (await readTextFile(path, MAX_YAML_BYTES));
  if (path && text !== undefined) return { name: nameOf(path), path, text };
  const hint = didYouMean(
    nameOf(source),
    entries.map(({ name }) => name),
  );
  const what = /[./]/.test(source) ? `file ${resolve(root, source)}` : `"${abbreviate(source, 60)}"`;
  throw new UsageError(`There is no workflow ${what}.${hint} \`agentloop workflows\` lists them.`);
}
