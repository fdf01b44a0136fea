// From a path as a command would spell it to the place that it means, before any link is followed.

import { join, relative, resolve, sep } from "node:path";
import { WorkspaceError } from "../../../tools/workspace.js";
import type { WorkspaceOptions } from "../contract.js";
import { isWithin, statsOf } from "../disk.js";
import type { PrivateTmp } from "../sandbox/contract.js";

const MAX_PATH_LENGTH = 4096;
/** Capitals only, since routers have folders such as `$id`. */
const LEADING_VARIABLE = /^(?:~|\$([A-Z_]{2,})|\$\{([A-Z_]{2,})(?::?-[^}]*)?\})(?=\/|$)/;

export function absolutePath(name: string, { root, env }: WorkspaceOptions, tempDir: string): string {
  if (name.trim() === "") throw new WorkspaceError("The path is empty. Give one relative to the workspace.");
  if (name.length > MAX_PATH_LENGTH || name.includes("\0")) {
    throw new WorkspaceError(`A path may have at most ${MAX_PATH_LENGTH} characters, none of them NUL.`);
  }
  const [start, bare, braced] = LEADING_VARIABLE.exec(name) ?? [];
  if (!start) return resolve(root, name);
  const folders: Record<string, string> = {
    HOME: env.HOME || sep,
    PWD: root,
    TMPDIR: tempDir,
    TMP: tempDir,
    TEMP: tempDir,
  };
  const folder = folders[bare ?? braced ?? "HOME"];
  // Taken literally this would make a folder named "~" or "$HOME", which invites a disastrous clean-up.
  if (folder) return resolve(folder, `.${name.slice(start.length)}`);
  if (statsOf(join(root, start))) return resolve(root, name);
  throw new WorkspaceError(
    `File tools do not know ${start}. Write out its value, or ./${name} if that really is the name.`,
  );
}

/** Where the file is that commands see at `path`. */
export function behindTmp(path: string, tmp: PrivateTmp | undefined): string {
  if (!tmp || !isWithin(path, "/tmp") || tmp.shown.some((top) => isWithin(path, top))) return path;
  return join(tmp.standIn, relative("/tmp", path));
}

/** The other way round. */
export function asCommandsSee(location: string, tmp: PrivateTmp | undefined): string {
  return tmp && isWithin(location, tmp.standIn) ? join("/tmp", relative(tmp.standIn, location)) : location;
}
