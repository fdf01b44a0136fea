// From the format that people write to the plain data that the engine runs.
import { findKey, isRecord, parsePlainValue, refuseValue } from "../plain-value.js";
import { didYouMean, UsageError } from "../usage-error.js";
import { KIND_KEYS, STEP_FIELDS, VARIABLE, WORKFLOW } from "./fields.js";
import { normalize, verifiesByDefault } from "./normalize.js";
import { successOf } from "./outcomes.js";
import { type Folders, namesPromptFile, readPromptFile } from "./prompt-file.js";
import { type FieldContext, readFields, unknownKey } from "./read-fields.js";
import { allSteps } from "./steps.js";
import { findProblems, MAX_STEPS, refuseProblems } from "./validate.js";
import { type Finder, isRunVariable, Variables, variablesIn } from "./variables.js";
import { END, type LoadedWorkflow, type Step, type Workflow, type WorkflowInputs } from "./workflow.js";
import type { KeyPath, YamlSource } from "./yaml-source.js";

type Values = Record<string, unknown>;

interface Compiling extends FieldContext {
  inputs: WorkflowInputs;
  folders: Folders;
  paths: Map<Step, KeyPath>;
}

export async function compile(
  source: YamlSource,
  inputs: WorkflowInputs,
  near: Omit<Folders, "root"> = {},
): Promise<LoadedWorkflow> {
  const { data, where } = source;
  const declared = readVars(isRecord(data) ? data[findKey("vars", Object.keys(data)) ?? ""] : undefined, where, inputs);
  const variables = new Variables([...declared, ...Object.entries(inputs.vars)]);
  const context: Compiling = { where, variables, inputs, folders: { root: inputs.root, ...near }, paths: new Map() };

  const { version, vars, needsPrompt, defaults = {}, ...flow } = readFields(WORKFLOW, data, [], "a workflow", context);
  if (!flow.steps) throw new UsageError(`${where()}: the workflow has no steps. List them under "steps".`);
  const workflow: Workflow = { ...flow, steps: await compileFlow(flow, ["steps"], context) };
  refuseProblems(findProblems(workflow), ({ step, key, entry }) =>
    where([...((step && context.paths.get(step)) ?? []), key ?? [], entry ?? []].flat()),
  );
  const known = [...declared.keys(), ...variables.used];
  for (const name of Object.keys(inputs.vars).filter((given) => !known.includes(given))) {
    const fix = didYouMean(name, known) || ` Remove --var ${name}.`;
    throw new UsageError(`${where(["vars"])}: the workflow has no variable "${name}".${fix}`);
  }

  const settings = defaults as LoadedWorkflow["defaults"];
  const needs = {
    prompt: (needsPrompt as boolean | undefined) ?? (usesPrompt(workflow) && !settings.prompt),
    tasks: workflow.steps.some((step) => step.kind === "each" && !step.tasks),
  };
  return { workflow: normalize(workflow), format: "agentloop", warnings: [], needs, defaults: settings };
}

export function usesPrompt(workflow: Workflow): boolean {
  return allSteps(workflow).some(
    (step) => step.kind === "agent" && !step.literal && variablesIn(step.prompt).includes("prompt"),
  );
}

function readVars(vars: unknown, where: FieldContext["where"], inputs: WorkflowInputs): Map<string, string> {
  if (vars === undefined) return new Map();
  if (!isRecord(vars)) refuseValue(vars, `${where(["vars"])}: vars`, `lines of "name: default"`);
  if (Object.keys(vars).length > MAX_STEPS)
    throw new UsageError(`${where(["vars"])}: there are more than ${MAX_STEPS} variables. Use fewer.`);
  const entries = Object.entries(vars).map(([name, entry]): [string, string] => {
    const place = where(["vars", name]);
    if (!/^\w+$/.test(name)) refuseValue(name, `${place}: a variable's name`, 'letters, digits and "_"');
    if (isRunVariable(name))
      throw new UsageError(`${place}: the run fills in {{${name}}} itself. Rename the variable.`);
    const { description, default: fallback, ...rest }: Values = isRecord(entry) ? entry : { default: entry ?? "" };
    for (const key of Object.keys(rest)) throw unknownKey(key, Object.keys(VARIABLE), `${place}: ${name}`);
    if (typeof fallback === "object") refuseValue(fallback, `${place}: ${name}`, "some text");
    const about =
      description === undefined ? "" : ` (${parsePlainValue("text", description, `${place}: description`)})`;
    if (fallback !== undefined || Object.hasOwn(inputs.vars, name)) return [name, String(fallback)];
    throw new UsageError(`${place}: the workflow needs a value for ${name}${about}. Give --var ${name}=VALUE.`);
  });
  return new Map(entries);
}

