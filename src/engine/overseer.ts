import type { RunState } from "../journal/state.js";

/** For a client that holds many runs to common limits, or moves one between machines. It stops a run through its control. */
export interface Overseer {
  /** Asked before each request. A wait is sat out, and then it is asked again. */
  beforeRequest?(state: RunState): Promise<{ delayMs: number; what: string } | undefined>;
  /** An iteration or a command step has ended. The journal is on disk, and the run stands still until this resolves. */
  afterWork?(state: RunState): Promise<void>;
  /** Likewise, before anything is pushed. It throws to forbid the push. */
  beforePush?(state: RunState): Promise<void>;
}
