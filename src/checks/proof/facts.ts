// What the project's files say about its tests, for a verdict that does not read files itself.
import { relative, resolve } from "node:path";
import type { ChangesInput, TestChanges } from "../guard/changes.js";
import { isGenerated, isRunnerSettings, isTestCase, isTestFile } from "../guard/paths.js";
import { inlineTestChanges } from "../guard/variants.js";
import type { CheckEvidence, TestFacts } from "./evidence.js";

const SKIP_MARK =
  /skip|\btodo\b|xfail|\bx(?:it|test|describe)\b|\.fails\b|runIf|#\[ignore|```ignore|@Ignore|@(?:Dis|En)abled|\bassume[A-Z]|expectedFailure/i;
const DECLARES_NODE_TEST = /^(?:await )?(?:test|it|describe|suite)[.(]/m;

export async function findFacts(
  input: ChangesInput,
  changes: TestChanges,
  checks: readonly CheckEvidence[],
): Promise<TestFacts> {
  const { all, guarded, reach, startPaths } = changes;
  const edited = guarded.map(({ path }) => path);
  const inline = await inlineTestChanges(changes);
  const isTest = (path: string): boolean =>
    path.endsWith(".rs") || isTestCase(path) || (isTestFile(path) && !reach.files.has(path));
  const skipsMore = checks.some(({ start, final }) => (final.counts?.skipped ?? 0) > (start?.counts?.skipped ?? 0));
  const originals = [...startPaths].filter((path) => holdsTests(path));
  return {
    edited,
    editedSettings: edited.filter((path) => !isTest(path) || isRunnerSettings(path, reach.words)),
    hasNewTests: inline.length > 0 || all.some(({ path, status }) => status === "added" && isTestFile(path)),
    hasTestsInNewSource: inline.some(({ status }) => status === "added"),
    originalsSkip: !skipsMore || (await someFile(input, originals, (source) => SKIP_MARK.test(source))),
  };
}

export function holdsTests(path: string): boolean {
  return !isGenerated(path) && (isTestFile(path) || /\.rs$|conftest\.py$/.test(path));
}

/** The test files and packages that pass without reporting a test, and did not at the start. */
export async function findSilenced(
  input: ChangesInput,
  { startPaths }: TestChanges,
  { start, final }: CheckEvidence,
): Promise<string[]> {
  const { root } = input.workspace;
  const silenced: string[] = [];
  for (const name of start ? (final.notes?.silent ?? []) : []) {
    if (start?.notes?.silent.includes(name)) continue;
    const isGoPackage = !/\.[cm]?[jt]sx?$/.test(name);
    const path = relative(root, resolve(root, name));
    const files = [...startPaths].filter((known) => known === path || known.endsWith(`/${path}`));
    // A file of plain assertions is silent by nature.
    const declaresTests = (source: string): boolean => source.includes("node:test") && DECLARES_NODE_TEST.test(source);
    if (isGoPackage) silenced.push(name);
    else if (await someFile(input, files, declaresTests)) silenced.push(path);
  }
  return silenced;
}

async function someFile(
  { workspace }: ChangesInput,
  paths: readonly string[],
  matches: (source: string) => boolean,
): Promise<boolean> {
  for (const path of paths) if (matches(await workspace.readFile(path).catch(() => ""))) return true;
  return false;
}
