import { lstat, readdir } from "node:fs/promises";
import { join, posix } from "node:path";
import type { Checkpoints, FileChange } from "../../checkpoints/contract.js";
import { memoize } from "../../maps.js";
import type { RunWorkspace } from "../../workspace/contract.js";
import { mergerFor } from "./mixed/index.js";
import { foldersOf, isGenerated, isMakefile, isRunnerSettings, isTestCase, isTestFile } from "./paths.js";
import { type CheckReach, findReach, type StartFiles } from "./reach.js";

/** Versions of the project's files: a run's checkpoints, or a commit beside the working tree. */
export type Versions = Pick<Checkpoints, "changes" | "list" | "read" | "restore">;

export interface ChangesInput {
  workspace: RunWorkspace;
  versions: Versions;
  startCommit: string;
  finalCommit: string;
  commands: readonly string[];
  /** When the work began, in milliseconds since the epoch. Ignored files that changed later are part of it. */
  since: number;
}

/** A change to the tests or to what defines a check. It is undone by `merged`, or else by the start's version. */
export interface GuardedChange extends FileChange {
  merged?: string;
}

export interface TestChanges {
  /** All that differs from the start, but for dependencies and build output. */
  all: FileChange[];
  guarded: GuardedChange[];
  /** Welcome, but left out when the originals run: they may need helpers that the originals lack. */
  newTests: string[];
  startPaths: ReadonlySet<string>;
  finalPaths: readonly string[];
  reach: CheckReach;
  readStart(path: string): Promise<string>;
  readFinal(path: string): Promise<string>;
}

interface Context {
  start: StartFiles;
  reach: CheckReach;
  readFinal(path: string): Promise<string>;
}

