// A workflow as people write it: the shape of the YAML file, and of the `workflow` option. fields.ts describes each key.

/** Milliseconds, or text such as "90m". In a file, a number without a unit is seconds. */
type Duration = number | string;
type Texts = string | readonly string[];

/** A command alone means `onFail: "skip"`. */
export type GateDefinition = string | { command: string; onFail?: "skip" | "stop" | "error" };

export interface CommonDefinition {
  id: string;
  description?: string;
  on?: Readonly<Record<string, string>>;
  completes?: boolean;
  triggers?: Texts;
  maxActivations?: number;
  gate?: GateDefinition;
}

export interface AgentDefinition extends CommonDefinition {
  prompt?: string;
  promptFile?: string;
  literal?: boolean;
  promise?: string | false;
  promiseMode?: "line" | "substring" | "regex";
  publishes?: Texts;
  defaultEvent?: string;
  signalFiles?: Readonly<Record<string, string>>;
  checks?: Texts;
  verify?: boolean;
  holdTests?: boolean;
  model?: string;
  tools?: Texts;
  disallowedTools?: Texts;
  readOnly?: boolean;
  consumes?: Texts;
  produces?: Texts;
  lenientFiles?: boolean;
  runs?: number;
  patience?: number;
  maxIterations?: number;
  maxSteps?: number;
  iterationTimeout?: Duration;
  maxCost?: number;
}

export interface CommandDefinition extends CommonDefinition {
  run: string;
  timeout?: Duration;
  keep?: "lower" | "higher";
}

export interface ApprovalDefinition extends CommonDefinition {
  approval: string;
}

export interface ActionDefinition extends CommonDefinition {
  action: string;
  with?: Readonly<Record<string, string | number | boolean>>;
}

export interface FlowDefinition {
  startEvent?: string;
  repeat?: boolean;
  maxCycles?: number;
  maxActivations?: number;
  cycleGate?: GateDefinition;
  cycleDelay?: Duration;
  coordinator?: string;
  requiredEvents?: Texts;
}

export interface EachDefinition extends CommonDefinition, FlowDefinition {
  each: readonly Exclude<StepDefinition, EachDefinition>[];
  tasks?: string;
}

export interface ParallelDefinition extends CommonDefinition {
  parallel: readonly (AgentDefinition | CommandDefinition)[];
}

export type StepDefinition =
  AgentDefinition | CommandDefinition | ApprovalDefinition | ActionDefinition | EachDefinition | ParallelDefinition;

export interface WorkflowDefinition extends FlowDefinition {
  version?: 1;
  name?: string;
  description?: string;
  /** A default for each `{{name}}`. One with a description and no default must be given. */
  vars?: Readonly<Record<string, string | number | boolean | { description?: string; default?: string | number }>>;
  needsPrompt?: boolean;
  rules?: Texts;
  defaults?: {
    prompt?: string;
    checks?: Texts;
    commit?: boolean;
    provider?: string;
    model?: string;
    maxCost?: number;
    maxTime?: Duration;
    delay?: Duration;
    maxUnchanged?: number;
  };
  steps: readonly StepDefinition[];
}
