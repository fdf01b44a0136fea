import { mkdir, readdir, rm, rmdir } from "node:fs/promises";
import type { RunContext } from "../engine/context.js";
import { runLayout } from "../journal/layout.js";
import type { RunOptions } from "../options/public.js";
import { settingsFor } from "../options/settings.js";
import { validateOptions } from "../options/validate.js";
import { planModels } from "../plan/models.js";
import { type Distrust, type NewRunPlan, planRun, refuseMalformed, usesGit } from "../plan/new-run.js";
import { shield } from "../store/git-clean.js";
import { lockWorkspace } from "../store/lock.js";
import { refuseOverlap, refuseRunAbove } from "../store/overlap.js";
import { newRunId, prepareStateFolder } from "../store/state-folder.js";
import { warnOfSize } from "../store/state-size.js";
import { type ControlledRun, launch, type Session } from "./launch.js";
import { arrangeNotifications } from "./notifications.js";
import { openRun, type ReadyWorkspace } from "./open.js";

const IDLE_SETUP =
  "The setup command was not run: it is for new worktrees, and this run works in your folder. Add --worktree to use it.";

type Complete = ReadyWorkspace["complete"];

export function startRun(options: RunOptions, distrust?: Distrust): ControlledRun {
  const { given, resources } = validateOptions(options);
  refuseMalformed(given, resources);
  // A workflow may name the provider.
  if (given.workflow === undefined && !resources.definition && !given.dryRun && !given.race?.length)
    planModels(settingsFor(given, { prompt: "" }), resources, { steps: [] });
  return launch(newRunId(resources.root), resources.signal, async (session) => {
    await arrangeNotifications(session, given, resources);
    const plan = await planRun(given, resources, distrust);
    return plan.given.dryRun ? (await import("../plan/dry-run.js")).dryRun(plan) : openNew(session, plan);
  });
}

/** For a caller that has made the plan itself. `complete` readies a worktree that it has made too. */
export function startPlanned(plan: NewRunPlan, complete?: Complete): ControlledRun {
  return launch(newRunId(plan.resources.root), plan.resources.signal, (session) => openNew(session, plan, complete));
}

function openNew(session: Session, plan: NewRunPlan, complete?: Complete): Promise<RunContext> {
  return openRun(session, plan, { workspace: () => claimWorkspace(session, plan, complete) });
}

async function claimWorkspace(
  { control, defer, runId }: Session,
  plan: NewRunPlan,
  complete?: Complete,
): Promise<ReadyWorkspace> {
  const { env, root: home } = plan.resources;
  const { parallel, race, worktree } = plan.goal;
  const gitPlan = usesGit(plan) && (await (await import("../plan/git.js")).planGit(plan));
  await prepareStateFolder(home);
  defer(await lockWorkspace(home, runId, worktree, true));
  // Runs below show in the first checkpoint, which is soon enough unless the branch is changed before it.
  const claim = { home, root: home, env, runId };
  if (!worktree) await (gitPlan ? refuseOverlap(claim) : refuseRunAbove(claim));
  const { dir, output } = runLayout(home, runId);
  await mkdir(dir, { recursive: true });
  await shield(home, dir);
  // Only an empty folder is removed, as that of a run that was refused before it wrote anything.
  defer(async () => {
    if ((await readdir(dir)).every((name) => name === ".git")) await rm(dir, { recursive: true });
  });
  defer(() => rmdir(output));
  const large = [warnOfSize(home) ?? []].flat();
  const isIdle = plan.settings.setup && !worktree && !race && !parallel && !complete;
  const notices = [...(isIdle ? [IDLE_SETUP] : []), ...large];
  if (!gitPlan) return { location: { home, root: home }, notices, complete };

  const { readyGit } = await import("./repository.js");
  const ready = await readyGit(gitPlan, plan, home, { env, runId, settings: plan.settings, signal: control.cancelled });
  return { complete, ...ready, notices: [...(gitPlan.notices ?? []), ...(ready.notices ?? []), ...notices] };
}
