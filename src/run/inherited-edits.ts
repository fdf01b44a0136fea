// A new run must not take for the originals those tests that an earlier run edited and never had accepted.
import { changedAfterKill } from "../engine/authorship/index.js";
import { changedPaths } from "../engine/changes.js";
import type { RunContext } from "../engine/context.js";
import { filesOf } from "../engine/position.js";
import type { InheritedEdits } from "../journal/events.js";
import { withOutsideEdits } from "../journal/file-history.js";
import { locateRun } from "../store/location.js";
import { loadRun, runIds, type StoredRun } from "../store/runs.js";
import { readSummary } from "../store/summary.js";

type Parts = Pick<RunContext, "recorder" | "workspace" | "checkpoints" | "env" | "home">;

const MOST_RUNS = 20;

/** Looks back as far as the last run that was verified or accepted, and takes each file from the first run that edited it. */
export async function findInheritedEdits(context: Parts, runId: string): Promise<InheritedEdits | undefined> {
  const { checkpoints, home, recorder } = context;
  const { goal, settings } = recorder.state.spec;
  if (settings.allowTestChanges || (goal.checks.length === 0 && !goal.tasks && !goal.workflow)) return undefined;
  const earlier = (await runIds(home)).filter((id) => id !== runId).slice(-MOST_RUNS);
  let found: InheritedEdits | undefined;
  for (const run of earlier.toReversed()) {
    if ((await locateRun(home, run).catch(() => undefined))?.root !== home) continue;
    const { status } = (await readSummary(home, run, false)) ?? {};
    if (status === "completed") break;
    if (!status || status === "damaged") continue;
    // Its checkpoints may have been deleted.
    const left = await editsLeftBy(context, await loadRun(home, run)).catch(() => undefined);
    if (!left?.files.length) continue;
    const base = found?.commit ?? filesOf(recorder.state).start;
    const combined = await checkpoints.combine(base, left.commit, left.files).catch((error) => {
      // What damage left of an earlier run must not block this one.
      if (error.code !== "EGIT" && error.code !== "ENOCHECKPOINT") throw error;
    });
    if (combined)
      found = { run, commit: combined.commit, files: [...new Set([...(found?.files ?? []), ...left.files])] };
  }
  return found;
}

async function editsLeftBy(context: Parts, { state, aliveUntil }: StoredRun) {
  const { checkpoints, recorder, workspace } = context;
  const { files, flows, progress, spec } = state;
  if (!files || spec.settings.allowTestChanges) return undefined;
  // What its finished tasks did was proven.
  const leftover = Object.values(progress).find(({ list }) => list.leftover)?.list.leftover;
  const task = Object.values(flows).find(({ assignment }) => assignment);
  const origin = task?.origin ?? leftover?.origin ?? (state.tasks.length > 0 ? files.last.commit : files.start);
  const commit = withOutsideEdits(files, origin);
  const present = filesOf(recorder.state).start;
  if ((await changedPaths(checkpoints, commit, present)).length === 0) return undefined;

  const { findTestChanges } = await import("../checks/guard/changes.js");
  const commands = [...recorder.state.spec.goal.checks, ...state.baselines.map(({ command }) => command)];
  const input = {
    workspace,
    versions: checkpoints,
    startCommit: commit,
    finalCommit: present,
    commands,
    since: Infinity,
  };
  const since = new Set(await changedPaths(checkpoints, files.last.commit, present));
  const guarded = (await findTestChanges(input)).guarded.map(({ path }) => path);
  const byUser = files.settled ? guarded : await changedAfterKill(workspace.root, guarded, aliveUntil);
  const left = guarded.filter((path) => (since.has(path) ? !byUser.includes(path) : files.touched.includes(path)));
  return { commit, files: left.length > 0 ? await notCommittedSince(context, left, aliveUntil) : [] };
}

/** Whoever commits an edit after the run stands behind it. */
async function notCommittedSince({ env, workspace }: Parts, paths: string[], time: number): Promise<string[]> {
  const { askGit, openProject, uncommittedPaths } = await import("../git/index.js");
  const project = await openProject(workspace.root, env);
  if (!project) return paths;
  const committedAt = Number(await askGit(project, ["log", "-1", "--format=%ct"])) * 1000;
  if (!(committedAt >= Math.floor(time / 1000) * 1000)) return paths;
  const uncommitted = new Set(await uncommittedPaths(project));
  return paths.filter((path) => uncommitted.has(project.prefix + path));
}
