// A workflow as the engine runs it: plain JSON, with every file read and every default filled in.
//
// Each run of a step ends with an outcome and a short payload. The next step is, in this order: the one that the
// step's `on` names for the outcome; the one whose `triggers` match it; the flow's coordinator, if the step is a
// role; the next in order. Entering a step that has already run in this cycle begins a new cycle.

export type PromiseMode = "line" | "substring" | "regex";

/** The outcomes that the engine itself gives. Events and signal files may add any other. */
export const OUTCOME = {
  /** The promise came, the command passed, or a person approved. */
  done: "done",
  /** Unless it is routed, this stops the run, or blocks the task. */
  failed: "failed",
  /** A person must decide. It cannot be routed. */
  blocked: "blocked",
  /** The step used up `maxIterations`. Unless it is routed, this stops the run, or blocks the task. */
  exhausted: "exhausted",
  /** The step made its `runs`, or made an iteration with no signal and has no promise or event to wait for. */
  ran: "ran",
  /** Its gate failed. */
  skipped: "skipped",
  /** Its gate failed, and completes the flow. */
  stopped: "stopped",
  /** Its `patience` ran out. */
  unchanged: "unchanged",
} as const;

/** Targets in `on`, beside the ids of steps in the same flow. */
export const NEXT = "$next";
/** Completes the flow, once its checks have passed. */
export const END = "$end";

export interface Gate {
  command: string;
  /** `skip`: leave out the step, or the cycle. `stop`: complete the flow. `error`: fail the run. */
  onFail: "skip" | "stop" | "error";
}

interface StepBase {
  /** Unique in its flow. Letters, digits, "_", "-" and "." only. */
  id: string;
  description?: string;
  /** From an outcome, or a glob of outcomes, to a step's id, NEXT or END. */
  on?: Record<string, string>;
  /** Makes the step a role: it is left out of the order, and runs on these events (globs) or by another's `on`. */
  triggers?: string[];
  /** How often it may run in its flow. Past that, the event `ID.exhausted` is published in its place. */
  maxActivations?: number;
  gate?: Gate;
}

/** Repeats fresh-context iterations until the model gives the promise or publishes an event. */
export interface AgentStep extends StepBase {
  kind: "agent";
  /** With PROMPT_VARIABLES as `{{name}}`, unless `literal`. `\{{` stands for `{{`. */
  prompt: string;
  literal?: boolean;
  /** Gives the outcome "done". Absent for a step that has none. */
  promise?: string;
  promiseMode?: PromiseMode;
  /** The events that it may publish. The first is its success, which the checks guard as they do the promise. */
  publishes?: string[];
  /** Published when an iteration ends with no promise and no event. */
  defaultEvent?: string;
  /** From a root-relative file to the outcome that the model gives by creating it. Its text is the payload. */
  signalFiles?: Record<string, string>;
  /** What it hands over as data. Only the steps of a review have this. */
  reports?: "findings" | "verdicts";
  /** Its own checks. */
  checks?: string[];
  /** Whether the run's checks, and the task's, must pass too. */
  verify?: boolean;
  /** The tests as this step found them decide, not those at the start of the flow. */
  holdTests?: boolean;
  /** An alias such as "deep" or "fast", PROVIDER/ID, or an id of the run's provider. */
  model?: string;
  /** Tool rules that narrow the run's own. */
  tools?: string[];
  disallowedTools?: string[];
  /** It changes no file but those in `produces`; other changes are put back. It never trips the circuit breaker. */
  readOnly?: boolean;
  /** Globs. The model is told to read these, and the step cannot start without them. */
  consumes?: string[];
  /** Globs. Its success does not count until each matches a file. */
  produces?: string[];
  /** A missing `consumes` or `produces` is only a warning. */
  lenientFiles?: boolean;
  /** Makes this many iterations, then moves on with "ran". A promise or an event ends it sooner. */
  runs?: number;
  /** After this many runs in a row that changed no file, its outcome is "unchanged". */
  patience?: number;
  /** These stand in for the run's settings. Milliseconds; `maxCost` is for all of the step's runs together. */
  maxIterations?: number;
  maxSteps?: number;
  iterationTimeout?: number;
  maxCost?: number;
}

