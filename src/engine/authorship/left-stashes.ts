// A stash that the model made and never popped may hold the user's uncommitted work, which then looks deleted.
import { fromRaw } from "../../git/paths.js";
import type { RunContext } from "../context.js";
import { belongingsOf } from "./belongings.js";

export interface LeftStash {
  /** Such as `stash@{0}`. */
  name: string;
  /** From the top of the repository. */
  files: string[];
}

export async function leftStashes({
  env,
  recorder,
  workspace,
}: Pick<RunContext, "env" | "recorder" | "workspace">): Promise<LeftStash[]> {
  const { pushed, popped } = belongingsOf(recorder);
  if (pushed.every((id) => popped.includes(id))) return [];
  const [{ openProject }, { listStashes, readStash }] = await Promise.all([
    import("../../git/facts.js"),
    import("../../git/stashes.js"),
  ]);
  const project = await openProject(workspace.root, env).catch(() => undefined);
  if (!project) return [];
  const left: LeftStash[] = [];
  for (const [number, id] of (await listStashes(project)).entries()) {
    const held = pushed.includes(id) && (await readStash(project, id).catch(() => undefined));
    if (held) left.push({ name: `stash@{${number}}`, files: [...held.tracked, ...held.untracked].map(fromRaw) });
  }
  return left;
}
