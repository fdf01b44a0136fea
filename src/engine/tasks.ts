// Working through a task list: choosing the next task, ticking it, or giving up on it.
import { realpath } from "node:fs/promises";
import { isAbsolute, relative, resolve } from "node:path";
import { recordInMemory } from "../agent/memory.js";
import type { ListProgress } from "../journal/progress.js";
import type { Ending } from "../journal/result.js";
import { childScope } from "../journal/scope.js";
import type { Task, TaskList } from "../tasks/contract.js";
import { nextTask } from "../tasks/order.js";
import { abbreviate, formatList, plural } from "../units.js";
import { namedRoute } from "../workflow/routing.js";
import { type EachStep, OUTCOME } from "../workflow/workflow.js";
import type { FileParts, RunContext } from "./context.js";
import { type FlowAt, flowOf, progressOf, type StepAt } from "./position.js";
import { putBack, saveAndProtect } from "./put-back.js";
import { takeBaseline } from "./run-checks.js";

type Parts = FileParts & Pick<RunContext, "memory" | "openTasks" | "refuseCheck" | "resultsDir">;

/** Reads the list afresh, since a person may have edited it. */
export async function startNextTask(context: Parts, at: StepAt<EachStep>): Promise<void> {
  const { control, recorder, workspace } = context;
  const { started, blocked, leftover } = progressOf(recorder.state, at).list;
  const list = await (await context.openTasks(at.step)).read();
  const next = nextTask(list.tasks, new Set(blocked.map(({ id }) => id)));
  // Where there is nothing to do, a warning may well be the reason.
  const caution = next ? undefined : true;
  if (started === 0) for (const text of list.warnings) recorder.emit(at.scope, { type: "notice", text, caution });
  if (!next) return endList(context, at, list, blocked);

  const local = (path: string): string =>
    isOutside(relative(workspace.root, path)) ? path : relative(workspace.root, path);
  const [listFiles, logFile] = [list.files.map(local), list.logFile && local(list.logFile)];
  const resumed = leftover?.id === next.id ? leftover : undefined;
  await workspace.stopJobs();
  await saveAndProtect(context, at.scope);
  if (leftover && !resumed) await setAside(context, at.scope, leftover, [...listFiles, logFile]);

  const task = { ...next, checks: await allowedChecks(context, at, next) };
  const commands = [...new Set([...recorder.state.spec.goal.checks, ...task.checks])];
  const earlier = resumed?.baseline.filter(({ command }) => commands.includes(command)) ?? [];
  const unknown = commands.filter((command) => !earlier.some((result) => result.command === command));
  const baseline = [...earlier, ...(await takeBaseline(context, at.scope, unknown))];
  if (control.cancelled.aborted) return;
  for (const { command, exitCode } of baseline.filter(({ command }) => task.checks.includes(command))) {
    const text = `\`${command}\` ran out of time before its task began. If it is only slow, raise --check-timeout.`;
    if (exitCode === null) recorder.emit(at.scope, { type: "notice", text, caution: true });
  }
  const needed = list.tasks.filter(({ done, optional }) => done || !optional);
  recorder.emit(childScope(at.scope, started + 1), {
    type: "task.started",
    task,
    background: list.background,
    listFiles,
    logFile,
    sharedChecks: task.checks.filter((command) => list.tasks.every(({ checks }) => checks.includes(command))),
    done: needed.filter(({ done }) => done).length,
    total: needed.length,
    baseline,
    origin: resumed?.origin,
  });
}

/** Half-done work could fail the next task's checks. */
async function setAside(
  context: Parts,
  scope: string,
  { id, iterations, origin, touched }: NonNullable<ListProgress["leftover"]>,
  kept: readonly (string | undefined)[],
): Promise<void> {
  const only = (path: string): boolean => touched.includes(path) && !kept.includes(path);
  const files = await putBack(context, scope, { to: origin, reason: "blocked_task", only });
  if (files.length === 0) return;
  const { iterations: last, runId, spec } = context.recorder.state;
  const what = `Task ${abbreviate(id, 40)} was blocked, so what changed during it was taken back: ${formatList(files)}.`;
  await recordInMemory(context.memory, `- [run ${runId}] ${what}`);
  const earlier = iterations > 1 ? `, with the ${plural(iterations - 1, "iteration")} before` : "";
  // A parallel task's iterations are another run's.
  const where =
    iterations > 0 && !spec.goal.parallel ? ` \`agentloop diff ${runId} --iteration ${last}\` shows it${earlier}.` : "";
  context.recorder.emit(scope, { type: "notice", text: what + where, caution: true });
}

