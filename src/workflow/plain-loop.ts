export type PromiseMode = "line" | "substring" | "regex";

/** Repeats fresh-context iterations until the model gives the promise and every check passes. */
export interface AgentStep {
  id: string;
  kind: "agent";
  prompt: string;
  promise: string;
  promiseMode: PromiseMode;
  checks: string[];
}

/** Steps run in order. The journal records the workflow, so nothing in the workspace can change it. */
export interface Workflow {
  steps: AgentStep[];
}

export function plainLoop(task: Omit<AgentStep, "id" | "kind">): Workflow {
  return { steps: [{ id: "main", kind: "agent", ...task }] };
}
