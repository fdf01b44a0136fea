import type { ResumeOptions, RunHandle, RunOptions } from "./options.js";
import { resumeRun } from "./resume.js";
import { startRun } from "./start.js";

/** Starts a run at once. Malformed options throw; after that, `result` always resolves. */
export function run(options: RunOptions): RunHandle {
  return startRun(options).handle;
}

/** Goes on with a run from its journal. Options replace the recorded ones; keys, tools and providers must be given again. */
export function resume(id: string, options: ResumeOptions = {}): RunHandle {
  return resumeRun(id, options).handle;
}
