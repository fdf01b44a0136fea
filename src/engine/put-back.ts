// Taking back what the run must not change. Any of it may be the user's, saved while a command ran, so it is kept.
import { mkdir, rename } from "node:fs/promises";
import { dirname, join, relative, resolve } from "node:path";
import { isWorkingPath } from "../git/paths.js";
import type { RestoreReason } from "../journal/events.js";
import { withOutsideEdits } from "../journal/file-history.js";
import type { RunState } from "../journal/state.js";
import { shellWords as quote } from "../shell-quote.js";
import { keep, type Reach } from "./authorship/index.js";
import { changedPaths } from "./changes.js";
import type { FileParts, RunContext } from "./context.js";
import type { ListKeeper } from "./list-guard.js";
import { filesOf } from "./position.js";

/** Saves the files, then puts back the protected ones that the run changed. Returns those. */
export async function saveAndProtect(context: FileParts, scope: string): Promise<string[]> {
  const { authorship, isProtected, recorder } = context;
  if (recorder.state.spec.settings.protect.length === 0) return authorship.save(scope).then(() => []);
  return putBack(context, scope, { to: filesOf(recorder.state).start, reason: "protected", only: isProtected });
}

/** Saves the files, then undoes the run's own changes since a checkpoint, in those that `only` picks. */
export async function putBack(
  context: FileParts,
  scope: string,
  { to, reason, only }: { to: string; reason: RestoreReason; only(path: string): boolean },
): Promise<string[]> {
  const { authorship, checkpoints, recorder } = context;
  const { skipped } = await authorship.save(scope);
  const history = filesOf(recorder.state);
  const [commit, touched] = [withOutsideEdits(history, to), new Set(history.touched)];
  const changed = await changedPaths(checkpoints, commit, history.last.commit);
  const wanted = changed.filter((path) => touched.has(path) && only(path));
  // The ending names these.
  const lost = new Set(wanted.length > 0 ? (await checkpoints.skipped(commit)).map(({ path }) => path) : []);
  const files = wanted.filter((path) => !lost.has(path));
  if (files.length === 0) return [];
  const unheld = files.filter((path) => skipped.some((each) => each.path === path));
  const held = files.filter((path) => !unheld.includes(path));
  const restore = async (): Promise<void> => {
    keep(recorder, scope, { reason, from: commit, to: filesOf(recorder.state).last.commit, files: held });
    for (const path of unheld) await moveAside(context, scope, path);
    await recorder.sync();
    await checkpoints.restore(withOutsideEdits(filesOf(recorder.state), to), files);
    recorder.emit(scope, { type: "files.restored", files, reason });
  };
  await authorship.acting(scope, restore, { writes: files, isKept: true });
  return files;
}

/** For a file that no checkpoint can hold. */
async function moveAside({ journal, recorder, workspace }: FileParts, scope: string, path: string): Promise<void> {
  const aside = join(dirname(journal), "put-back", String(recorder.state.seq), path);
  await mkdir(dirname(aside), { recursive: true });
  await rename(join(workspace.root, path), aside);
  cautionOfCopy({ recorder, workspace }, scope, path, aside);
}

function cautionOfCopy(
  { recorder, workspace }: Pick<RunContext, "recorder" | "workspace">,
  scope: string,
  path: string,
  copy: string,
): void {
  const command = `cp -- ${quote(relative(workspace.root, copy))} ${quote(path)}`;
  const text = `${path} was put back. If the change was yours, \`${command}\` brings it back.`;
  recorder.emit(scope, { type: "notice", text, caution: true });
}

/** The files of the task list that is being worked on. */
export function listFiles({ flows }: RunState): string[] {
  return Object.values(flows).flatMap(({ assignment }) => assignment?.listFiles ?? []);
}

/** Runs code of the model's, then puts back what it did to the task list. */
export function guarded<T>(context: FileParts, scope: string, work: () => Promise<T>, reach?: Reach): Promise<T> {
  const { authorship, listGuard, recorder, workspace } = context;
  const paths = listFiles(recorder.state).map((path) => resolve(workspace.root, path));
  return authorship.acting(scope, () => listGuard.around(paths, work, listKeeper(context, scope)), reach);
}

/** `aliveUntil` is given after a kill. */
export function listKeeper(context: FileParts, scope: string, aliveUntil?: number): ListKeeper {
  const { authorship, checkpoints, recorder, workspace } = context;
  return {
    usersVersion: (path, before, now) => authorship.usersVersion(path, before, now, aliveUntil),
    async onPutBack({ path, real, restored, rejected }) {
      const name = relative(workspace.root, real);
      const { commit } = filesOf(recorder.state).last;
      if (rejected && isWorkingPath(name) && (await checkpoints.entries(commit, [name])).has(name)) {
        const version = async (bytes: Buffer) => (await checkpoints.withFiles(commit, new Map([[name, bytes]]))).commit;
        const [from, to] = [await version(restored), await version(rejected.bytes)];
        keep(recorder, scope, { reason: "task_list", from, to, files: [name] });
      } else if (rejected) cautionOfCopy(context, scope, name, rejected.copy);
      recorder.emit(scope, { type: "files.restored", files: [relative(workspace.root, path)], reason: "task_list" });
    },
  };
}
