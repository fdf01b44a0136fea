import type { Proof } from "../checks/contract.js";
import type { AcceptOptions, ResumeOptions, RunHandle, RunOptions, VerifyOptions } from "../options/public.js";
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

/** Completes a run that ended for review, with its commit and pull request. It calls no model and needs no key. */
export function accept(id: string, options: AcceptOptions = {}): RunHandle {
  return resumeRun(id, options, { accepts: true }).handle;
}

/** Judges the files in a git repository against a revision, with no model. Rejects on wrong options or a check that cannot start. */
export async function verify(options: VerifyOptions = {}): Promise<{ proof: Proof }> {
  return (await import("./verify.js")).verifyChange(options);
}
