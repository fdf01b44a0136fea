import type { ResumeOptions } from "../options/public.js";
import { validateOptions } from "../options/validate.js";
import { planResume, type Resuming } from "../plan/resume.js";
import { locateRun } from "../store/location.js";
import { lockWorkspace } from "../store/lock.js";
import { refuseOverlap } from "../store/overlap.js";
import { loadRun, requireRun } from "../store/runs.js";
import { prepareStateFolder } from "../store/state-folder.js";
import { UsageError } from "../usage-error.js";
import { type ControlledRun, launch } from "./launch.js";
import { arrangeNotifications } from "./notifications.js";
import { openRun, type ReadyWorkspace } from "./open.js";
import { recallRun } from "./recall.js";

type How = Pick<Resuming, "accepts" | "own" | "unsandboxedError"> & Pick<ReadyWorkspace, "complete">;

export function resumeRun(runId: string, options: ResumeOptions, how: How = {}): ControlledRun {
  const { given, resources } = validateOptions(options);
  const { env, root: home } = resources;
  requireRun(home, runId);
  return launch(runId, resources.signal, async (session) => {
    await arrangeNotifications(session, given, resources);
    await prepareStateFolder(home);
    const location = await locateRun(home, runId);
    session.defer(await lockWorkspace(home, runId, location.worktree !== undefined));
    const stored = await recallRun(session, resources, location.root, given, how.own);
    const { state, isCopy } = stored;
    if (state.result?.status === "completed") {
      if (given.prompt) throw new UsageError(`Run ${runId} is complete. Start a new run for further work.`);
      // As it was recorded, with its masks.
      return (await loadRun(home, runId)).state.result ?? state.result;
    }
    const plan = await planResume(state, given, resources, { ...how, root: location.root, isCopy });
    return openRun(session, plan, {
      stored,
      async workspace() {
        const { git } = state.spec;
        const run = { env, runId, settings: plan.settings, signal: session.control.cancelled };
        const repository = git && (await import("./repository.js"));
        const complete = git && (await repository?.returnToBranch(location, git, run, state.files !== undefined));
        await refuseOverlap({ ...location, env, runId });
        return { location, git, complete: how.complete ?? complete };
      },
    });
  });
}
