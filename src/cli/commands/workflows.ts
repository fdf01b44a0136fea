import { relative } from "node:path";
import { OPTIONS } from "../../options/table.js";
import { abbreviate } from "../../units.js";
import { didYouMean, UsageError } from "../../usage-error.js";
import { findWorkflow, listWorkflows } from "../../workflow/find.js";
import { previewWorkflow, readHeader } from "../../workflow/preview.js";
import { workflowSchema } from "../../workflow/schema.js";
import type { WorkflowInputs } from "../../workflow/workflow.js";
import { toDefinition, toYaml, withPrompts } from "../../workflow/write.js";
import { readYaml } from "../../workflow/yaml-source.js";
import { rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import type { Output } from "../output.js";
import { table } from "../terminal/text.js";
import { describeWorkflow } from "../workflow-outline.js";

const USAGE = "Usage: agentloop workflows [list | show NAME|FILE | convert NAME|FILE | schema]";

export default async function workflows(invocation: Invocation): Promise<number> {
  const { words, options, output } = invocation;
  const [action = "list", source] = words;
  const root = rootOf(invocation);
  const vars = (options.vars ?? {}) as WorkflowInputs["vars"];
  const inputs: WorkflowInputs = {
    root,
    vars,
    promise: String(OPTIONS.completionPromise.default),
    promiseMode: "line",
  };

  if (action === "show" || action === "convert") {
    if (!source) throw new UsageError(`Name a workflow or a file. ${USAGE}`);
    await (action === "show" ? show : convert)(source, inputs, output);
  } else if (action !== "list" && action !== "schema") {
    const hint = didYouMean(action, ["list", "show", "convert", "schema"]);
    throw new UsageError(`Unexpected "${abbreviate(action, 60)}".${hint} ${USAGE}`);
  } else if (source) throw new UsageError(`Unexpected "${abbreviate(source, 60)}". ${USAGE}`);
  else if (action === "list") await list(root, output);
  else output.print(workflowSchema(), JSON.stringify(workflowSchema(), null, 2));
  return 0;
}

async function list(root: string, output: Output): Promise<void> {
  const entries: { name: string; path?: string; format?: string; description?: string; error?: string }[] = [];
  for (const entry of await listWorkflows(root)) {
    // One broken file must not hide the rest.
    const header = await readHeader(entry.name, root).then(
      ({ format, description }) => ({ format, description }),
      (error: Error) => ({ error: error.message }),
    );
    entries.push({ ...entry, ...header });
  }
  const rows = entries.map(({ name, path, description = "", error }) => [
    name,
    path ? relative(root, path) : "built-in",
    error ? "Cannot be read; show it to see why" : abbreviate(description, 90),
  ]);
  output.print(entries, table(rows).join("\n"));
}

async function show(source: string, inputs: WorkflowInputs, output: Output): Promise<void> {
  const preview = await previewWorkflow(source, inputs);
  const { workflow, ...facts } = preview;
  for (const warning of facts.warnings) output.note(`Warning: ${warning}`);
  output.print({ ...workflow, ...facts }, describeWorkflow(preview));
}

async function convert(source: string, inputs: WorkflowInputs, output: Output): Promise<void> {
  const loaded = await previewWorkflow(source, inputs);
  const { text, path, prompts } = await findWorkflow(source, inputs.root);
  if (path && loaded.format === "agentloop") throw new UsageError(`${path} is already in agentloop's format.`);
  const definition = prompts ? withPrompts(readYaml(text, source, "core").data, prompts) : toDefinition(loaded);
  for (const warning of loaded.warnings) output.note(`Warning: ${warning}`);
  output.print(definition, toYaml(definition).replace(/\n$/, ""));
}
