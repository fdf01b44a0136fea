import { dirname } from "node:path";
import { compile } from "./compile.js";
import { findWorkflow } from "./find.js";
import type { LoadedWorkflow, WorkflowInputs } from "./workflow.js";
import { type KeyPath, readYaml } from "./yaml-source.js";

/** `source` is a file, the name of one of the project's workflows or of a built-in one, or a WorkflowDefinition. */
export async function loadWorkflow(source: string | object, inputs: WorkflowInputs): Promise<LoadedWorkflow> {
  if (typeof source !== "string") return compile({ data: source, where: describePath }, inputs);
  const { name, path, text, prompts } = await findWorkflow(source, inputs.root);
  const loaded = await compile(readYaml(text, path ?? name), inputs, { beside: path && dirname(path), prompts });
  return { ...loaded, workflow: { name, ...loaded.workflow }, ...(path && { path }) };
}

function describePath(path: KeyPath = []): string {
  return `workflow${path.map((key) => (typeof key === "number" ? `[${key}]` : `.${key.slice(0, 60)}`)).join("")}`;
}
