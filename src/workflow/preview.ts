// Reads workflows to show them, without what only a run has.
import { isRecord } from "../plain-value.js";
import { findWorkflow } from "./find.js";
import { loadWorkflow, parseWorkflow } from "./load.js";
import type { LoadedWorkflow, WorkflowInputs } from "./workflow.js";

export interface WorkflowVariable {
  name: string;
  description?: string;
  /** Absent where the user must give one. */
  default?: string;
}

/** What a workflow says of itself. It need not be valid. */
export async function readHeader(source: string, root: string) {
  const { format, parsed } = await parseWorkflow(await findWorkflow(source, root));
  const { description, vars } = isRecord(parsed.data) ? parsed.data : {};
  const text = (value: unknown) => (typeof value === "string" ? value : undefined);
  const variables = Object.entries(format === "agentloop" && isRecord(vars) ? vars : {}).map(
    ([name, entry]): WorkflowVariable =>
      isRecord(entry)
        ? { name, description: text(entry.description), default: text(entry.default) }
        : { name, default: text(entry) ?? "" },
  );
  return { format, description: text(description), variables };
}

/** A variable that the user must give, and has not, is shown as `<name>`. */
export async function previewWorkflow(
  source: string,
  inputs: WorkflowInputs,
): Promise<LoadedWorkflow & { variables: WorkflowVariable[] }> {
  const { variables } = await readHeader(source, inputs.root);
  const open = variables.filter((variable) => variable.default === undefined).map(({ name }) => [name, `<${name}>`]);
  return {
    ...(await loadWorkflow(source, { ...inputs, vars: { ...Object.fromEntries(open), ...inputs.vars } })),
    variables,
  };
}
