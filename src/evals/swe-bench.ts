import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseJson } from "../../providers/json.js";
import { isRecord } from "../plain-value.js";
import { readTextFile } from "../text-file.js";
import { abbreviate } from "../units.js";
import { UsageError } from "../usage-error.js";
import { checkoutOf } from "./file-writers.js";
import { type EvalTask, type FileWriter, isTaskId } from "./task.js";

const MAX_BYTES = 256 * 1024 * 1024;

/** The only fields that are read. The patches and hints never reach a run. */
const FIELDS = {
  instance_id: [isTaskId, "letters, digits, _, - and ."],
  repo: [(text) => /^\w[\w.-]*\/(?!\.+$)[\w.-]+$/.test(text), "OWNER/NAME"],
  base_commit: [(text) => /^[0-9a-f]{40}(?:[0-9a-f]{24})?$/i.test(text), "a commit's full id"],
  problem_statement: [(text) => text !== "", "some text"],
} satisfies Record<string, [isValid: (text: string) => boolean, expected: string]>;

export interface Instance extends Record<keyof typeof FIELDS, string> {}

/** A JSON array, or one instance a line. */
export async function readInstances(path: string): Promise<Instance[]> {
  const text = (await readTextFile(path, MAX_BYTES)) ?? "";
  const whole = parseJson(text);
  if (whole !== undefined) return [whole].flat().map((item, at) => checkInstance(item, `${path}: instance ${at + 1}`));
  if (/^\s*\[/.test(text)) throw new UsageError(`${path} is not valid JSON. Was it cut short? Export it again.`);
  return text
    .split("\n")
    .flatMap((line, at) => (line.trim() ? checkInstance(parseJson(line), `${path}:${at + 1}: the line`) : []));
}

function checkInstance(item: unknown, subject: string): Instance {
  if (!isRecord(item)) throw new UsageError(`${subject} is not a JSON object. Give SWE-bench instances.`);
  const fields = Object.entries(FIELDS).map(([name, [isValid, expected]]) => {
    const value = item[name];
    if (typeof value === "string" && isValid(value.trim())) return [name, value.trim()];
    const found = value === undefined ? `no "${name}"` : `"${name}": ${abbreviate(JSON.stringify(value), 60)}`;
    throw new UsageError(`${subject} has ${found}. It must be ${expected}.`);
  });
  return Object.fromEntries(fields);
}

/** `repos` is a folder of clones, or the address that OWNER/NAME is added to. */
export function taskOf(instance: Instance, repos: string, root: string): EvalTask {
  const { instance_id: id, repo, base_commit: commit, problem_statement: prompt } = instance;
  const task = { id, prompt, digest: commit, setup: [], checks: [], isImpossible: false };
  const from = (source: string): FileWriter => checkoutOf(source, commit);
  if (/^\w+:\/\//.test(repos))
    return { ...task, start: from(`${repos.replace(/\/$/, "")}/${repo}`), revealingPaths: [] };
  const folder = resolve(root, repos);
  const places = [repo, repo.replace("/", "__")].map((name) => join(folder, name));
  const clone = places.flatMap((path) => [path, `${path}.git`]).find(existsSync);
  if (!clone) throw new UsageError(`${id} needs a clone of ${repo}. Put it at ${places.join(" or ")}.`);
  return { ...task, start: from(clone), revealingPaths: [clone] };
}
