// From the plain data that the engine runs, back to the format that people write.
import { isRecord } from "../plain-value.js";
import { formatDuration } from "../units.js";
import { usesPrompt } from "./compile.js";
import { DEFAULTS, type FieldKind, type FieldTable, GATE, STEP_FIELDS, WORKFLOW } from "./fields.js";
import { verifiesByDefault } from "./normalize.js";
import { escapeVariables } from "./variables.js";
import type { LoadedWorkflow, Step } from "./workflow.js";
import { stringify } from "./yaml-library.js";

type Values = Record<string, unknown>;

/** Reading the result gives the same workflow. */
export function toDefinition({ workflow, defaults, needs }: LoadedWorkflow): Values {
  const needsPrompt = needs.prompt === (usesPrompt(workflow) && !defaults.prompt) ? undefined : needs.prompt;
  const settings = Object.keys(defaults).length > 0 ? defaults : undefined;
  return writeFields(WORKFLOW, { ...workflow, name: undefined, needsPrompt, defaults: settings });
}

/** A built-in workflow as one file, with its variables left open. */
export function withPrompts(data: unknown, prompts: Readonly<Record<string, string>>): unknown {
  if (Array.isArray(data)) return data.map((item) => withPrompts(item, prompts));
  if (!isRecord(data)) return data;
  const { promptFile, ...rest } = data;
  const entries = Object.entries(rest).map(([key, value]) => [key, withPrompts(value, prompts)]);
  return { ...Object.fromEntries(entries), ...(typeof promptFile === "string" && { prompt: prompts[promptFile] }) };
}

export function toYaml(definition: unknown): string {
  return stringify(definition, { lineWidth: 0, aliasDuplicateObjects: false });
}

function writeFields(fields: FieldTable, values: Values): Values {
  const given = Object.entries(fields).filter(([key]) => values[key] !== undefined);
  return Object.fromEntries(given.map(([key, [kind]]) => [key, writeValue(kind, values[key])]));
}

function writeValue(kind: FieldKind, value: unknown): unknown {
  if (kind === "steps") return (value as Step[]).map((step, _, flow) => writeStep(step, flow));
  if (kind === "defaults" || kind === "gate") return writeFields(kind === "gate" ? GATE : DEFAULTS, value as Values);
  // The line end keeps a prompt of one word from being taken for a file's name.
  if (kind === "prompt") return `${value}\n`;
  if (kind === "duration" || kind === "pause")
    return Number(value) % 1000 ? `${value}ms` : formatDuration(Number(value));
  return escaped(value);
}

function escaped(value: unknown): unknown {
  if (typeof value === "string") return escapeVariables(value);
  if (Array.isArray(value)) return value.map(escaped);
  return isRecord(value) ? Object.fromEntries(Object.entries(value).map((pair) => pair.map(escaped))) : value;
}

function writeStep(step: Step, flow: readonly Step[]): Values {
  const values: Values = { ...step };
  if ("steps" in step) values[step.kind] = step.steps;
  if (step.kind === "approval") values.approval = step.prompt;
  if (step.kind === "agent") {
    const verify = step.verify ?? false;
    values.verify = verify === verifiesByDefault(step, flow) ? undefined : verify;
    values.promise = step.promise ?? (step.publishes ? undefined : false);
    if (step.promiseMode === "line") values.promiseMode = undefined;
  }
  return writeFields(STEP_FIELDS[step.kind], values);
}
