import type { Json, Tool } from "../../tools/contract.js";
import type { Recorder } from "../journal/recorder.js";
import type { RunWorkspace } from "../workspace/contract.js";
import type { Policy } from "../workspace/policy/index.js";
import type { Conversation } from "./conversation.js";
import type { ModelRoute } from "./route.js";

/** Asked about each call that the policy refuses. True runs it all the same, still inside the sandbox. */
export type Approve = (call: { name: string; input: Json; reason: string }) => boolean | Promise<boolean>;

/** What the engine does between an iteration's turns. */
export interface Supervisor {
  /** Waits out a pause. False when the run is stopping. */
  mayAct(): Promise<boolean>;
  /** Also waits out the hourly limit. False when the run is stopping or a budget is spent. */
  mayRequest(): Promise<boolean>;
  /** Takes in instructions that were sent from outside. */
  catchUp(): Promise<void>;
  /** Runs a call that may change files. */
  guard<T>(call: { name: string; input: Json }, work: () => Promise<T>): Promise<T>;
  afterChanges(): Promise<void>;
  /** Ends early when the run is stopping. The iteration's clock stands still meanwhile. */
  wait(ms: number): Promise<void>;
}

/** All that one iteration's turns need. */
export interface IterationContext {
  /** The step's scope, and this iteration's. */
  stepScope: string;
  scope: string;
  system: string;
  maxSteps: number;
  conversation: Conversation;
  recorder: Recorder;
  route: ModelRoute;
  workspace: RunWorkspace;
  tools: readonly Tool[];
  policy: Policy;
  approve?: Approve;
  supervisor: Supervisor;
  /** Cancels what is under way: the run was cancelled or the iteration ran out of time. */
  signal: AbortSignal;
}
