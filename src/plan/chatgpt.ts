// What follows for a run from models that a ChatGPT plan pays for.
import { isPlanModel, USAGE_PAGE } from "../../providers/accounts/chatgpt/plan.js";
import { chooseModel } from "../../providers/choose.js";
import { providerIn } from "../options/settings.js";
import { UsageError } from "../usage-error.js";
import { agentSteps } from "../workflow/steps.js";
import type { RunPlan } from "./new-run.js";

type Planned = Pick<RunPlan, "goal" | "resources" | "settings" | "workflow">;

/** How many of the run's models the plan pays for. */
export function planShare({ goal, resources, settings, workflow }: Planned): "none" | "some" | "all" {
  const { ownProviders, racers } = resources;
  const isPrimary = !ownProviders.provider && providerIn(settings) === "chatgpt";
  const stepModels = agentSteps(workflow).map(({ model }) => model);
  const ofRole = (role: "fallback" | "escalate" | "deepModel" | "fastModel"): boolean[] =>
    ownProviders[role] ? [false] : settings[role] ? [isPlanModel(settings[role])] : [];
  const covered = [
    ...(goal.race?.map((id) => isPlanModel(id) && !racers.some((own) => own.id === id)) ?? []),
    ...(goal.race && !settings.model ? [] : [isPrimary]),
    ...ofRole("fallback"),
    ...ofRole("escalate"),
    ...(stepModels.includes("deep") ? ofRole("deepModel") : []),
    ...(stepModels.includes("fast") ? ofRole("fastModel") : []),
    // A step's model that names no provider has the run's.
    ...stepModels.flatMap((model) => (model && providerIn({ model }) ? isPlanModel(model) : [])),
  ];
  return covered.every(Boolean) ? "all" : covered.some(Boolean) ? "some" : "none";
}

/** OpenAI asks that the use of a plan is shown, with this link. */
export function planNotices(plan: Planned): string[] {
  return planShare(plan) === "none" ? [] : [`Using ChatGPT plan. Manage usage: ${USAGE_PAGE}`];
}

/** The caps that do less on a plan than they say. Refuses a run that only such a cost cap would limit. */
export function planCautions(plan: Planned): string[] {
  const share = planShare(plan);
  if (share === "none") return [];
  const { by, maxCost, maxIterations, maxTime, maxTokens } = plan.settings;
  const hasCostCap = maxCost !== undefined || agentSteps(plan.workflow).some((step) => step.maxCost !== undefined);
  const cannot = `A cost cap (--max-cost) cannot apply to your ChatGPT plan, which has no price per request${
    share === "some" ? ", so it holds only the other models" : ""
  }.`;
  if (maxCost !== undefined && share === "all" && maxIterations === 0 && !maxTokens && !maxTime && !by)
    throw new UsageError(`${cannot} Nothing else limits this run, so add --max-tokens or --max-time.`);
  return [
    hasCostCap && `${cannot} --max-tokens limits the plan's use.`,
    maxTokens !== undefined && "A ChatGPT plan takes no output limit, so each reply under way can pass --max-tokens.",
  ].flatMap((line) => line || []);
}

/** Why the run could not use the stored login, if it needs one. Nothing is contacted. */
export async function findLoginFault(plan: Planned): Promise<string | undefined> {
  if (planShare(plan) === "none") return undefined;
  const { env } = plan.resources;
  const baseUrl = providerIn(plan.settings) === "chatgpt" ? plan.settings.baseUrl : undefined;
  const { whyNoLogin } = await import("../../providers/accounts/chatgpt/refresh.js");
  return whyNoLogin(env, baseUrl && chooseModel({ provider: "chatgpt", baseUrl }, env).baseUrl);
}
