import { realpath } from "node:fs/promises";
import { isWithin } from "../workspace/disk.js";

/** Whether `path` exists and, with its links followed, is `folder` or lies in it. `folder` is a real path. */
export async function liesIn(folder: string, path: string): Promise<boolean> {
  const real = await realpath(path).catch(() => undefined);
  return real !== undefined && isWithin(real, folder);
}
