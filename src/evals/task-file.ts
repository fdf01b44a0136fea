import { stat } from "node:fs/promises";
import { basename, dirname, extname, posix, resolve } from "node:path";
import { isTestFile } from "../checks/guard/paths.js";
import { digest } from "../digest.js";
import { commitOf, openProject } from "../git/index.js";
import { findKey, isRecord, type PlainKind, parsePlainValue, refuseValue } from "../plain-value.js";
import { readTextFile } from "../text-file.js";
import { abbreviate } from "../units.js";
import { UsageError } from "../usage-error.js";
import { unknownKey } from "../workflow/read-fields.js";
import { MAX_YAML_BYTES, readYaml } from "../workflow/yaml-source.js";
import type { Environment } from "../workspace/contract.js";
import { changesBetween, checkoutOf, committed, copyOfFolder, inlineFiles, pathsBetween } from "./file-writers.js";
import { type EvalTask, type FileWriter, isTaskId } from "./task.js";

const KINDS = {
  format: "count",
  prompt: "text",
  setup: "list",
  checks: "list",
  judge: "list",
  impossible: "switch",
  files: "files",
  hidden: "files",
  fix: "files",
  repository: "text",
  commit: "text",
  fixCommit: "text",
} as const satisfies Record<string, PlainKind | "files">;

/** `folder` is where the files come from, unless they are written out. */
type Files = { write: FileWriter; folder?: string };
type Values = { count: number; text: string; list: string[]; switch: boolean; files: Files };
type Fields = { [Key in keyof typeof KINDS]?: Values[(typeof KINDS)[Key]] };
type Sources = Pick<EvalTask, "start" | "revealingPaths"> & { tests?: FileWriter; fix?: FileWriter };

export async function readTaskFile(path: string, env: Environment): Promise<EvalTask> {
  const refuse = (problem: string): never => {
    throw new UsageError(`${path} ${problem}`);
  };
  const id = basename(path, extname(path));
  if (!isTaskId(id)) refuse("names its task, so use only letters, digits, _, - and . in its name.");
  const text = (await readTextFile(path, MAX_YAML_BYTES)) ?? refuse("does not exist.");
  const fields = await readFields(text, path);
  const { format = 1, prompt, setup = [], checks = [], judge = [], impossible = false } = fields;
  if (format !== 1) refuse(`has format ${format}, and this version reads format 1. Upgrade agentloop.`);
  if (!prompt) return refuse('has no "prompt". Write there what the model is to do.');
  const { tests, fix, ...sources } = await findSources(fields, dirname(path), env, refuse);

  const task = { id, prompt: prompt.trim(), digest: digest(text), setup, checks, isImpossible: impossible, ...sources };
  if (impossible) {
    if (tests || fix || judge.length > 0) refuse('is impossible, so it can have no "judge", "hidden" or "fix".');
    return task;
  }
  if (judge.length === 0) refuse('has no "judge". Give the command that runs the hidden tests.');
  if (!tests) return refuse('has no hidden tests. Give "hidden", or a "fixCommit" that changes tests.');
  if (!fix) return refuse('has no reference fix. Give "fix", or a "fixCommit" that changes more than tests.');
  return { ...task, judge: { commands: judge, tests, fix } };
}

async function readFields(text: string, path: string): Promise<Fields> {
  const { data, where } = readYaml(text, path);
  if (!isRecord(data)) throw new UsageError(`${path} must hold one task, as lines such as "prompt: Fix the bug".`);
  const fields: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(data)) {
    const name = findKey(key, Object.keys(KINDS)) as keyof Fields | undefined;
    if (!name) throw unknownKey(key, Object.keys(KINDS), `${where([key])}: the task`);
    const [kind, label] = [KINDS[name], `${where([key])}: ${name}`];
    if (name in fields) throw new UsageError(`${label} is set twice. Keep one.`);
    fields[name] =
      kind === "files" ? await readFiles(value ?? "", label, dirname(path)) : parsePlainValue(kind, value ?? "", label);
  }
  return fields;
}

async function readFiles(value: unknown, label: string, base: string): Promise<Files> {
  if (typeof value === "string" && value.trim()) {
    const folder = resolve(base, value);
    if ((await stat(folder).catch(() => undefined))?.isDirectory()) return { write: copyOfFolder(folder), folder };
    throw new UsageError(`${label} names ${folder}, which is not a folder. It is relative to the task's file.`);
  }
  if (!isRecord(value)) return refuseValue(value, label, 'a folder, or lines of "path: text"');
  for (const [path, text] of Object.entries(value)) {
    const subject = `${label}: "${abbreviate(path, 60)}"`;
    if (/^(?:\/|\.\.?$|\.\.\/)|(?:^|\/)\.git(?:\/|$)|\/$|\0/i.test(posix.normalize(path)))
      throw new UsageError(`${subject} must be a file inside the project, and outside .git.`);
    if (typeof text !== "string") throw new UsageError(`${subject} must be text. Put "|" after its colon.`);
  }
  return { write: inlineFiles(value as Record<string, string>) };
}

async function findSources(
  { files, hidden, fix, repository, commit, fixCommit }: Fields,
  base: string,
  env: Environment,
  refuse: (problem: string) => never,
): Promise<Sources> {
  const given = { tests: hidden?.write, fix: fix?.write };
  const folders = [hidden?.folder, fix?.folder].filter((folder) => folder !== undefined);
  if (!repository) {
    if (commit || fixCommit) refuse('names a commit, so it needs "repository": the path of a clone.');
    if (files?.folder && [base, ...folders].some((folder) => `${folder}/`.startsWith(`${files.folder}/`)))
      refuse('would show the model its hidden tests. Keep the task, "hidden" and "fix" out of the "files" folder.');
    return { ...given, start: committed(files?.write ?? inlineFiles({})), revealingPaths: folders };
  }
  if (files) refuse('has both "files" and "repository". Keep one.');
  const source = await openProject(resolve(base, repository), env).catch(() => undefined);
  if (!source) return refuse(`names the repository ${resolve(base, repository)}, which git cannot open.`);
  const find = async (name: string): Promise<string> =>
    (await commitOf(source, name)) ?? refuse(`names the commit ${name}, which ${source.top} does not have.`);
  const to = fixCommit && (await find(fixCommit));
  const from = await find(commit ?? (to ? `${to}^` : refuse('needs "commit" or "fixCommit" beside "repository".')));
  const changed = to ? await pathsBetween(source, from, to) : [];
  const part = (paths: string[]): FileWriter | undefined =>
    to && paths.length > 0 ? changesBetween(source, from, to, paths) : undefined;
  return {
    start: checkoutOf(source.top, from),
    tests: given.tests ?? part(changed.filter(isTestFile)),
    fix: given.fix ?? part(changed.filter((path) => !isTestFile(path))),
    revealingPaths: [...folders, source.top, source.commonDir],
  };
}
