import { dirname } from "node:path";
import { isRecord } from "../plain-value.js";
import { compile } from "./compile.js";
import { type FoundWorkflow, findWorkflow } from "./find.js";
import type { LoadedWorkflow, WorkflowInputs } from "./workflow.js";
import { type KeyPath, readYaml, type YamlSource } from "./yaml-source.js";

const RALPH_KEYS = ["hats", "event_loop", "cli", "core", "agent", "adapters"];

/** `source` is a file, the name of one of the project's workflows or of a built-in one, or a WorkflowDefinition. */
export async function loadWorkflow(source: string | object, inputs: WorkflowInputs): Promise<LoadedWorkflow> {
  if (typeof source !== "string") return compile({ data: source, where: describePath }, inputs);
  const found = await findWorkflow(source, inputs.root);
  const { name, path, prompts } = found;
  const { format, parsed } = await parseWorkflow(found);
  const loaded =
    format === "agentloop"
      ? await compile(parsed, inputs, { beside: path && dirname(path), prompts })
      : await (await import("./imports/load.js")).loadImport(format, parsed, { name, path: path ?? name }, inputs);
  return { ...loaded, workflow: { name, ...loaded.workflow }, ...(path && { path }) };
}

/** Tells whose format a file is in. */
export async function parseWorkflow({
  name,
  path = name,
  text,
}: FoundWorkflow): Promise<{ format: LoadedWorkflow["format"]; parsed: YamlSource }> {
  if (/\.toml$/i.test(path) || /^\[(?:workflow|\[phases\])\][ \t]*$/m.test(text))
    return { format: "rings", parsed: (await import("./toml-source.js")).readToml(text, path) };
  const parsed = readYaml(text, path);
  const keys = isRecord(parsed.data) && !parsed.data.steps ? Object.keys(parsed.data) : [];
  const format = keys.includes("stages") ? "brr" : keys.some((key) => RALPH_KEYS.includes(key)) && "ralph-orchestrator";
  // Those tools read "null" and "~" as no value.
  return format ? { format, parsed: readYaml(text, path, "core") } : { format: "agentloop", parsed };
}

function describePath(path: KeyPath = []): string {
  return `workflow${path.map((key) => (typeof key === "number" ? `[${key}]` : `.${key.slice(0, 60)}`)).join("")}`;
}
