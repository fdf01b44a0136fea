// Keeps the programs that run outside the sandbox from finding code that a run could have written.

import { realpathSync } from "node:fs";
import { delimiter, isAbsolute, join, resolve } from "node:path";
import { isProgram, isWithin, orUndefined } from "./disk.js";

/** Where programs, libraries and modules are looked for. */
const SEARCH_PATH =
  /^(?:PATH|(?:LD|DYLD)_\w*PATH|GCONV_PATH|GIT_EXEC_PATH|NODE_PATH|PYTHON(?:PATH|HOME|USERBASE)|PERL5?LIB|RUBYLIB|GEM_(?:HOME|PATH)|CLASSPATH)$/;
/** What names files to load as a program starts. */
const PRELOAD =
  /^(?:LD_(?:PRELOAD|AUDIT)|DYLD_INSERT_LIBRARIES|BASH_ENV|ENV|ZDOTDIR|NODE_OPTIONS|RUBYOPT|PERL5OPT|OPENSSL_CONF|GIT_TEMPLATE_DIR)$/;
const SYSTEM_PATH = "/usr/bin:/bin";

/** Whether this absolute path lies in one of the folders, or passes through one on its way, links included. */
export function leadsInto(path: string, folders: readonly string[]): boolean {
  const isInside = (each: string): boolean => folders.some((folder) => folder !== "/" && isWithin(each, folder));
  let real = "/";
  for (const name of resolve(path).split("/")) {
    real = followLinks(join(real, name));
    if (isInside(real)) return true;
  }
  return isInside(resolve(path));
}

/** Where the user's own command starts: their home, unless a run can write there. */
export function safeHome(home: string, untrusted: readonly string[]): string {
  return isAbsolute(home) && !leadsInto(home, untrusted) ? home : "/";
}

function followLinks(path: string): string {
  return orUndefined(() => realpathSync.native(path)) ?? path;
}

/** A search path without its relative entries, and without those that lead into `untrusted`. */
export function outsideOf(untrusted: readonly string[], searchPath = SYSTEM_PATH): string {
  return searchPath
    .split(delimiter)
    .filter((folder) => isAbsolute(folder) && !leadsInto(folder, untrusted))
    .join(delimiter);
}

export async function findOutside(
  name: string,
  untrusted: readonly string[],
  searchPath = SYSTEM_PATH,
): Promise<string | undefined> {
  for (const folder of searchPath.split(delimiter).filter((each) => isAbsolute(each))) {
    const path = join(folder, name);
    if ((await isProgram(path)) && !leadsInto(path, untrusted)) return path;
  }
  return undefined;
}

export function withoutProjectCode(env: Record<string, string>, untrusted: readonly string[]): Record<string, string> {
  if (untrusted.length === 0) return env;
  const isSuspect = (word: string): boolean => (isAbsolute(word) ? leadsInto(word, untrusted) : /[./]/.test(word));
  const kept = Object.entries(env).flatMap(([name, value]) => {
    if (PRELOAD.test(name)) return value.split(/[\s:="']+|file:\/\//).some(isSuspect) ? [] : [[name, value]];
    if (!SEARCH_PATH.test(name)) return [[name, value]];
    // An empty search path would stand for the current folder.
    const outside = outsideOf(untrusted, value);
    return outside ? [[name, outside]] : [];
  });
  return { PATH: SYSTEM_PATH, ...Object.fromEntries(kept) };
}