export async function tickTask(context: Parts, { within, scope }: StepAt): Promise<void> {
  const { state } = context.recorder;
  const { assignment, iterations } = flowOf(state, within);
  if (!assignment) throw new Error("There is no task to tick.");
  const by = { run: state.runId, iteration: state.iterations };
  const source = await context.openTasks(within.flow as EachStep);
  await editList(context, scope, assignment.listFiles, () => source.tick(assignment.task, { iterations, by }));
}

async function editList(context: Parts, scope: string, own: string[], edit: () => Promise<void>): Promise<void> {
  const { root } = context.workspace;
  const real = await Promise.all(own.map((path) => realpath(resolve(root, path)).catch(() => resolve(root, path))));
  await context.authorship.acting(scope, edit, { own, writes: real.map((path) => relative(root, path)) });
}

/** Never throws, since it also runs while the run is stopping. */
export async function finishTask(
  context: Parts,
  at: StepAt<EachStep>,
  within: FlowAt,
  blocked?: Ending,
): Promise<void> {
  const { recorder } = context;
  const { assignment, iterations } = flowOf(recorder.state, within);
  const { task, listFiles } = assignment as NonNullable<typeof assignment>;
  if (!blocked) return recorder.emit(within.scope, { type: "task.finished", id: task.id, status: "done" });

  const { question } = blocked;
  const reason = abbreviate(context.workspace.mask(question || blocked.detail), 500);
  try {
    const source = await context.openTasks(at.step);
    await editList(context, within.scope, listFiles, () => source.block(task, { iterations, reason }));
  } catch (error) {
    recorder.emit(within.scope, {
      type: "notice",
      text: `The task was not marked as blocked. ${(error as Error).message}`,
    });
  }
  recorder.emit(within.scope, { type: "task.finished", id: task.id, status: "blocked", reason, question });
}

function endList(
  { control, recorder }: Parts,
  at: StepAt<EachStep>,
  { tasks }: TaskList,
  givenUp: ListProgress["blocked"],
): void {
  const open = new Set(tasks.filter(({ done, optional }) => !done && !optional).map(({ id }) => id));
  const ending = open.size > 0 ? allBlocked(open, givenUp) : undefined;
  if (ending && !namedRoute(at.step, OUTCOME.failed)) control.halt(ending);
  else {
    const [outcome, payload] = ending ? [OUTCOME.failed, ending.detail] : [OUTCOME.done, "Every task is done."];
    recorder.emit(at.scope, { type: "step.finished", step: at.step.id, outcome, payload });
  }
}

function allBlocked(open: ReadonlySet<string>, givenUp: ListProgress["blocked"]): Ending {
  const blocked = givenUp.filter(({ id }) => open.has(id));
  const waiting = open.size - blocked.length;
  const detail = [
    "Every task that is left is blocked.",
    ...blocked.slice(0, 20).map(({ id, reason }) => `Task ${id}: ${reason}`),
    ...(waiting > 0 ? [`${plural(waiting, "task")} cannot start before others are done.`] : []),
  ].join("\n");
  const questions = blocked.flatMap(({ id, question }) => (question === undefined ? [] : `Task ${id}: ${question}`));
  const question = questions.join("\n\n") || undefined;
  return { status: question ? "needs_input" : "stalled", reason: "tasks_blocked", detail, question };
}

/** A list's commands are run by the runtime, so they must pass the policy. One that does not is left as guidance. */
async function allowedChecks(context: Parts, at: StepAt<EachStep>, task: Task): Promise<string[]> {
  const allowed: string[] = [];
  for (const command of task.checks) {
    const refusal = await context.refuseCheck(command, at.step.tasks === undefined);
    if (!refusal) allowed.push(command);
    else context.recorder.emit(at.scope, { type: "notice", text: `\`${command}\` is not used as a check. ${refusal}` });
  }
  return allowed;
}

function isOutside(path: string): boolean {
  return path === ".." || path.startsWith("../") || isAbsolute(path);
}
