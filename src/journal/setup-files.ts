import { join } from "node:path";
import { statsOf } from "../workspace/disk.js";
import type { RunState } from "./state.js";

/** Whether the run's `setup` wrote this file last, and the run never did, so that any checkout can make it again. */
export function isFromSetup({ files, values }: RunState, root: string, path: string): boolean {
  const span = values["worktree.setup"];
  const changed = span && statsOf(join(root, path))?.ctimeMs;
  return Boolean(changed && span.from <= changed && changed <= span.to && !files?.touched.includes(path));
}
