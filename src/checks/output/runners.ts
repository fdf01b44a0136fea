import type { TestCounts } from "../contract.js";

/** What one line adds to the tally. The fields are those of TestCounts and CountNotes. */
export interface CountUpdate extends Partial<TestCounts> {
  errors?: number;
  silent?: string;
  quietOnSuccess?: boolean;
}

/** Sees every line in order, so it may remember earlier ones. */
export type Reader = (line: string) => CountUpdate | undefined;

const NO_TESTS: CountUpdate = { passed: 0 };
const LOAD_ERROR: CountUpdate = { failed: 1, errors: 1 };

export function createReaders(command: string): Record<string, Reader> {
  return {
    jest: vitestOrJest(),
    mocha: mocha(),
    node: node(),
    bun,
    ava: ava(),
    uvu: uvu(),
    jasmine,
    playwright: playwright(),
    deno,
    pytest: pytest(),
    unittest: unittest(),
    go: go(command),
    cargo,
    nextest,
    maven,
    ctest: ctest(),
  };
}

/** Adds up the numbers that stand before these words, as in "2 failed, 3 passed". */
function sum(line: string, ...words: string[]): number {
  const pairs = [...line.matchAll(/\b(\d{1,9}) ([a-z]+)/g)];
  return pairs.reduce((total, [, number, word]) => total + (words.includes(word ?? "") ? Number(number) : 0), 0);
}

function vitestOrJest(): Reader {
  let failedFiles: number | undefined;
  return (line) => {
    if (/^No (?:tests|test files) found(?:,|$)/.test(line)) return NO_TESTS;
    if (/^(?: *Test Files {2}|Test Suites: )(?:\d|no tests)/.test(line)) failedFiles = sum(line, "failed");
    if (failedFiles === undefined || !/^(?: *Tests {2}|Tests: +)(?:\d|no tests)/.test(line)) return undefined;
    const failed = sum(line, "failed");
    // A file that does not load has no tests to fail.
    const errors = Math.max(0, failedFiles - failed);
    failedFiles = undefined;
    const skipped = sum(line, "skipped", "todo", "expected");
    return { passed: sum(line, "passed"), failed: failed + errors, skipped, errors };
  };
}

function mocha(): Reader {
  let inSummary = false;
  return (line) => {
    inSummary = /^ {2}\d+ passing \(\d+\w+\)$/.test(line) || (inSummary && /^ {2}\d+ (?:pending|failing)$/.test(line));
    if (inSummary) return { passed: sum(line, "passing"), failed: sum(line, "failing"), skipped: sum(line, "pending") };
    if (line.startsWith(" Exception during run: ")) return LOAD_ERROR;
    if (line.startsWith("Error: No test files found")) return NO_TESTS;
    return /^ +(?:\d+\) )?"(?:before|after) (?:all|each)" hook.*:$/.test(line) ? { errors: 1 } : undefined;
  };
}

