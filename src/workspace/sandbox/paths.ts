import { existsSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join } from "node:path";
import type { WorkspaceOptions } from "../contract.js";
import { isProgram, isWithin, orUndefined } from "../disk.js";
import type { Rule } from "./contract.js";

/** Resolves the links in as much of the path as exists. */
export async function resolveLinks(path: string): Promise<string> {
  const real = existsSync(path) && orUndefined(() => realpathSync.native(path));
  return real || join(await resolveLinks(dirname(path)), basename(path));
}

export async function kindOf(path: string): Promise<Rule["kind"]> {
  const info = orUndefined(() => statSync(path, { throwIfNoEntry: false }));
  if (!info) return "missing";
  return info.isDirectory() ? "folder" : "file";
}

export async function ruleFor(path: string, access: Rule["access"]): Promise<Rule> {
  const [resolved, kind] = await Promise.all([resolveLinks(path), kindOf(path)]);
  return { path: resolved, access, kind };
}

export function inOrder<Item extends { path: string }>(rules: readonly Item[]): Item[] {
  return rules.toSorted((a, b) => a.path.length - b.path.length);
}

export function governingRule(path: string, rules: readonly Rule[]): Rule | undefined {
  return inOrder(rules.filter((rule) => isWithin(path, rule.path))).at(-1);
}

/** The writable folders above guarded paths. Renaming one would move the path out from under its rule. */
export function foldersToPin(rules: readonly Rule[]): string[] {
  const pinned = new Set<string>();
  for (const { path, access } of rules) {
    if (access === "overlay" || access === "private") continue;
    const above = governingRule(dirname(path), rules);
    if (above?.access !== "write") continue;
    for (let folder = dirname(path); folder !== above.path; folder = dirname(folder)) pinned.add(folder);
  }
  return [...pinned].sort();
}

/** Looks on PATH, then in the system's folders, but never where a command could have put a program. */
export async function findProgram(name: string, options: WorkspaceOptions): Promise<string | undefined> {
  const writable = [options.root, ...options.writablePaths];
  const onPath = (options.env.PATH ?? "").split(":").filter((folder) => isAbsolute(folder));
  for (const folder of [...onPath, "/usr/bin", "/bin"]) {
    const path = existsSync(join(folder, name)) && (await resolveLinks(join(folder, name)));
    if (!path || writable.some((area) => area !== "/" && (isWithin(path, area) || isWithin(folder, area)))) continue;
    if (await isProgram(path)) return path;
  }
  return undefined;
}
