import { readdir, realpath, stat } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import picomatch from "picomatch";
import { fromRaw, toRaw, withSlash } from "../git/paths.js";
import { repositoryAround } from "../git/repository.js";
import { didYouMean, UsageError } from "../usage-error.js";
import type { Environment } from "../workspace/contract.js";
import { readInstances, taskOf } from "./swe-bench.js";
import type { EvalSuite } from "./task.js";
import { readTaskFile } from "./task-file.js";

const BUILTIN = "builtin";
const TASK_FILE = /\.ya?ml$/i;
export const SUITES = `Give "${BUILTIN}", a folder of task files, one task file, or SWE-bench instances as .json or .jsonl.`;

export interface SuiteOptions {
  root: string;
  env: Environment;
  /** Ids of the tasks to keep, in which * stands for any text. */
  only?: string[];
  repos?: string;
}

export async function loadSuite(name: string, { root, env, only, repos }: SuiteOptions): Promise<EvalSuite> {
  const path = await realpath(name === BUILTIN ? builtinFolder() : resolve(root, name)).catch(() => {
    throw new UsageError(`There is no suite at ${resolve(root, name)}.${didYouMean(name, [BUILTIN])} ${SUITES}`);
  });
  const isFolder = (await stat(path)).isDirectory();
  // A suite that is committed can be read from its repository's objects too.
  const around = await repositoryAround(toRaw(withSlash(isFolder ? path : dirname(path))));
  const revealingPaths = [path, ...(around ? [fromRaw(around.commonDir)] : [])];

  if (!isFolder && /\.jsonl?$/i.test(path)) {
    const instances = select(await readInstances(path), ({ instance_id }) => instance_id, only, path);
    if (!repos)
      throw new UsageError(
        "SWE-bench instances need --repos: a folder of clones, or https://github.com to fetch them.",
      );
    return { kind: "swe-bench", tasks: instances.map((instance) => taskOf(instance, repos, root)), revealingPaths };
  }
  if (!isFolder && !TASK_FILE.test(path)) throw new UsageError(`${path} cannot be read as a suite. ${SUITES}`);
  if (repos) throw new UsageError('--repos is for SWE-bench instances. A task file names its own "repository".');
  const names = isFolder
    ? (await readdir(path)).filter((file) => TASK_FILE.test(file) && file[0] !== ".").sort()
    : [""];
  const tasks = [];
  for (const file of names) tasks.push(await readTaskFile(join(path, file), env));
  // One task's repository may hold the answer to another.
  revealingPaths.push(...tasks.flatMap((task) => task.revealingPaths));
  return { kind: "tasks", tasks: select(tasks, ({ id }) => id, only, path), revealingPaths };
}

function builtinFolder(): string {
  return join(dirname(createRequire(import.meta.url).resolve("agentloop/package.json")), "examples/suite");
}

function select<Item>(items: Item[], idOf: (item: Item) => string, only: string[] | undefined, path: string): Item[] {
  if (items.length === 0) throw new UsageError(`${path} holds no task. ${SUITES}`);
  const ids = new Set<string>();
  for (const id of items.map(idOf)) {
    if (ids.has(id)) throw new UsageError(`${path} has two tasks named ${id}. Rename or remove one.`);
    ids.add(id);
  }
  const matchers = only?.map((pattern) => {
    const matches = picomatch(pattern, { nocase: true });
    if ([...ids].some((id) => matches(id))) return matches;
    throw new UsageError(`--only ${pattern} fits no task of ${path}.${didYouMean(pattern, ids)}`);
  });
  return items.filter((item) => matchers?.some((matches) => matches(idOf(item))) ?? true);
}