/** Node reports a file as one test when the file itself reported none, or crashed. */
function node(): Reader {
  let lastHeading: string | undefined;
  let lastSuite: string | undefined;
  return (line) => {
    const [, word, number] = /^[#ℹ] (pass|fail|cancelled|skipped|todo) +(\d{1,9})$/.exec(line) ?? [];
    // The end of a summary alone, as a script's `| tail` leaves it, must not read as a run of no tests.
    if (word === "pass") return { passed: Number(number) };
    if (word && number !== "0")
      return { [word === "fail" || word === "cancelled" ? "failed" : "skipped"]: Number(number) };

    lastHeading = /^ *# Subtest: (.*)/.exec(line)?.[1] ?? lastHeading;
    if (line.startsWith("▶ ")) lastSuite = line.slice(2);
    const tap = /^(ok|not ok) \d+ - (.+\.[cm]?[jt]sx?)$/.exec(line);
    const [, verdict, file] = tap ?? /^([✔✖]) (.+\.[cm]?[jt]sx?) \([\d.]+ms\)$/.exec(line) ?? [];
    if (!file || (tap ? file !== lastHeading : file === lastSuite)) return undefined;
    return verdict === "ok" || verdict === "✔" ? { silent: file } : { errors: 1 };
  };
}

function bun(line: string): CountUpdate | undefined {
  if (!/^ {1,6}(?:0 pass|[1-9]\d* (?:pass|fail|skip|todo|errors?))$/.test(line)) return undefined;
  if (line.includes("error")) return { errors: sum(line, "error", "errors") };
  return { passed: sum(line, "pass"), failed: sum(line, "fail"), skipped: sum(line, "skip", "todo") };
}

/** After a failure, its summary leaves out the tests that passed. */
function ava(): Reader {
  let ticks = 0;
  return (line) => {
    if (line.startsWith("  ✔ ") && !line.includes("[expected fail]")) ticks++;
    if (/^ {2}\d+ (?:uncaught exceptions?|unhandled rejections?|hooks? failed)$/.test(line)) {
      const errors = Number.parseInt(line, 10);
      return { failed: errors, errors };
    }
    const [, number, word] = /^ {2}(\d{1,9}) (?:tests? (passed|failed|skipped|todo)|known failures?)$/.exec(line) ?? [];
    if (!number) return undefined;
    if (word !== "passed" && word !== "failed") return { skipped: Number(number) };
    const passed = ticks;
    ticks = 0;
    return word === "passed" ? { passed: Number(number) } : { passed, failed: Number(number) };
  };
}

function uvu(): Reader {
  let [total, passed] = [0, 0];
  return (line) => {
    const [, word, number] = /^ {2}(Total|Passed|Skipped): +(\d{1,9})$/.exec(line) ?? [];
    if (word === "Total") total = Number(number);
    if (word === "Passed") passed = Number(number);
    return word === "Skipped" ? { passed, failed: Math.max(0, total - passed), skipped: Number(number) } : undefined;
  };
}

function jasmine(line: string): CountUpdate | undefined {
  if (!/^\d+ specs?, \d+ failures?(?:, \d+ pending specs?)?$/.test(line)) return undefined;
  const [failed, skipped] = [sum(line, "failure", "failures"), sum(line, "pending")];
  return { passed: Math.max(0, sum(line, "spec", "specs") - failed - skipped), failed, skipped };
}

function playwright(): Reader {
  let isRunning = false;
  return (line) => {
    isRunning ||= /^Running \d+ tests? using \d+ workers?/.test(line);
    if (!isRunning || !/^ {2}\d+ (?:passed \(.+\)|failed|flaky|skipped|interrupted|did not run)$/.test(line))
      return undefined;
    return {
      passed: sum(line, "passed", "flaky"),
      failed: sum(line, "failed", "interrupted"),
      skipped: sum(line, "skipped", "did"),
    };
  };
}

function deno(line: string): CountUpdate | undefined {
  if (!/^(?:ok|FAILED) \| \d+ passed (?:\(\d+ steps?\) )?\| \d+ failed /.test(line)) return undefined;
  return { passed: sum(line, "passed"), failed: sum(line, "failed"), skipped: sum(line, "ignored") };
}

/** Its summary counts a skipped test as passed, so the line of each test is read. */
function ctest(): Reader {
  const outcomes = new Map<string, keyof TestCounts>();
  return (line) => {
    if (line === "No tests were found!!!") return NO_TESTS;
    const [, number, verdict = ""] =
      /^ *(?:\d+\/\d+ +)?Test +#(\d+): .*?(Passed|\*\*\*.*|\w+ aborted\*\*\*.*) +[\d.]+ sec$/.exec(line) ?? [];
    if (number)
      outcomes.set(number, verdict === "Passed" ? "passed" : /Skipped|Disabled/.test(verdict) ? "skipped" : "failed");
    if (!/^\d+% tests passed(?:, \d+ tests? failed)? out of \d+$/.test(line)) return undefined;
    const counts = { passed: 0, failed: 0, skipped: 0 };
    for (const outcome of outcomes.values()) counts[outcome]++;
    const isListed = outcomes.size > 0;
    outcomes.clear();
    const failed = sum(line.replace("tests failed", "failed"), "failed");
    return isListed ? counts : { passed: Number(line.split(" ").at(-1)) - failed, failed };
  };
}

const PYTEST_SUMMARY =
  /^(?:=+ )?(?:no tests ran|\d+ (?:passed|failed|skipped|deselected|xfailed|xpassed|warnings?|errors?)(?:, \d+ [a-z]+(?: [a-z]+)?)*) in \d+\.\d+(?:s| seconds)(?: \([\d:]+\))?(?: =+)?$/;

/** With -qq there is no summary, only a mark for each test. Marks count until a summary takes their place. */
function pytest(): Reader {
  let marks = "";
  let isComplete = false;
  return (line) => {
    if (line.startsWith("ImportError while loading conftest")) return LOAD_ERROR;
    if (/^SUBFAIL(?:ED)?\b/.test(line)) return { errors: 1 };
    const [, row, percent] = /^([.FEsxX]+) +\[ *(\d+)%\]$/.exec(line) ?? [];
    const beginsRun = row ? isComplete : line.includes("= test session starts =");
    if (beginsRun) marks = "";
    if (row) {
      marks += row;
      isComplete = percent === "100";
      return countMarks(row);
    }
    if (!PYTEST_SUMMARY.test(line)) return undefined;
    const counted = countMarks(marks);
    marks = "";
    const errors = sum(line, "error", "errors");
    return {
      passed: sum(line, "passed", "xpassed") - counted.passed,
      failed: sum(line, "failed") + errors - counted.failed,
      skipped: sum(line, "skipped", "xfailed") - counted.skipped,
      errors: errors - counted.errors,
    };
  };
}

function countMarks(marks: string): TestCounts & { errors: number } {
  const count = (kinds: RegExp): number => marks.match(kinds)?.length ?? 0;
  return { passed: count(/[.X]/g), failed: count(/[FE]/g), skipped: count(/[sx]/g), errors: count(/E/g) };
}

function unittest(): Reader {
  let ran: number | undefined;
  return (line) => {
    if (/^ERROR: \S+ \(unittest\.loader\._FailedTest/.test(line)) return { errors: 1 };
    const total = ran;
    ran = /^Ran \d+ tests? in [\d.]+s$/.test(line) ? sum(line, "test", "tests") : undefined;
    if (total === undefined || !/^(?:OK|FAILED|NO TESTS RAN)(?: \(|$)/.test(line)) return undefined;
    const field = (name: string): number => Number(new RegExp(`(?:\\(|, )${name}=(\\d{1,9})`).exec(line)?.[1] ?? 0);
    const skipped = field("skipped") + field("expected failures");
    const failed = field("failures") + field("errors");
    // Subtests and class fixtures fail without being counted among the tests that ran.
    const surplus = failed + skipped - total;
    return { passed: Math.max(0, -surplus), failed, skipped, errors: Math.max(0, surplus) };
  };
}

/** Without -v, go names only the tests that fail, so each package counts as one test. */
function go(command: string): Reader {
  let verbose = /\bgo test -(?:v|json)\b/.test(command);
  let reported = false;
  let failed = false;
  return (line) => {
    if (line.startsWith("=== RUN ")) verbose = true;
    const verdict = /^ *--- (PASS|FAIL|SKIP): \S+ \([\d.]+s\)$/.exec(line)?.[1];
    reported ||= verdict !== undefined || line === "PASS";
    if (verdict && verbose) {
      failed ||= verdict === "FAIL";
      return { [verdict === "PASS" ? "passed" : verdict === "FAIL" ? "failed" : "skipped"]: 1 };
    }
    const [, status, name, rest = ""] = /^(ok {2}|FAIL|\? {3})\t(\S+)(.*)/.exec(line) ?? [];
    if (!name) return undefined;
    const [hadReport, hadFailure] = [reported, failed];
    reported = failed = false;
    if (status === "FAIL") return hadFailure ? undefined : verbose || !hadReport ? LOAD_ERROR : { failed: 1 };
    if (rest.includes("[no test")) return NO_TESTS;
    if (!verbose) return { passed: 1 };
    return hadReport ? NO_TESTS : { ...NO_TESTS, silent: name };
  };
}

function cargo(line: string): CountUpdate | undefined {
  if (!/^test result: (?:ok|FAILED)\. \d+ passed; /.test(line)) return undefined;
  return { passed: sum(line, "passed", "measured"), failed: sum(line, "failed"), skipped: sum(line, "ignored") };
}

function nextest(line: string): CountUpdate | undefined {
  if (!/^ +Summary \[ *[\d.]+s\] [\d/]+ tests? run: /.test(line)) return undefined;
  return { passed: sum(line, "passed"), failed: sum(line, "failed", "timed", "exec"), skipped: sum(line, "skipped") };
}

const MAVEN_SUMMARY =
  /^(?:\[[A-Z]+\] )?Tests run: (\d{1,9}), Failures: (\d{1,9}), Errors: (\d{1,9}), Skipped: (\d{1,9})(?:, Flakes: \d+)?$/;

function maven(line: string): CountUpdate | undefined {
  if (/^\[INFO\] (?:No tests to run|Tests are skipped)\.$/.test(line)) return NO_TESTS;
  // A failure that names a class and no method comes from its set-up or tear-down.
  if (/^(?:\[ERROR\] )?(?:[a-z]\w*\.)*[A-Z][\w$]* +(?:-- )?Time elapsed: .*<<< /.test(line)) return { errors: 1 };
  const [, run, failures, errors, skipped] = MAVEN_SUMMARY.exec(line) ?? [];
  if (!run) return undefined;
  const failed = Number(failures) + Number(errors);
  const passed = Math.max(0, Number(run) - failed - Number(skipped));
  return { passed, failed, skipped: Number(skipped), quietOnSuccess: true };
}
