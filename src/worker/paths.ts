import { realpath } from "node:fs/promises";
import { withSlash } from "../git/paths.js";

/** Whether `path` exists and, with its links followed, is `folder` or lies in it. `folder` is a real path. */
export async function liesIn(folder: string, path: string): Promise<boolean> {
  const real = await realpath(path).catch(() => undefined);
  return real !== undefined && withSlash(real).startsWith(withSlash(folder));
}
