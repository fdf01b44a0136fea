// Reads "queue", "projects" and "worker" in a settings file.
import { dirname, join, resolve } from "node:path";
import type { Given, OptionRow } from "../../options/contract.js";
import { isRecord, parseValue } from "../../options/values.js";
import { findKey } from "../../plain-value.js";
import { homeFolder } from "../../store/state-folder.js";
import { abbreviate } from "../../units.js";
import { didYouMean, UsageError } from "../../usage-error.js";
import { isServerAddress } from "../../worker/backends/open.js";
import { type Caps, isGitUrl } from "../../worker/project.js";
import type { KeyPath } from "../../workflow/yaml-source.js";
import type { Environment } from "../../workspace/contract.js";
import { parseSettings, type SettingsFile } from "./file.js";
import { CAP_ROWS, QUEUE_KEYS, WORKER_SETTINGS } from "./queue-table.js";

export interface ListedProject {
  name: string;
  repository: string;
  base?: string;
  defaults: Given;
  caps: Caps;
  /** The file that lists it. */
  file?: SettingsFile;
}

export interface WorkerSettings {
  concurrency?: number;
  maxDailyCost?: number;
  maxCallsPerHour?: number;
  claimTimeout?: number;
  parkAfter?: number;
  watch?: string;
  watchEvery?: number;
}

export interface QueueSettings {
  address?: string;
  projects: ListedProject[];
  worker: WorkerSettings;
}

type Field = [value: unknown, path: KeyPath];

export function readQueueSettings(file: SettingsFile, env: Environment): QueueSettings {
  const { where } = file;
  const folder = dirname(file.path);

  function fieldsOf([data, path]: Field, names?: readonly string[]): Map<string, Field> {
    const [place, owner] = [where(path), abbreviate(String(path.at(-1)), 60)];
    if (data && !isRecord(data))
      throw new UsageError(`${place}: ${owner} must hold lines of "name: value", indented under it.`);
    const fields = new Map<string, Field>();
    for (const [key, value] of Object.entries(data || {})) {
      const at = [...path, key];
      const name = names ? findKey(key, names) : key;
      if (name === undefined) {
        const hint = didYouMean(key, names ?? []) || ` It takes ${names?.join(", ")}.`;
        throw new UsageError(`${where(at)}: unknown setting "${abbreviate(key, 60)}" under ${owner}.${hint}`);
      }
      if (fields.has(name)) throw new UsageError(`${where(at)}: ${name} is set twice. Keep one.`);
      fields.set(name, [value, at]);
    }
    return fields;
  }

  function parsed(field: Field | undefined, kind: OptionRow["kind"] = "text"): unknown {
    return field && parseValue(kind, field[0] ?? "", `${where(field[1])}: ${field[1].at(-1)}`);
  }

  function valuesOf(field: Field | undefined, rows: Readonly<Record<string, OptionRow>>): object {
    const fields = field ? [...fieldsOf(field, Object.keys(rows))] : [];
    return Object.fromEntries(fields.map(([name, each]) => [name, parsed(each, rows[name]?.kind)]));
  }

  function projectOf([name, field]: [string, Field]): ListedProject {
    const [data, path] = field;
    if (!/^[\p{L}\p{N}][\p{L}\p{N}_.-]{0,99}$/u.test(name))
      throw new UsageError(`${where(path)}: a project's name may hold only letters, digits, ".", "_" and "-".`);
    const fields =
      typeof data === "string"
        ? new Map([["repository", field]])
        : fieldsOf(field, ["repository", "base", "defaults", "caps"]);
    const place = (parsed(fields.get("repository")) as string | undefined)?.trim();
    if (!place) throw new UsageError(`${where(path)}: the project ${name} needs a repository: a path or a git URL.`);
    const defaults = fields.get("defaults");
    if (defaults) fieldsOf(defaults);
    return {
      name,
      repository: isGitUrl(place) ? place : pathFrom(folder, place, env),
      base: parsed(fields.get("base")) as string | undefined,
      defaults: defaults ? parseSettings(defaults[0] ?? {}, defaults[1], where) : {},
      caps: valuesOf(fields.get("caps"), CAP_ROWS),
      file,
    };
  }

  const top = fieldsOf([file.forQueue, []], QUEUE_KEYS);
  const [queue, projects] = [top.get("queue"), top.get("projects")];
  // A wrong value is not shown, since it may hold a password.
  if (queue && typeof queue[0] !== "string")
    throw new UsageError(`${where(queue[1])}: queue must be one address, such as redis://HOST, or a folder.`);
  return {
    address: queue && addressFrom(folder, parsed(queue) as string, env),
    projects: projects ? [...fieldsOf(projects)].map(projectOf) : [],
    worker: valuesOf(top.get("worker"), WORKER_SETTINGS),
  };
}

/** A server's URL, or the absolute path of a folder. */
export function addressFrom(folder: string, text: string, env: Environment): string {
  const address = text.trim();
  if (isServerAddress(address)) return address;
  if (/^[^/]*:/.test(address))
    throw new UsageError("The queue must be redis://HOST[:PORT], rediss://HOST[:PORT] for TLS, or a folder.");
  return pathFrom(folder, address, env);
}

function pathFrom(folder: string, path: string, env: Environment): string {
  return path === "~" || path.startsWith("~/") ? join(homeFolder(env), path.slice(1)) : resolve(folder, path);
}
