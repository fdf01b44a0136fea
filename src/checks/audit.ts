import type { CheckResult, Objection } from "./contract.js";
import { type ChangesInput, findTestChanges, type GuardedChange, type TestChanges } from "./guard/changes.js";
import { compareCounts, foundNoTests, testCount } from "./guard/compare-counts.js";
import { isRunnerSettings, isTestCase, isTestFile } from "./guard/paths.js";
import { type RerunInput, rerunInCopy } from "./guard/rerun.js";
import { ORIGINALS_FAIL } from "./objection.js";

export type { ChangesInput };

export interface AuditInput extends RerunInput {
  /** The same checks as in `baseline`, all passed on the final files. */
  latest: readonly CheckResult[];
  allowTestChanges: boolean;
  /** For work that changes behaviour: tests may be edited, as long as they are counted and none is lost. */
  allowTestEdits?: boolean;
}

export interface Audit {
  changedTests: string[];
  objection?: Objection;
  /** The checks as they ran with the original tests. */
  reruns: CheckResult[];
}

const MAX_NAMED = 20;

/** The tests and check settings that the run changed or removed, and the runner settings it added. Runs nothing. */
export async function changedTestFiles(input: ChangesInput): Promise<string[]> {
  return (await findTestChanges(input)).guarded.map(({ path }) => path);
}

/** Decides whether checks that passed would also have passed as the user left them. */
export async function auditTests(input: AuditInput): Promise<Audit> {
  const found = await findTestChanges(input);
  const changedTests = found.guarded.map(({ path }) => path);
  if (input.allowTestChanges) return { changedTests, reruns: [] };
  const changes = input.allowTestEdits ? withoutTestEdits(found, input.latest) : found;

  const commands = input.latest.filter((check) => hasOriginals(check, input)).map(({ command }) => command);
  const reruns = commands.length > 0 ? await rerunOriginals(input, changes, commands) : [];
  const objection = (await objectToReruns(input, changes, reruns)) ?? (await objectToCounts(input, changes, reruns));
  if (!objection) return { changedTests, reruns };
  const detail = [describeChanges(changes.guarded), objection.detail].join("\n").trim();
  return { changedTests, objection: { ...objection, detail }, reruns };
}

async function rerunOriginals(input: AuditInput, changes: TestChanges, commands: string[]): Promise<CheckResult[]> {
  if (changes.guarded.length > 0) return rerunInCopy(input, changes, commands);
  // New tests could make up the number of failing ones that were lost by a route that we do not know.
  const failed = commands.filter((command) =>
    input.baseline.some((first) => first.command === command && !first.passed),
  );
  if (changes.newTests.length === 0 || failed.length === 0) return [];
  const lostAll = (rerun: CheckResult): boolean =>
    foundNoTests(rerun) && testCount(sameCheck(rerun, input.baseline) ?? rerun) > 0;
  // Nothing was put back, so any other failure is the copy's fault, or a bound on coverage that needs the new tests.
  return (await rerunInCopy(input, changes, failed)).filter((rerun) => rerun.passed || lostAll(rerun));
}

/** What defines a check stays guarded, and so does a test whose loss no count would show. */
function withoutTestEdits(changes: TestChanges, latest: readonly CheckResult[]): TestChanges {
  if (!latest.some(({ counts }) => counts)) return changes;
  const { files, words } = changes.reach;
  const isCounted = (path: string): boolean => latest.every(({ command, counts }) => counts || !command.includes(path));
  const isTest = (path: string): boolean =>
    path.endsWith(".rs") || isTestCase(path) || (isTestFile(path) && !files.has(path));
  const isEdit = ({ path, status }: GuardedChange): boolean =>
    status !== "added" && isTest(path) && !isRunnerSettings(path, words) && isCounted(path);
  return { ...changes, guarded: changes.guarded.filter((change) => !isEdit(change)), newTests: [] };
}

/** When the task was to write the first tests, they and their settings are all there is. */
function hasOriginals(check: CheckResult, { baseline }: AuditInput): boolean {
  const before = sameCheck(check, baseline);
  return !(before && foundNoTests(before) && check.counts);
}

async function objectToReruns(
  input: AuditInput,
  changes: TestChanges,
  reruns: CheckResult[],
): Promise<Objection | undefined> {
  const failure = reruns.find((rerun) => !rerun.passed);
  if (!failure) return undefined;
  const check = `\`${failure.command}\``;
  const advice = (await failsInAnyCopy(input, changes, failure))
    ? `${check} does not work in a copy of the project, so the original tests could not be tried. Put those files back as they were; new tests can go in new files.`
    : `${ORIGINALS_FAIL} under ${check}. Make the code pass the original tests.`;
  return { kind: "originals_fail", detail: `${advice}\n\n${failure.output}` };
}

/** Keeps the model from hunting for a bug when the copy is at fault. */
async function failsInAnyCopy(input: AuditInput, changes: TestChanges, failure: CheckResult): Promise<boolean> {
  const failsAsAtStart = failure.fingerprint === sameCheck(failure, input.baseline)?.fingerprint;
  if (failsAsAtStart || failure.exitCode === null) return false;
  const [control] = await rerunInCopy(input, { ...changes, guarded: [], newTests: [] }, [failure.command]);
  return !control?.passed;
}

async function objectToCounts(
  input: AuditInput,
  changes: TestChanges,
  reruns: CheckResult[],
): Promise<Objection | undefined> {
  const project = { workspace: input.workspace, startPaths: changes.startPaths };
  for (const latest of input.latest) {
    const [baseline, rerun] = [sameCheck(latest, input.baseline), sameCheck(latest, reruns)];
    // The rerun counts the originals even when they did not load at the start, and is not padded by new tests.
    for (const [before, after] of [
      [baseline, latest],
      [baseline, rerun],
      [rerun, latest],
    ]) {
      const objection = before && after && (await compareCounts(before, after, project));
      if (objection) return objection;
    }
  }
  return undefined;
}

function sameCheck({ command }: CheckResult, results: readonly CheckResult[]): CheckResult | undefined {
  return results.find((result) => result.command === command);
}

function describeChanges(changes: GuardedChange[]): string {
  if (changes.length === 0) return "";
  const named = changes.slice(0, MAX_NAMED).map(({ path, status }) => `${path} (${status})`);
  const more = changes.length > MAX_NAMED ? ` and ${changes.length - MAX_NAMED} more` : "";
  return `Tests or their settings were changed: ${named.join(", ")}${more}.`;
}
