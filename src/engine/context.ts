import type { Tool } from "../../tools/contract.js";
import type { RunWorkspace } from "../../tools/workspace/contract.js";
import type { Policy } from "../../tools/workspace/policy/index.js";
import type { Approve } from "../agent/context.js";
import type { Conversations } from "../agent/conversation.js";
import type { Memory } from "../agent/memory.js";
import type { ModelRoute } from "../agent/route.js";
import type { Checkpoints } from "../git/contract.js";
import type { StepProgress } from "../journal/progress.js";
import type { Recorder } from "../journal/recorder.js";
import type { FileHistory, RunState } from "../journal/state.js";
import type { AgentStep } from "../workflow/plain-loop.js";
import type { RunControl } from "./control.js";

/** Everything that one run owns. Nothing is shared between runs. */
export interface RunContext {
  recorder: Recorder;
  control: RunControl;
  conversations: Conversations;
  routes: { usual: ModelRoute; escalated?: ModelRoute };
  workspace: RunWorkspace;
  checkpoints: Checkpoints;
  memory: Memory;
  /** A new set for each conversation, since the file tools remember what the model has read. */
  createTools(): Tool[];
  policy: Policy;
  approve?: Approve;
  isProtected(path: string): boolean;
  projectInstructions: string;
  /** The project's test command, to suggest when the run had no check. */
  detectCheck(): Promise<string | undefined>;
  /** Takes in what other processes have sent. */
  readInbox(): Promise<void>;
  /** Ends children and connections. Called just before the run is recorded as finished. */
  release(): Promise<void>;
}

export function progressOf(state: RunState, step: AgentStep): StepProgress {
  const progress = state.progress[step.id];
  if (!progress) throw new Error(`Step ${step.id} has not started.`);
  return progress;
}

export function filesOf(state: RunState): FileHistory {
  if (!state.files) throw new Error("The run has no checkpoint yet.");
  return state.files;
}

export function iterationScope(step: AgentStep, iteration: number): string {
  return `${step.id}/${iteration}`;
}
