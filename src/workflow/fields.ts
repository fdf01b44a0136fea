// Every key of the workflow format. The reader, the JSON Schema and the writer all work from these tables.
import type { PlainKind } from "../plain-value.js";
import type {
  ActionDefinition,
  AgentDefinition,
  ApprovalDefinition,
  CommandDefinition,
  CommonDefinition,
  EachDefinition,
  FlowDefinition,
  GateDefinition,
  ParallelDefinition,
  WorkflowDefinition,
} from "./definition.js";
import type { Step } from "./workflow.js";

export type FieldKind =
  | PlainKind
  /** Text that may hold the variables which are known only while running. */
  | "prompt"
  /** Text, or false. */
  | "promise"
  /** From text to text. */
  | "map"
  /** From text to text, numbers and booleans. */
  | "options"
  | "gate"
  | "defaults"
  | "vars"
  | "steps";

export type Field = readonly [kind: FieldKind, help: string];
export type FieldTable = Readonly<Record<string, Field>>;
type FieldsOf<Definition> = Record<keyof Definition, Field>;

export const GATE = {
  command: ["text", "Must exit with 0"],
  onFail: [["skip", "stop", "error"], "Leave out the step or cycle (default), complete the flow, or fail the run"],
} as const satisfies FieldsOf<Exclude<GateDefinition, string>>;

export const VARIABLE = {
  description: ["text", "Shown when the value is missing"],
  default: ["text", "Without one, --var must give the value"],
} as const satisfies FieldTable;

export const DEFAULTS = {
  prompt: ["text", "The goal, when the user gives none"],
  checks: ["list", "Must pass to finish; auto finds the tests"],
  commit: ["switch", "As with --commit"],
  provider: ["text", "The provider's name"],
  model: ["text", "A model's id, or PROVIDER/ID"],
  maxCost: ["usd", "For the whole run"],
  maxTime: ["duration", "For the whole run"],
  delay: ["pause", "Between iterations"],
  maxUnchanged: ["limit", "Iterations in a row that change no file"],
} as const satisfies FieldsOf<Required<WorkflowDefinition>["defaults"]>;

const FLOW = {
  startEvent: ["text", "The event that the flow begins with"],
  coordinator: ["text", "The id of the step that gets the events which nobody takes"],
  requiredEvents: ["list", "The flow cannot complete until each of these has happened"],
  repeat: ["switch", "After the last step comes the first again, until a step completes the flow"],
  maxCycles: ["limit", "Default: --max-cycles; 0 is no limit"],
  maxActivations: ["count", "A cap on the runs of all its steps together"],
  cycleGate: ["gate", "A command that must pass before each cycle"],
  cycleDelay: ["pause", "Between cycles"],
} as const satisfies FieldsOf<FlowDefinition>;

export const WORKFLOW = {
  version: [["1"], "The version of this format"],
  name: ["text", "Default: the file's name"],
  description: ["text", "One line for `agentloop workflows`"],
  vars: ["vars", "Defaults for {{name}}; --var NAME=VALUE replaces one"],
  needsPrompt: ["switch", "The user must give a prompt. Default: when a step uses {{prompt}}"],
  defaults: ["defaults", "Settings of the run, weaker than any that the user gives"],
  rules: ["list", "Told to every agent step"],
  ...FLOW,
  steps: ["steps", "They run in order, except those with triggers"],
} as const satisfies FieldsOf<WorkflowDefinition>;

const COMMON = {
  id: ["text", 'Unique in its flow: letters, digits, "_", "-" and "."'],
  description: ["text", "What the step is for"],
  triggers: ["list", "Makes it a role, which runs on these events (globs) and not in order"],
  gate: ["gate", "A command that must pass before the step"],
  maxActivations: ["count", "How often it may run; past that, ID.exhausted is published"],
  on: ["map", "From an outcome, or a glob, to a step's id, $next or $end"],
  completes: ["switch", "Its success completes the flow"],
} as const satisfies FieldsOf<CommonDefinition>;

const AGENT = {
  ...COMMON,
  model: ["text", "deep, fast, PROVIDER/ID, or an id of the run's provider"],
  readOnly: ["switch", "It may change only the files in produces"],
  tools: ["list", "Only these tool rules"],
  disallowedTools: ["list", "Never these tool rules"],
  consumes: ["list", "Globs of files that it must read"],
  produces: ["list", "Globs of files that must exist before it succeeds"],
  lenientFiles: ["switch", "A missing consumes or produces is only a warning"],
  promise: ["promise", "Default: the run's, or none if it publishes events. false is none"],
  promiseMode: [["line", "substring", "regex"], "How the promise is matched"],
  publishes: ["list", "The events that it may hand over with; the first is its success"],
  defaultEvent: ["text", "Published when an iteration ends with no promise and no event"],
  signalFiles: ["map", "From a file to the outcome that the model gives by creating it"],
  checks: ["list", "Commands that must pass before it succeeds"],
  verify: ["switch", "The run's and the task's checks must pass too. Default: if no other step can change files"],
  holdTests: ["switch", "It must pass the tests as it found them"],
  runs: ["count", "Make this many iterations, then move on"],
  patience: ["count", 'After this many runs in a row that change no file, its outcome is "unchanged"'],
  maxIterations: ["limit", "For one run of the step; 0 is no limit"],
  maxSteps: ["limit", "Model calls in one iteration"],
  iterationTimeout: ["duration", "Ends one iteration"],
  maxCost: ["usd", "For all of the step's runs together"],
  literal: ["switch", "The prompt has no variables"],
  promptFile: ["text", "A file, or a name in .agentloop/prompts/"],
  prompt: ["prompt", "The role; the goal, the task and the last event are added to it"],
} as const satisfies FieldsOf<AgentDefinition>;

export const STEP_FIELDS: Readonly<Record<Step["kind"], FieldTable>> = {
  agent: AGENT,
  command: {
    ...COMMON,
    run: ["text", "A shell command"],
    timeout: ["duration", "For the command"],
    keep: [["lower", "higher"], "The last number printed is a figure: keep the files only if it is the best so far"],
  } satisfies FieldsOf<CommandDefinition>,
  approval: {
    ...COMMON,
    approval: ["prompt", "The run stops with this question; a bare resume or a plain yes approves"],
  } satisfies FieldsOf<ApprovalDefinition>,
  action: {
    ...COMMON,
    action: ["text", "A job of the runtime's own"],
    with: ["options", "The action's options"],
  } satisfies FieldsOf<ActionDefinition>,
  each: {
    ...COMMON,
    tasks: ["text", "The task list. Default: --tasks"],
    ...FLOW,
    each: ["steps", "They run once for each open task"],
  } satisfies FieldsOf<EachDefinition>,
  parallel: {
    ...COMMON,
    parallel: ["steps", "Agent and command steps that run at once"],
  } satisfies FieldsOf<ParallelDefinition>,
};

/** The key that a step has tells its kind. */
export const KIND_KEYS = {
  prompt: "agent",
  promptFile: "agent",
  run: "command",
  approval: "approval",
  action: "action",
  each: "each",
  parallel: "parallel",
} as const satisfies Record<string, Step["kind"]>;
