// The user's git settings, and what turns off the programs that they name.

import { dirname, join, resolve } from "node:path";
import type { Project } from "./command.js";
import { versionOf } from "./files.js";

export interface Setting {
  /** In lower case, but for its middle part. */
  key: string;
  value: string;
  /** Absolute. Undefined for a setting from the environment. */
  file?: string;
  /** Whether it comes from the repository's own settings, or a file that they include. */
  isLocal: boolean;
}

export const LIST_SETTINGS = ["config", "--list", "-z", "--show-scope", "--show-origin"];

/** These hold whatever the settings say. */
export const ALWAYS_OFF = [
  "core.fsmonitor=",
  "core.alternateRefsCommand=true",
  "submodule.recurse=false",
  "status.submoduleSummary=false",
  "diff.submodule=short",
  "gc.auto=0",
  "maintenance.auto=false",
  "protocol.ext.allow=never",
  "log.showSignature=false",
];

/** By the pattern of a key that names a program: the keys beside it, and the values that turn it off. */
const DRIVERS: [RegExp, Record<string, string>][] = [
  [/^filter\..*\./s, { clean: "", smudge: "", process: "", required: "false" }],
  [/^diff\..*\.(?=textconv$)/s, { textconv: "cat" }],
  [/^diff\.(?=external$)/, { external: "false" }],
  [/^diff\..*\.(?=command$)/s, { command: "false" }],
  [/^merge\..*\.(?=driver$)/s, { driver: "false" }],
  [/^hook\..*\.(?=command$)/s, { enabled: "false" }],
  [/^(?:commit|tag)\.(?=gpgsign$)/, { gpgsign: "false" }],
];

const known = new WeakMap<Project, { settings: Setting[]; files: string[]; version: string }>();

/** Weakest first. `list` runs LIST_SETTINGS, and is called again only once a file has changed. */
export async function currentSettings(project: Project, list: () => Promise<string>): Promise<Setting[]> {
  const last = known.get(project);
  const files = last?.files ?? usualFiles(project);
  // Taken first, so that a change during the reading shows next time.
  const version = versionOf(files);
  if (last?.version === version) return last.settings;
  const settings = [...(await list()).matchAll(/([^\0]*)\0([^\0]*)\0([^\n\0]*)\n?([^\0]*)\0/g)].map(
    ([, scope, origin = "", key = "", value = ""]): Setting => ({
      key,
      value,
      file: origin.startsWith("file:") ? resolve(project.top, origin.slice(5)) : undefined,
      isLocal: scope === "local" || scope === "worktree",
    }),
  );
  const added = includedFiles(project, settings).filter((file) => !files.includes(file));
  known.set(project, { settings, files: [...files, ...added], version: added.length > 0 ? "" : version });
  return settings;
}

/** HEAD is among them, since a file may be included on one branch only. */
function usualFiles({ commonDir, gitDir, env }: Project): string[] {
  const { HOME = "/", XDG_CONFIG_HOME, GIT_CONFIG_GLOBAL, GIT_CONFIG_SYSTEM = "/etc/gitconfig" } = env;
  return [
    join(commonDir, "config"),
    ...["config.worktree", "commondir", "HEAD"].map((name) => join(gitDir, name)),
    GIT_CONFIG_GLOBAL ?? join(HOME, ".gitconfig"),
    join(XDG_CONFIG_HOME || join(HOME, ".config"), "git/config"),
    GIT_CONFIG_SYSTEM,
  ];
}

/** They need not exist. */
function includedFiles({ env, top }: Project, settings: readonly Setting[]): string[] {
  const includes = settings.filter(({ key }) => /^include(?:if\..*)?\.path$/s.test(key));
  const paths = includes.map(({ file, value }) =>
    resolve(
      file ? dirname(file) : top,
      value.replace(/^~(?=\/)/, () => env.HOME ?? "~"),
    ),
  );
  return [...new Set([...paths, ...settings.flatMap(({ file }) => file ?? [])])];
}

/** What turns off each filter, diff and merge driver, hook and signature that the settings define. */
export function driversOff(settings: readonly Setting[]): Map<string, string> {
  const off = new Map<string, string>();
  for (const { key } of settings) {
    for (const [pattern, values] of DRIVERS) {
      const section = pattern.exec(key)?.[0];
      if (section) for (const [name, value] of Object.entries(values)) off.set(section + name, value);
    }
  }
  return off;
}

export function isPartialClone(settings: readonly Setting[]): boolean {
  return settings.some(({ key }) => /^extensions\.partialclone$|^remote\..*\.promisor$/s.test(key));
}
