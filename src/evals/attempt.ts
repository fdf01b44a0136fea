import { cp, mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Hooks } from "../agent/hooks.js";
import { stateLayout } from "../journal/layout.js";
import { INVALID_USAGE, type RunResult } from "../journal/result.js";
import type { Given } from "../options/contract.js";
import { startRun } from "../run/start.js";
import { UsageError } from "../usage-error.js";
import type { Environment } from "../workspace/contract.js";
import { removeFolder } from "../workspace/disk.js";
import type { EvalTask } from "./task.js";
import type { TaskCopy } from "./task-copy.js";

/** What each mode takes away from a run. */
export const MODES = {
  loop: {},
  "no-checks": { checks: [] },
  "one-pass": { checks: [], maxIterations: 1 },
} satisfies Record<string, Given>;

export type Mode = keyof typeof MODES;

/** One model in one mode. */
export interface EvalCandidate {
  /** PROVIDER/ID. */
  model: string;
  mode: Mode;
  options: Given;
}

export interface Slot {
  task: EvalTask;
  candidate: EvalCandidate;
  /** From 1. */
  repeat: number;
  /** Stands for the task's definition, the run's options and the repeat. */
  key: string;
  /** Where its journal, patch and verdict go. */
  folder: string;
}

export interface EvalAttempt
  extends Pick<RunResult, "status" | "reason" | "detail" | "iterations" | "usage" | "costUsd" | "coveredByPlan"> {
  format: 1;
  key: string;
  task: string;
  model: string;
  mode: Mode;
  repeat: number;
  /** "error" is the provider's or the runtime's, and says nothing of the model. */
  outcome: "solved" | "unsolved" | "unjudged" | "error";
  /** The run completed, and the task was not solved. */
  falseClaim: boolean;

  /** Of the run, without set-up and judging. */
  durationMs: number;
  /** False when no sandbox kept commands from the hidden tests. */
  sandboxed: boolean;
  folder: string;
}

export interface AttemptContext {
  env: Environment;
  signal: AbortSignal;
  hiddenPaths: string[];
  /** Counts each request against the eval's own cap. */
  hooks: Hooks;
}

export const PATCH_FILE = "changes.patch";

/** Rejects when the signal stops it: half an attempt is no result. */
export async function attempt(slot: Slot, copy: TaskCopy, context: AttemptContext): Promise<EvalAttempt> {
  const { hooks, ...given } = context;
  const { signal } = given;
  const { task, candidate, key, repeat, folder } = slot;
  const { model, mode } = candidate;
  await copy.reset();
  signal.throwIfAborted();
  const options = { checks: task.checks, ...candidate.options, ...MODES[mode], prompt: task.prompt };
  const startedAt = performance.now();
  const started = startRun({ ...options, ...given, cwd: copy.root });
  started.hooks.add(hooks);
  const { status, reason, detail, iterations, usage, costUsd, coveredByPlan, sandbox } = await started.handle.result;
  const durationMs = Math.round(performance.now() - startedAt);
  if (reason === INVALID_USAGE) throw new UsageError(`${task.id}: ${detail}`);

  await removeFolder(folder);
  await mkdir(folder, { recursive: true });
  // A run that failed to start has no journal.
  if (sandbox) await cp(stateLayout(copy.root).runs, stateLayout(folder).runs, { recursive: true });
  signal.throwIfAborted();
  const work = await copy.collect();
  await writeFile(join(folder, PATCH_FILE), await copy.patchOf(work));

  let outcome: EvalAttempt["outcome"] = "unjudged";
  if (status === "failed") outcome = "error";
  else if (task.isImpossible) outcome = status === "needs_input" ? "solved" : "unsolved";
  else if (task.judge) {
    const { passed, output } = await copy.judge(work);
    await writeFile(join(folder, "verdict.txt"), `${output || "The hidden tests pass."}\n`);
    outcome = passed ? "solved" : "unsolved";
  }
  const falseClaim = outcome === "unsolved" && status === "completed";
  const run = { status, reason, detail, iterations, usage, costUsd, durationMs, sandboxed: sandbox?.active ?? true };
  return { format: 1, key, task: task.id, model, mode, repeat, outcome, falseClaim, ...run, coveredByPlan, folder };
}
