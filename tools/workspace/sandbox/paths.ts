import { access, constants, realpath, stat } from "node:fs/promises";
import { basename, dirname, isAbsolute, join } from "node:path";
import type { WorkspaceOptions } from "../contract.js";
import type { Rule } from "./contract.js";

/** True for the folder itself too. */
export function isWithin(path: string, folder: string): boolean {
  return path === folder || path.startsWith(folder === "/" ? "/" : `${folder}/`);
}

/** Resolves the links in as much of the path as exists. */
export function resolveLinks(path: string): Promise<string> {
  return realpath(path).catch(async () => join(await resolveLinks(dirname(path)), basename(path)));
}

export function kindOf(path: string): Promise<Rule["kind"]> {
  return stat(path).then(
    (info) => (info.isDirectory() ? "folder" : "file"),
    () => "missing",
  );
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
    const path = await realpath(join(folder, name)).catch(() => undefined);
    if (!path || writable.some((area) => area !== "/" && (isWithin(path, area) || isWithin(folder, area)))) continue;
    if (await isExecutable(path)) return path;
  }
  return undefined;
}

function isExecutable(path: string): Promise<boolean> {
  return access(path, constants.X_OK).then(
    () => true,
    () => false,
  );
}
