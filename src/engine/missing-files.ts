import { lstat } from "node:fs/promises";
import { resolve } from "node:path";
import { protectedMatcher } from "../checks/protect.js";
import type { RunContext } from "./context.js";
import { filesOf } from "./position.js";

type Parts = Pick<RunContext, "recorder" | "workspace" | "checkpoints">;

/** The globs, or plain paths, that match no file. */
export async function missingFiles(
  { checkpoints, recorder, workspace }: Parts,
  globs: readonly string[],
): Promise<string[]> {
  const missing: string[] = [];
  for (const glob of globs) {
    if (await lstat(resolve(workspace.root, glob)).catch(() => undefined)) continue;
    const paths = /[*?[{]/.test(glob) ? await checkpoints.list(filesOf(recorder.state).last.commit) : [];
    if (!paths.some(protectedMatcher([glob]))) missing.push(glob);
  }
  return missing;
}
