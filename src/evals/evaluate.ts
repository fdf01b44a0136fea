import { mkdir, mkdtemp, realpath } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { mapLimited } from "../git/files.js";
import type { Ending } from "../journal/result.js";
import type { Given } from "../options/contract.js";
import { settingsFor } from "../options/settings.js";
import { validateOptions } from "../options/validate.js";
import { planModels } from "../plan/models.js";
import { checkToolRules } from "../plan/tool-rules.js";
import { homeFolder } from "../store/state-folder.js";
import { UsageError } from "../usage-error.js";
import type { Environment } from "../workspace/contract.js";
import { removeFolder } from "../workspace/disk.js";
import { attempt, type EvalAttempt, type EvalCandidate, type Mode, type Slot } from "./attempt.js";
import { record, recordedAttempt, slotOf, writeJson, writePredictions } from "./results.js";
import { attemptsOf, type CandidateScore, scoreOf } from "./score.js";
import type { EvalSuite, EvalTask } from "./task.js";
import { type EvalContext, TaskCopy } from "./task-copy.js";
import { totalCostHooks } from "./total-cost.js";

/** More in a row mean that the key, the model's name or the server is wrong. */
const MOST_ERRORS = 3;

export interface Evaluation {
  suite: EvalSuite;
  /** What all candidates share. Its paths are absolute. */
  options: Given;
  env: Environment;
  /** Tasks at once. */
  jobs: number;
  /** Its reason is the Ending. */
  signal: AbortSignal;
  onProven(task: EvalTask): void;
}

export interface ScoredEvaluation extends Evaluation {
  candidates: EvalCandidate[];
  repeats: number;
  /** A folder from `openResults`. */
  results: string;
  maxTotalCost?: number;
  onAttempt(attempt: EvalAttempt, done: number, total: number): void;
}

export interface EvalReport extends Ending {
  format: 1;
  results: string;
  tasks: string[];
  scores: CandidateScore[];
  attempts: EvalAttempt[];
  /** SWE-bench's files. */
  predictions: string[];
}

/** Shows that each task fails as it is and passes with its reference fix. No model is asked. */
export function proveSuite(evaluation: Evaluation): Promise<void> {
  const { suite, jobs, onProven } = evaluation;
  return withEvalContext(evaluation, (context) =>
    untilFailure(suite.tasks, jobs, async (task) => {
      await (await openCopy(task, context)).remove();
      onProven(task);
    }),
  );
}

export async function evaluate(evaluation: ScoredEvaluation): Promise<EvalReport> {
  const { suite, candidates, results, repeats } = evaluation;
  const slots = suite.tasks.flatMap((task) =>
    Array.from({ length: repeats }, (_, at) => candidates.map((each) => slotOf(results, task, each, at + 1))).flat(),
  );
  const done = new Map<Slot, EvalAttempt>();
  for (const slot of slots) {
    const earlier = await recordedAttempt(slot);
    if (earlier) done.set(slot, earlier);
  }
  const stopped = await fill(slots, done, evaluation);

  const attempts = slots.flatMap((slot) => done.get(slot) ?? []);
  const failed = attempts.findLast(({ outcome }) => outcome === "error");
  const ending: Ending = failed
    ? { status: "failed", reason: failed.reason, detail: `Some attempts ended in an error. ${failed.detail}` }
    : { status: "completed", reason: "evaluated", detail: "Every attempt was made." };
  const predictions: string[] = [];
  for (const candidate of suite.kind === "swe-bench" ? candidates : [])
    predictions.push(...(await writePredictions(results, candidate, attemptsOf(candidate, attempts))));
  const scores = candidates.map((candidate) => scoreOf(candidate, attempts));
  const tasks = suite.tasks.map(({ id }) => id);
  const report: EvalReport = { format: 1, ...(stopped ?? ending), results, tasks, scores, attempts, predictions };
  await writeJson(join(results, "report.json"), report);
  return report;
}