async function compileFlow(flow: Values, path: KeyPath, context: Compiling): Promise<Step[]> {
  const steps = await compileSteps(flow.steps, path, context);
  for (const step of steps) {
    if (step.id === flow.coordinator) step.triggers ??= [];
    if (step.kind === "agent") step.verify ??= verifiesByDefault(step, steps);
  }
  return steps;
}

async function compileSteps(list: unknown, path: KeyPath, context: Compiling): Promise<Step[]> {
  const steps: Step[] = [];
  for (const [index, data] of (list as unknown[]).entries()) {
    if (context.paths.size > MAX_STEPS)
      throw new UsageError(`${context.where([...path, index])}: there are more than ${MAX_STEPS} steps. Split it.`);
    steps.push(await compileStep(data, [...path, index], context));
  }
  return steps;
}

async function compileStep(data: unknown, path: KeyPath, context: Compiling): Promise<Step> {
  const place = context.where(path);
  const kind = kindOf(data, path, context);
  const what = `${/^[ae]/.test(kind) ? "an" : "a"} ${kind} step`;
  if (path.includes("parallel") && kind !== "agent" && kind !== "command")
    throw new UsageError(`${place}: ${what} cannot be inside parallel. Move it out.`);
  if (path.includes("each") && kind === "each")
    throw new UsageError(`${place}: one each cannot be inside another. Move it out.`);
  const { completes, ...values } = readFields(STEP_FIELDS[kind], data, path, what, context);
  if (!values.id) throw new UsageError(`${place}: this step has no id. Add one, such as "id: build".`);

  const step = { kind, ...(await compileKind(kind, values, path, context)) } as Step;
  if (completes) {
    const success = successOf(step);
    if ((step.on?.[success] ?? END) !== END)
      throw new UsageError(`${place}: "completes" and "on" both say where "${success}" leads. Keep one.`);
    step.on = { [success]: END, ...step.on };
  }
  context.paths.set(step, path);
  return step;
}

function kindOf(data: unknown, path: KeyPath, { where }: Compiling): Step["kind"] {
  const names = Object.keys(KIND_KEYS);
  if (!isRecord(data)) refuseValue(data ?? "", `${where(path)}: a step`, `lines of "key: value", such as "id: build"`);
  const keys = Object.keys(data).filter((key) => data[key] !== undefined);
  const [key, second] = keys.flatMap((each) => findKey(each, names) ?? []);
  if (second) throw new UsageError(`${where(path)}: a step cannot have both ${key} and ${second}. Keep one.`);
  if (key) return KIND_KEYS[key as keyof typeof KIND_KEYS];
  const known = [...new Set(Object.values(STEP_FIELDS).flatMap(Object.keys))];
  const stranger = keys.find((each) => !findKey(each, known));
  if (stranger) throw unknownKey(stranger, [...names, "id"], `${where([...path, stranger])}: a step`);
  throw new UsageError(`${where(path)}: this step does nothing. Give it one of ${names.join(", ")}.`);
}

async function compileKind(kind: Step["kind"], values: Values, path: KeyPath, context: Compiling): Promise<Values> {
  const { each, parallel, approval, promptFile, ...step } = values;
  if (kind === "each") return { ...step, steps: await compileFlow({ ...step, steps: each }, [...path, kind], context) };
  if (kind === "parallel") return { ...step, steps: await compileSteps(parallel, [...path, kind], context) };
  if (kind === "approval") {
    const find: Finder = (text) => context.where([...path, kind], text);
    return { ...step, prompt: context.variables.fill(approval as string, true, find) };
  }
  if (kind !== "agent") return step;
  const { inputs } = context;
  const named = step.promise ?? ((step.publishes as string[] | undefined)?.length ? false : undefined);
  return {
    ...step,
    prompt: await readPrompt(values, path, context),
    promise: named === false ? undefined : (named ?? inputs.promise),
    promiseMode: step.promiseMode ?? (named ? "line" : inputs.promiseMode),
  };
}

async function readPrompt(values: Values, path: KeyPath, { where, variables, folders }: Compiling): Promise<string> {
  const { prompt = "", promptFile, literal } = values as { prompt?: string; promptFile?: string; literal?: boolean };
  const name = promptFile ?? ((await namesPromptFile(prompt, folders)) ? prompt : undefined);
  const key = [...path, promptFile ? "promptFile" : "prompt"];
  const file = name === undefined ? undefined : await readPromptFile(name, folders, where(key));
  const find: Finder = (text) =>
    file ? `${file.path}:${file.text.slice(0, file.text.indexOf(text)).split("\n").length}` : where(key, text);
  const text = file?.text ?? prompt;
  if (!literal) return variables.fill(text, true, find);
  variables.count(text, find);
  return text;
}
