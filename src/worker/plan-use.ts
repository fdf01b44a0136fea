import { planShare } from "../plan/chatgpt.js";
import type { RunPlan } from "../plan/new-run.js";
import { UsageError } from "../usage-error.js";
import type { WorkerContext } from "./context.js";
import type { Job } from "./job.js";

/** OpenAI's terms let nobody but a plan's owner cause its requests, and a job does not say who added it. */
export function checkPlanUse({ backend, watch }: WorkerContext, plan: RunPlan): void {
  if (planShare(plan) === "none" || !(backend.isShared || watch)) return;
  const source = watch ? "--watch" : "a shared queue";
  throw new UsageError(
    `A ChatGPT plan is for its owner's work only, and ${source} can bring other people's. Use a provider with an API key, or \`agentloop queue add\` and a worker on this machine's own queue.`,
  );
}

/** Another worker's --watch may have added it. The fault is the job's, so the worker goes on with the others. */
export function checkPlanJob({ issue }: Job, plan: RunPlan): void {
  if (issue === undefined || planShare(plan) === "none") return;
  throw new UsageError(
    "A ChatGPT plan is for its owner's work only, and a queued issue may be somebody else's. Use a provider with an API key, or run it yourself with `agentloop --tasks github:LABEL`.",
  );
}