/** Makes the attempts that are not done. Returns why it stopped early, if it did. */
async function fill(
  slots: Slot[],
  done: Map<Slot, EvalAttempt>,
  evaluation: ScoredEvaluation,
): Promise<Ending | undefined> {
  const { env, jobs, maxTotalCost, results } = evaluation;
  const halt = new AbortController();
  const signal = AbortSignal.any([evaluation.signal, halt.signal]);
  const stop = (ending: Ending): void => halt.abort(ending);
  const hooks = await totalCostHooks(results, maxTotalCost, stop);
  const errors = new Map<string, number>();
  const open = slots.filter((slot) => !done.has(slot));
  const tasks = [...new Set(open.map(({ task }) => task))];
  const revealingPaths = [...evaluation.suite.revealingPaths, results];

  async function attemptTask(task: EvalTask, copy: TaskCopy, { settings }: EvalContext): Promise<void> {
    for (const slot of open.filter((each) => each.task === task)) {
      const made = await attempt(slot, copy, { env, signal, hooks, hiddenPaths: settings.hiddenPaths });
      await record(made);
      done.set(slot, made);
      evaluation.onAttempt(made, done.size, slots.length);
      const count = made.outcome === "error" ? (errors.get(made.model) ?? 0) + 1 : 0;
      errors.set(made.model, count);
      if (count >= MOST_ERRORS)
        stop({ status: "failed", reason: made.reason, detail: `${made.model} failed ${count} times. ${made.detail}` });
    }
    await copy.remove();
  }

  try {
    await withEvalContext(
      { ...evaluation, signal, suite: { ...evaluation.suite, revealingPaths } },
      async (context) => {
        // A broken task must show before anything is paid. Instances have nothing to prove, and are too many to keep.
        const copies = new Map<EvalTask, TaskCopy>();
        await untilFailure(evaluation.suite.kind === "tasks" ? tasks : [], jobs, async (task) => {
          copies.set(task, await openCopy(task, context));
          evaluation.onProven(task);
        });
        await untilFailure(tasks, jobs, async (task) =>
          attemptTask(task, copies.get(task) ?? (await openCopy(task, context)), context),
        );
      },
    );
    return undefined;
  } catch (error) {
    if (signal.aborted) return signal.reason;
    if (done.size === 0) throw error;
    return { status: "failed", reason: "error", detail: (error as Error).message };
  }
}

async function withEvalContext(
  { suite, options, env, signal }: Evaluation,
  work: (context: EvalContext) => Promise<void>,
) {
  const scratch = await realpath(await mkdtemp(join(tmpdir(), "agentloop-eval-")));
  try {
    const cache = join(env.XDG_CACHE_HOME || join(homeFolder(env), ".cache"), "agentloop", "judge");
    const judgeCache = await mkdir(cache, { recursive: true }).then(
      () => cache,
      () => join(scratch, ".cache"),
    );
    const revealing = [...suite.revealingPaths, ...suite.tasks.flatMap((task) => task.revealingPaths)];
    const hiddenPaths = [...new Set([...(options.hiddenPaths ?? []), ...revealing, scratch, judgeCache])];
    await work({
      scratch,
      judgeCache,
      env,
      signal,
      settings: settingsFor({ ...options, hiddenPaths }, { prompt: "" }),
    });
  } finally {
    await removeFolder(scratch);
  }
}

async function openCopy(task: EvalTask, context: EvalContext): Promise<TaskCopy> {
  const copy = new TaskCopy(task, context);
  try {
    context.signal.throwIfAborted();
    await copy.prepare();
    await copy.prove();
    return copy;
  } catch (error) {
    throw new UsageError(`The task ${task.id} cannot be used: ${(error as Error).message}`);
  }
}

/** After a failure no further item is begun, and those under way are waited for. */
async function untilFailure<Item>(
  items: readonly Item[],
  jobs: number,
  work: (item: Item) => Promise<void>,
): Promise<void> {
  const failures: unknown[] = [];
  await mapLimited(items, jobs, async (item) => {
    if (failures.length === 0) await work(item).catch((error: unknown) => failures.push(error));
  });
  if (failures.length > 0) throw failures[0];
}

/** Each model in each mode. Refuses now what a run would refuse later, when others have been paid for. */
export async function planCandidates(
  models: readonly Given[],
  modes: readonly Mode[],
  env: Environment,
  maxTotalCost?: number,
): Promise<EvalCandidate[]> {
  const candidates: EvalCandidate[] = [];
  for (const options of models) {
    const { given, resources } = validateOptions({ ...options, env });
    const settings = settingsFor({ maxCost: maxTotalCost, ...given }, { prompt: "" });
    checkToolRules(settings, resources);
    const { providerId: model, logIn, checkPrices, close } = planModels(settings, resources, { steps: [] });
    await logIn(new AbortController().signal).then(checkPrices).finally(close);
    if (candidates.some((other) => other.model === model)) throw new UsageError(`--models names ${model} twice.`);
    candidates.push(...modes.map((mode) => ({ model, mode, options })));
  }
  return candidates;
}
