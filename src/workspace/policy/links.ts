import { readlink } from "node:fs/promises";
import { dirname, isAbsolute, join } from "node:path";

const MAX_LINKS = 40;

/**
 * Where an absolute path leads, whether or not it exists. `..` applies after links, as it does in the kernel.
 * `planned` holds links that are not on disk yet.
 */
export async function followLinks(path: string, planned?: ReadonlyMap<string, string>): Promise<string> {
  const pending = path.split("/").reverse();
  let current = "/";
  let followed = 0;
  for (let name = pending.pop(); name !== undefined; name = pending.pop()) {
    if (name === "" || name === ".") continue;
    if (name === "..") {
      current = dirname(current);
      continue;
    }
    const next = join(current, name);
    const target = planned?.get(next) ?? (await readlink(next).catch(() => undefined));
    if (target === undefined || ++followed > MAX_LINKS) current = next;
    else {
      if (isAbsolute(target)) current = "/";
      pending.push(...target.split("/").reverse());
    }
  }
  return current;
}
