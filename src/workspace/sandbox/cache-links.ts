import { existsSync, mkdirSync, readdirSync, readlinkSync, realpathSync, symlinkSync, unlinkSync } from "node:fs";
import { join } from "node:path";
import { orUndefined } from "../disk.js";

/** Locks and work folders, whose names begin with a dot, must be ours to write. */
const entriesOf = (folder: string): string[] =>
  orUndefined(() => readdirSync(folder).filter((name) => !name.startsWith("."))) ?? [];

/** Links what `pattern` matches in the user's cache from the same place in ours. A part that is `*` is every entry. */
export function linkEntries(users: string, ours: string, pattern: string): void {
  const [part = "", ...rest] = pattern.split("/");
  if (part !== "*" && !existsSync(join(users, part))) return;
  orUndefined(() => mkdirSync(ours));
  // Commands can write here, and may have left a link in the folder's place.
  if (orUndefined(() => realpathSync.native(ours)) !== ours) return;
  if (part === "*") dropDeadLinks(users, ours);
  for (const name of part === "*" ? entriesOf(users) : [part]) {
    if (rest.length > 0) linkEntries(join(users, name), join(ours, name), rest.join("/"));
    else orUndefined(() => symlinkSync(join(users, name), join(ours, name)));
  }
}

/** One would stand in the way of installing again what the user has removed. */
function dropDeadLinks(users: string, ours: string): void {
  for (const name of entriesOf(ours)) {
    const [link, target] = [join(ours, name), join(users, name)];
    if (orUndefined(() => readlinkSync(link)) === target && !existsSync(target)) orUndefined(() => unlinkSync(link));
  }
}