/** Code in a new test file that acts on the other tests in its process. */
const AFFECTS_OTHER_TESTS =
  /^func (?:TestMain|init)\(|^var [^=\n]*=.*\(|\.only\b|\b(?:fit|fdescribe)\(|\b(?:process|os|sys|System)\.(?:_?exit|Exit)|\b(?:pytest_plugins|_pytest|sys\.modules|require\.cache)\b|^(?:[\w.]+\.\w+ *=[^=]|setattr\(|(?:before|after)(?:Each)?\()/m;

const DECLARES_TEST = /\b(?:it|test|describe)[.(]|\bdef test|\bfunc (?:Test|Example|Fuzz)|@\w*Test|\btest\]|\bassert\b/;

export async function findTestChanges(input: ChangesInput): Promise<TestChanges> {
  const { workspace, versions, startCommit, finalCommit } = input;
  const [tracked, startList, finalPaths] = await Promise.all([
    versions.changes(startCommit, finalCommit),
    versions.list(startCommit),
    versions.list(finalCommit),
  ]);
  const start = { paths: new Set(startList), read: cachedReader(versions, startCommit) };
  const commands = input.commands.map((command) => command.replaceAll(`${workspace.root}/`, "./"));
  const reach = await findReach(
    commands,
    start,
    tracked.map(({ path }) => path).filter((path) => !isGenerated(path)),
  );
  const hidden = await findIgnoredAdditions(input, new Set([...startList, ...finalPaths]), reach);
  const readCheckpoint = cachedReader(versions, finalCommit);
  const readFinal = (path: string): Promise<string> =>
    hidden.includes(path) ? workspace.readFile(path).then(normalize, () => "") : readCheckpoint(path);

  const added = hidden.map((path): FileChange => ({ path, status: "added" }));
  const all = [...tracked, ...added].filter(({ path }) => !isGenerated(path));
  const context = { start, reach, readFinal };
  const guarded: GuardedChange[] = [];
  const newTests: string[] = [];
  for (const change of all) {
    const judge = change.status === "added" ? judgeAddition : judgeEdit;
    const found = await judge(change, context);
    if (found) guarded.push(found);
    else if (change.status === "added" && (await isNewTest(change.path, context))) newTests.push(change.path);
  }
  guarded.sort((a, b) => (a.path < b.path ? -1 : 1));
  return { all, guarded, newTests, startPaths: start.paths, finalPaths, reach, readStart: start.read, readFinal };
}

async function judgeEdit(change: FileChange, context: Context): Promise<GuardedChange | undefined> {
  const { path } = change;
  const { start, reach } = context;
  const merge = mergerFor(path, reach.words);
  // The manifest of a test package may gain dependencies like any other; that of a fixture is the test's data.
  const isManifest = merge && !path.endsWith(".rs") && !/fixtures|testdata/.test(path);
  if (isManifest) return judgeMixed(change, context);
  if (isTestFile(path) || isRunnerSettings(path, reach.words) || reach.files.has(path)) return change;
  // A deleted Rust module has no place to return to; the counts notice if its tests did not move elsewhere.
  const hasInlineTests = merge && change.status === "modified" && (await start.read(path)).includes("test");
  return hasInlineTests ? judgeMixed(change, context) : undefined;
}

async function judgeAddition(change: FileChange, context: Context): Promise<GuardedChange | undefined> {
  const { path } = change;
  const { start, reach, readFinal } = context;
  if (isNamed(path, reach) && !isMakefile(path)) return undefined;
  if (isRunnerSettings(path, reach.words) || path.includes("__mocks__/") || shadows(path, start.paths)) return change;
  if (isTestCase(path)) return AFFECTS_OTHER_TESTS.test(await readFinal(path)) ? change : undefined;
  const folder = path.slice(0, path.lastIndexOf("/") + 1);
  const overOldTests = (): boolean => [...start.paths].some((old) => old.startsWith(folder) && isTestFile(old));
  // A new module takes its folder out of `go test ./...`.
  if (posix.basename(path) === "go.mod") return folder !== "" && overOldTests() ? change : undefined;
  if (!mergerFor(path, reach.words) || path.endsWith(".rs") || isMakefile(path)) return undefined;
  return overOldTests() ? judgeMixed(change, context) : undefined;
}

async function judgeMixed(
  change: FileChange,
  { start, reach, readFinal }: Context,
): Promise<GuardedChange | undefined> {
  const [original, final] = await Promise.all([start.read(change.path), readFinal(change.path)]);
  const merged = mergerFor(change.path, reach.words)?.(original, final);
  if (merged === final) return undefined;
  return change.status === "deleted" || merged === original ? change : { ...change, merged };
}

/** Whether a new file is found in place of one that was there. */
function shadows(path: string, startPaths: ReadonlySet<string>): boolean {
  const { dir, name, ext } = posix.parse(path);
  const had = (...paths: string[]): boolean => paths.some((old) => startPaths.has(posix.normalize(old)));
  if (/^(?:GNUm|m)akefile$/.test(name + ext)) return had(`./${dir}/Makefile`, `./${dir}/makefile`);
  if (!isTestFile(path) || name === "__init__") return false;
  if (ext === ".py") return had(...["", "src/"].flatMap((to) => [`${to}${name}.py`, `${to}${name}/__init__.py`]));
  return /^\.[cm]?[jt]s$/.test(ext) && had(...["/index.js", "/index.ts", ".ts"].map((end) => `./${dir}/${name}${end}`));
}

function isNamed(path: string, { words }: CheckReach): boolean {
  return words.has(path) || words.has(`./${path}`);
}

/** Only files that runners discover can be left out; a build file or a `mod` line would miss the others. */
async function isNewTest(path: string, { reach, readFinal }: Context): Promise<boolean> {
  if (!isTestCase(path) || isNamed(path, reach) || /\.(?:c|cc|cpp|sh)$|(?:^|\/)src\/.*\.rs$/.test(path)) return false;
  return DECLARES_TEST.test(await readFinal(path));
}

/** Checkpoints do not hold what git ignores, so the project's folders are searched for settings made since the start. */
async function findIgnoredAdditions(input: ChangesInput, known: Set<string>, reach: CheckReach): Promise<string[]> {
  const { root } = input.workspace;
  const folders = foldersOf([...known].filter((path) => !isGenerated(path)));
  for (const folder of [".cargo", ".config", ".mvn", "__mocks__", "pytest", "_pytest", "unittest"]) folders.add(folder);
  const matters = (path: string): boolean =>
    isRunnerSettings(path, reach.words) || isTestCase(path) || !!mergerFor(path, reach.words) || shadows(path, known);

  const found = [...folders].map(async (folder) => {
    const names = await readdir(join(root, folder)).catch(() => []);
    const unknown = names.map((name) => posix.join(folder, name)).filter((path) => !known.has(path));
    const candidates = unknown.filter((path) => matters(path) || path.startsWith("__mocks__/"));
    const stats = await Promise.all(candidates.map((path) => lstat(join(root, path)).catch(() => undefined)));
    // Unlike the time of modification, the time of change cannot be set back.
    return candidates.filter((_, index) => Math.floor(stats[index]?.ctimeMs ?? 0) > input.since);
  });
  return (await Promise.all(found)).flat();
}

function cachedReader(versions: Versions, commit: string): (path: string) => Promise<string> {
  return memoize((path) => versions.read(commit, path).then((bytes) => normalize(bytes?.toString() ?? "")));
}

export function normalize(text: string): string {
  return text.replace(/^\uFEFF/, "").replaceAll("\r\n", "\n");
}