/** Runs a shell command in the sandbox: "done" or "failed", with its output as the payload. */
export interface CommandStep extends StepBase {
  kind: "command";
  run: string;
  timeout?: number;
  /**
   * Makes it a measurement: the last number that it prints is the figure. Files that give a better figure than the
   * best so far are kept ("improved"); otherwise, or when it fails, they go back to the best ("reverted").
   */
  keep?: "lower" | "higher";
}

/** Stops the run with a question. A bare resume or a plain yes approves. */
export interface ApprovalStep extends StepBase {
  kind: "approval";
  prompt: string;
}

/** A job of the runtime's own, such as a commit. The modules are in src/actions. */
export interface ActionStep extends StepBase {
  kind: "action";
  action: string;
  with?: Record<string, string | number | boolean>;
  /** What the runs that it starts are to do. */
  delegate?: Workflow;
}

/** Runs its flow once for each open task of a list. */
export interface EachStep extends StepBase, Flow {
  kind: "each";
  /** A root-relative or absolute path. Absent for the run's own `tasks`. */
  tasks?: string;
}

/** Runs its steps at once. "done" when each ends in its success; otherwise the first other outcome. Payloads are joined. */
export interface ParallelStep extends StepBase {
  kind: "parallel";
  steps: (AgentStep | CommandStep)[];
}

export type Step = AgentStep | CommandStep | ApprovalStep | ActionStep | EachStep | ParallelStep;

export interface Flow {
  steps: Step[];
  /** The event that the flow begins with. Without one, it begins at its first step in order, or its coordinator. */
  startEvent?: string;
  /** After the last step in order comes the first again, so that only END completes the flow. */
  repeat?: boolean;
  /** Default: the run's `maxCycles`. 0 is no limit. */
  maxCycles?: number;
  /** A cap on the runs of all its steps together. */
  maxActivations?: number;
  /** Runs before each cycle. */
  cycleGate?: Gate;
  /** Milliseconds between cycles. */
  cycleDelay?: number;
  /** The id of the role that gets the events which nobody takes. */
  coordinator?: string;
  /** END does not count until each of these has been an outcome. */
  requiredEvents?: string[];
  /** Added by the runtime: the proof, the tick, the commit. They follow END or the last step. */
  closing?: Step[];
}

/** The journal records the workflow, so nothing in the workspace can change it. */
export interface Workflow extends Flow {
  name?: string;
  description?: string;
  /** Rules that every agent step is told. */
  rules?: string[];
}

/** Known only while running. Every other variable is filled in when the workflow is read. */
export const PROMPT_VARIABLES = [
  "prompt",
  "step",
  "cycle",
  "max_cycles",
  "iteration",
  "runs",
  "run",
  "cost_usd",
  "event",
  "payload",
  "task_id",
  "task_title",
] as const;

/** A workflow as it was read, with what it asks of the run. */
export interface LoadedWorkflow {
  workflow: Workflow;
  format: "agentloop" | "rings" | "brr" | "ralph-orchestrator";
  /** The file that it came from. Absent for a built-in one. */
  path?: string;
  /** Each names a setting that is not honoured. */
  warnings: string[];
  /** Whether the run needs a prompt, or a task list, from the user. */
  needs: { prompt: boolean; tasks: boolean };
  /** Weaker than anything that the user sets. Durations are in milliseconds. */
  defaults: {
    prompt?: string;
    checks?: string[];
    commit?: boolean;
    provider?: string;
    model?: string;
    maxCost?: number;
    maxTime?: number;
    delay?: number;
    maxUnchanged?: number;
  };
}

/** What a workflow is read with. */
export interface WorkflowInputs {
  /** The workspace: absolute. */
  root: string;
  /** The user's values for `{{name}}`. */
  vars: Readonly<Record<string, string>>;
  /** For steps that name no promise of their own. */
  promise: string;
  promiseMode: PromiseMode;
}
