import { mkdir, readdir, rm, rmdir } from "node:fs/promises";
import { Conversations } from "../agent/conversation.js";
import type { RunContext } from "../engine/context.js";
import { failure } from "../engine/failure.js";
import { runLayout } from "../journal/layout.js";
import { JOURNAL_START } from "../journal/reader.js";
import type { RunResult } from "../journal/result.js";
import type { RunOptions } from "../options/public.js";
import { settingsFor, withDefaults } from "../options/settings.js";
import { type Given, type Resources, validateOptions } from "../options/validate.js";
import { compose } from "../plan/compose.js";
import { planAllModels, planModels } from "../plan/models.js";
import { checkToolRules } from "../plan/tool-rules.js";
import { shield } from "../store/git-clean.js";
import { lockWorkspace } from "../store/lock.js";
import { refuseOverlap, refuseRunAbove } from "../store/overlap.js";
import { newRunId, prepareStateFolder } from "../store/state-folder.js";
import { warnOfSize } from "../store/state-size.js";
import { UsageError } from "../usage-error.js";
import { promiseProblem } from "../workflow/promise.js";
import { makesCommits } from "../workflow/steps.js";
import { type ControlledRun, launch, type Session } from "./launch.js";
import { arrangeNotifications } from "./notifications.js";
import { assemble } from "./open.js";

/** `ignored` tells of settings that were left out of `options`. The ending repeats it. */
export function startRun(options: RunOptions, unsandboxedError?: string, ignored?: string): ControlledRun {
  const { given, resources } = validateOptions(options);
  refuseMalformed(given, resources);
  // A workflow may name the provider.
  if (given.workflow === undefined && !resources.definition && !given.dryRun && !given.race?.length)
    planModels(settingsFor(given, { prompt: "" }), resources, { steps: [] });
  return launch(newRunId(resources.root), resources.signal, (session) =>
    open(session, given, resources, unsandboxedError, ignored),
  );
}

/** All that can be judged without a file or a key. */
export function refuseMalformed(given: Given, resources: Resources): void {
  const { prompt, completionPromise, promiseMode, tasks, vars } = withDefaults(given);
  const hasWorkflow = given.workflow !== undefined || resources.definition !== undefined;
  if (!prompt && !tasks && !hasWorkflow)
    throw new UsageError('There is no prompt. Give the task, such as { prompt: "fix the tests" }.');
  if (vars && !hasWorkflow)
    throw new UsageError("--var is for a workflow's variables. Add --workflow, or leave it out.");
  const problem = promiseProblem(completionPromise, promiseMode, "--promise-mode");
  if (problem) throw new UsageError(`The completion promise ${problem}`);
  checkToolRules(settingsFor(given, { prompt: "" }), resources);
}

async function open(
  session: Session,
  asked: Given,
  resources: Resources,
  unsandboxedError?: string,
  ignored?: string,
): Promise<RunContext | RunResult> {
  await arrangeNotifications(session, asked, resources);
  const composition = await compose(asked, resources, unsandboxedError !== undefined);
  const { given, goal, workflow, warnings, cautions } = composition;
  const settings = settingsFor(given, goal);
  checkToolRules(settings, resources, workflow);
  if (given.dryRun) return (await import("../plan/dry-run.js")).dryRun(composition, resources);
  const models = await planAllModels(settings, resources, goal, workflow);
  const repository =
    makesCommits(workflow) || goal.branch || goal.worktree ? await import("./repository.js") : undefined;
  const gitPlan = repository && (await (await import("../plan/git.js")).planGit(composition, resources));

  const home = resources.root;
  await prepareStateFolder(home);
  session.defer(await lockWorkspace(home, session.runId, goal.worktree, true));
  // Runs below show in the first checkpoint, which is soon enough unless the branch is changed before it.
  const claim = { home, root: home, env: resources.env, runId: session.runId };
  if (!goal.worktree) await (gitPlan ? refuseOverlap(claim) : refuseRunAbove(claim));
  const { dir, output } = runLayout(home, session.runId);
  await mkdir(dir, { recursive: true });
  await shield(home, dir);
  // Only an empty folder is removed, as that of a run that was refused before it wrote anything.
  session.defer(async () => {
    if ((await readdir(dir)).every((name) => name === ".git")) await rm(dir, { recursive: true });
  });
  session.defer(() => rmdir(output));
  const readied = gitPlan && (await repository?.readyGit(gitPlan, composition, home, session.runId));
  const { location = { home, root: home }, git, notices = [] } = readied ?? {};
  const conversations = new Conversations();
  const blueprint = {
    resources,
    location,
    git,
    models,
    goal,
    workflow,
    conversations,
    position: JOURNAL_START,
    unsandboxedError,
  };
  const context = await assemble(session, blueprint);
  const large = warnOfSize(home);
  for (const text of [...warnings, ...(gitPlan?.notices ?? []), ...notices, ...(large ? [large] : [])])
    context.recorder.emit("", { type: "notice", text });
  for (const text of [ignored ?? [], cautions].flat())
    context.recorder.emit("", { type: "notice", text, caution: true });
  if (goal.worktree)
    await repository?.completeWorktree(context).catch((error) => session.control.cancel(failure(error)));
  return context;
}
