import { planShare } from "../plan/chatgpt.js";
import type { RunPlan } from "../plan/new-run.js";
import { UsageError } from "../usage-error.js";
import type { WorkerContext } from "./context.js";

/** OpenAI's terms let nobody but a plan's owner cause its requests, and a job does not say who added it. */
export function checkPlanUse({ backend, watch }: WorkerContext, plan: RunPlan): void {
  if (planShare(plan) === "none" || !(backend.isShared || watch)) return;
  const source = watch ? "--watch" : "a shared queue";
  throw new UsageError(
    `A ChatGPT plan is for its owner's work only, and ${source} can bring other people's. Use a provider with an API key, or \`agentloop queue add\` and a worker on this machine's own queue.`,
  );
}
