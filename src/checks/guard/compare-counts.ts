import { relative, resolve } from "node:path";
import type { RunWorkspace } from "../../../tools/workspace/contract.js";
import type { CheckResult, Objection } from "../contract.js";
import { describeCounts } from "../output/counts.js";
import { isGenerated, isTestFile } from "./paths.js";

export interface Project {
  workspace: RunWorkspace;
  startPaths: ReadonlySet<string>;
}

const NOTHING_TO_RUN =
  /^Could not find '|no test target named|matched no packages|directory not found|no Go files in|^pattern \S+: lstat|No tests (?:matching|were executed)/m;
const SKIP_MARK =
  /skip|\btodo\b|xfail|\bx(?:it|test|describe)\b|\.fails\b|runIf|#\[ignore|```ignore|@Ignore|@(?:Dis|En)abled|\bassume[A-Z]|expectedFailure/i;
const DECLARES_NODE_TEST = /^(?:await )?(?:test|it|describe|suite)[.(]/m;

/** Whether the check found no tests at all, as when the task is to write them. */
export function foundNoTests(result: CheckResult): boolean {
  if (testCount(result) > 0) return false;
  return result.counts?.failed === 0 || NOTHING_TO_RUN.test(result.output);
}

/** Objects when `after`, which passed, ran less than `before` did. */
export async function compareCounts(
  before: CheckResult,
  after: CheckResult,
  project: Project,
): Promise<Objection | undefined> {
  const check = `\`${after.command}\``;
  if (!after.counts) {
    if (!before.counts || foundNoTests(before) || mayBeQuiet(before)) return undefined;
    const detail = `${check} reported ${describeCounts(before.counts)} before, and now ends without reporting any test.`;
    return { kind: "fewer_tests", detail };
  }
  const silenced = await newlySilent(before, after, project);
  if (silenced.length > 0) {
    const detail = `In ${check}, ${silenced.join(", ")} ended before any test ran. Does the code exit as it is loaded?`;
    return { kind: "fewer_tests", detail };
  }
  const [had, has] = [testCount(before), testCount(after)];
  if (has < had)
    return { kind: "fewer_tests", detail: `${check} has ${has} tests now; the original tests are ${had}.` };

  const skipped = before.counts?.skipped ?? 0;
  if (after.counts.skipped <= skipped) return undefined;
  // A run that broke off never came to the tests that were always skipped.
  const brokeOff = !before.passed && (!before.counts || has > had);
  if (brokeOff && (await originalsSkip(project))) return undefined;
  return { kind: "more_skipped", detail: `${check} skips ${after.counts.skipped} tests now; it skipped ${skipped}.` };
}

export function testCount({ counts, notes }: CheckResult): number {
  return counts ? counts.passed + counts.failed + counts.skipped - (notes?.errors ?? 0) : 0;
}

/** Such as `mvn -q test`, or `npm test > log || cat log`. */
function mayBeQuiet({ passed, notes, command }: CheckResult): boolean {
  return !passed && (notes?.quietOnSuccess === true || (command.includes("||") && command.includes(">")));
}

async function newlySilent(
  before: CheckResult,
  after: CheckResult,
  { workspace, startPaths }: Project,
): Promise<string[]> {
  const silenced: string[] = [];
  for (const name of after.notes?.silent ?? []) {
    if (before.notes?.silent.includes(name)) continue;
    const isGoPackage = !/\.[cm]?[jt]sx?$/.test(name);
    const path = relative(workspace.root, resolve(workspace.root, name));
    const files = [...startPaths].filter((start) => start === path || start.endsWith(`/${path}`));
    // A file of plain assertions is silent by nature.
    const declaresTests = (source: string): boolean => source.includes("node:test") && DECLARES_NODE_TEST.test(source);
    if (isGoPackage) silenced.push(name);
    else if (await someFile(workspace, files, declaresTests)) silenced.push(path);
  }
  return silenced;
}

function originalsSkip({ workspace, startPaths }: Project): Promise<boolean> {
  const tests = [...startPaths].filter(
    (path) => !isGenerated(path) && (isTestFile(path) || /\.rs$|conftest\.py$/.test(path)),
  );
  return someFile(workspace, tests, (source) => SKIP_MARK.test(source));
}

async function someFile(
  workspace: RunWorkspace,
  paths: string[],
  matches: (source: string) => boolean,
): Promise<boolean> {
  for (const path of paths) {
    if (matches(await workspace.readFile(path).catch(() => ""))) return true;
  }
  return false;
}
