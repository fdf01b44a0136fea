import type { Settings } from "../options/contract.js";
import { BUILTIN_TOOLS, type Resources } from "../options/validate.js";
import { UsageError } from "../usage-error.js";
import { agentSteps } from "../workflow/steps.js";
import type { Flow } from "../workflow/workflow.js";
import { parseToolRules, type ToolRule, unknownToolRules } from "../workspace/policy/index.js";

/** A mistyped name would leave open the very door that the user meant to shut. */
export function checkToolRules(settings: Settings, { tools }: Resources, workflow: Flow = { steps: [] }): void {
  const names = [...BUILTIN_TOOLS, ...tools.map(({ name }) => name)];
  // Rules for MCP tools are checked once the servers have listed them.
  const rules = toolRules(settings, workflow).filter(({ name }) => !name.startsWith("mcp__"));
  const [unknown] = unknownToolRules(rules, names);
  if (unknown) throw new UsageError(`The tool rule "${unknown}" names no tool. The tools are ${names.join(", ")}.`);
}

export function toolRules({ allowedTools = [], disallowedTools }: Settings, workflow: Flow): ToolRule[] {
  const ofSteps = agentSteps(workflow).flatMap((step) => [...(step.tools ?? []), ...(step.disallowedTools ?? [])]);
  return parseToolRules([...allowedTools, ...disallowedTools, ...ofSteps]);
}
