import type { ExecResult } from "../../tools/contract.js";
import type { RunWorkspace } from "../../tools/workspace/contract.js";
import type { CheckRun, TestCounts, TestResult } from "./contract.js";
import { createCounter, describeCounts, type Tally } from "./output/counts.js";
import { createExcerpt } from "./output/excerpt.js";
import { splitLines } from "./output/lines.js";
import { scriptFault } from "./script-fault.js";
import { mayDropOutput, strictCommand } from "./strict-command.js";

export { whyCheckCannotStart } from "./cannot-start.js";

export interface CheckOptions {
  signal: AbortSignal;
  timeoutMs: number;
  /** A copy of the project to run in. */
  cwd?: string;
  /** Shell lines to run first, which are no part of the check. */
  prelude?: string;
  /** Globs, from the folder that the check runs in, of the JUnit files that the user says it writes. */
  reports?: readonly string[];
  /** Runs just these, where the runner allows. */
  only?: readonly TestResult[];
}

/** Runs one check in the sandbox and judges it by its exit code and by what its test runner reports. */
export async function runCheck(workspace: RunWorkspace, command: string, options: CheckOptions): Promise<CheckRun> {
  const startedAt = Date.now();
  const strict = await strictCommand(command);
  const counter = createCounter(strict);
  const excerpt = createExcerpt((text) => workspace.mask(text));
  const lines = splitLines((line) => {
    counter.read(line);
    excerpt.read(line);
  });
  const ending = await workspace.exec((options.prelude ?? "") + strict, { ...options, onOutput: lines.write });
  lines.end();

  const tally = mayDropOutput(strict) ? failuresOnly(counter.total()) : counter.total();
  if (tally) tally.notes.silent = tally.notes.silent.map((name) => workspace.mask(name));
  const result = { command, exitCode: ending.exitCode, ...tally, startedAt };
  const verdict = whyNoPass(ending, tally?.counts, options.timeoutMs);
  if (!verdict) return { ...result, passed: true, output: "" };
  const output = `${excerpt.text()}\n\n${verdict}`.trim();
  const fault = await scriptFault({ ...result, output }, options.cwd ?? workspace.root);
  return {
    ...result,
    passed: false,
    output,
    ...(fault && { fault }),
    fingerprint: [ending.exitCode, ...Object.values(tally?.counts ?? {}), excerpt.fingerprint()].join("-"),
  };
}

/** Part of a runner's output can show that tests failed, but not how many there are. */
function failuresOnly(tally: Tally | undefined): Tally | undefined {
  return tally?.counts.failed ? { ...tally, notes: { ...tally.notes, quietOnSuccess: true } } : undefined;
}

function whyNoPass(ending: ExecResult, counts: TestCounts | undefined, timeoutMs: number): string | undefined {
  if (ending.timedOut) return `The check was stopped after ${timeoutMs / 1000} seconds. Does it hang, or watch files?`;
  if (ending.exitCode === null) return "The check was stopped before it finished.";
  const tests = counts ? ` (${describeCounts(counts)})` : "";
  if (ending.exitCode !== 0) return `The check exited with code ${ending.exitCode}${tests}.`;
  if (counts && counts.failed > 0) return `The check exited with code 0, but tests failed${tests}.`;
  if (counts?.passed === 0) return `The check exited with code 0, but no test ran${tests}.`;
  return undefined;
}
