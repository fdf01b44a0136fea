// Whose fault it is when a run ends for want of a model: the worker's, or the job's.
import { totalTokens } from "../../providers/messages.js";
import type { RunResult } from "../journal/result.js";
import type { Given } from "../options/contract.js";
import { agentSteps } from "../workflow/steps.js";
import type { Workflow } from "../workflow/workflow.js";
import { namesModel, SECOND_MODELS } from "./admit.js";
import { WorkerFault } from "./project.js";

interface Choices {
  /** The job's own options. */
  asked: Given;
  /** The same, over the worker's. */
  given: Given;
  workflow: Workflow;
}

/** The fault is the worker's if every other job would meet it too. */
export function workersModelFault(result: RunResult, { asked, given, workflow }: Choices): WorkerFault | undefined {
  const { detail, reason, status, usage } = result;
  if (status !== "failed") return undefined;
  if (reason === "auth" || reason === "quota")
    return namesModel(asked) ? undefined : new WorkerFault(detail, reason === "quota");

  const choosesModel =
    namesModel(asked) || SECOND_MODELS.some((name) => asked[name]) || agentSteps(workflow).some(({ model }) => model);
  if (asked.baseUrl) return undefined;
  if (reason === "network") return choosesModel && !given.baseUrl ? undefined : new WorkerFault(detail, true);
  if (choosesModel) return undefined;
  if (reason === "not_found") return new WorkerFault(detail);
  // Once the model has answered, an error or a silence may come of this job's own conversation.
  const isDown = (reason === "server" || reason === "timeout") && totalTokens(usage) === 0;
  return isDown || reason === "overloaded" || reason === "rate_limit" ? new WorkerFault(detail, true) : undefined;
}
