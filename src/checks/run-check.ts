import type { ExecResult } from "../../tools/contract.js";
import type { RunWorkspace } from "../workspace/contract.js";
import { scriptFault } from "./cannot-start.js";
import type { CheckRun, TestCounts, TestResult } from "./contract.js";
import { createCounter, describeCounts, MAX_SILENT, type Tally } from "./output/counts.js";
import { createExcerpt } from "./output/excerpt.js";
import { splitLines } from "./output/lines.js";
import type { Results } from "./results/index.js";
import { mayDropOutput, mayRunTests, strictCommand } from "./strict-command.js";

export { whyCheckCannotStart } from "./cannot-start.js";

/** The room for the names of failed tests, beside an excerpt of the output. */
const MAX_NAMES = 600;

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
  const wantsResults = mayRunTests(command) || options.reports?.length;
  const results = wantsResults ? await import("./results/index.js") : undefined;
  const collector = await results?.collectResults(workspace, command, options);
  const lines = splitLines((line) => {
    counter.read(line);
    excerpt.read(line);
    collector?.read(line);
  });
  let ending: ExecResult;
  let found: Results | undefined;
  try {
    const script = [options.prelude, (collector?.prelude ?? "") + strict].filter(Boolean).join("\n");
    const { signal, timeoutMs, cwd } = options;
    ending = await workspace.exec(script, { signal, timeoutMs, cwd, onOutput: lines.write });
    lines.end();
    const { exitCode } = ending;
    // A check that was stopped may not have come to all of its runners.
    if (exitCode !== null)
      found = await collector?.finish({ exitCode, printed: counter.byRunner(), isPartial: mayDropOutput(strict) });
  } finally {
    await collector?.close();
  }

  const { needsCounts, silent = [], ...named } = found ?? {};
  const printed = mayDropOutput(strict) ? failuresOnly(counter.total()) : counter.total();
  const tally = named.tests ? tallyOf(named.tests, silent, printed) : printed;
  if (tally) tally.notes.silent = tally.notes.silent.map((name) => workspace.mask(name));
  const result = { command, exitCode: ending.exitCode, ...tally, ...named, startedAt };
  const verdict =
    whyNoPass(ending, tally?.counts, options.timeoutMs) ??
    (needsCounts && !tally
      ? `${named.notice}\nThe check exited with code 0, but nothing shows that a test passed.${options.reports?.length ? " See that it writes what --test-report names." : ""}`
      : "");
  if (!verdict) {
    workspace.withheld.refusedHosts();
    return { ...result, passed: true, output: "" };
  }

  const failures = tally?.counts.failed ? named.tests : undefined;
  // Some runners print why a test failed where it cannot be told from other output.
  const isExplained = failures?.some(({ message }) => message);
  const digest = failures && results?.digestFailures(failures, isExplained ? undefined : MAX_NAMES);
  const output = [digest, isExplained ? "" : excerpt.text(), verdict].filter(Boolean).join("\n\n");
  const fault = await scriptFault({ ...result, output }, options.cwd ?? workspace.root);
  const failure = failures && isExplained ? results?.fingerprintFailures(failures) : excerpt.fingerprint();
  const withheld = options.signal.aborted ? [] : await workspace.withheld.explain({ command, output, kind: "check" });
  return {
    ...result,
    passed: false,
    output: [output, ...withheld].join("\n"),
    ...(fault && { fault }),
    fingerprint: [ending.exitCode, ...Object.values(tally?.counts ?? {}), failure].join("-"),
  };
}

function tallyOf(tests: readonly TestResult[], silent: string[], printed: Tally | undefined): Tally {
  const count = (wanted: TestResult["outcome"]): number => tests.filter(({ outcome }) => outcome === wanted).length;
  const errors = count("unloaded");
  return {
    counts: { passed: count("passed"), failed: count("failed") + errors, skipped: count("skipped") },
    notes: { errors, silent: silent.slice(0, MAX_SILENT), quietOnSuccess: printed?.notes.quietOnSuccess ?? false },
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
