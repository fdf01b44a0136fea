import { lstat } from "node:fs/promises";
import { basename, join } from "node:path";
import { findFiles } from "./find-files.js";
import type { JvmOutput } from "./jvm-output.js";
import type { ReadReport } from "./report-file.js";
import { Incomplete, type RawTest, type Run } from "./run.js";

const REPORT = /^(?:(.*)\/)?(?:target\/(?:surefire|failsafe)-reports|build\/test-results\/([^/]+))\/TEST-[^/]*\.xml$/;
const SOURCE = /^(?:(.*)\/)?src\/\w*[tT]est\w*\/(?:java|kotlin|scala|groovy)\/(.+)\.(?:java|kt|scala|groovy)$/;
const TEST_CLASS = /(?:^|\/)Test[^/]*$|(?:Tests?|TestCase|IT|Spec)$/;
const BUILT =
  /(?:^|\/)(?:\.[^/]+|src\/main|target\/(?!(?:surefire|failsafe)-reports)[^/]+|build\/(?!test-results)[^/]+)$/;
const REUSED = ["UP-TO-DATE", "FROM-CACHE"];

interface Build {
  cwd: string;
  /** When the check began. */
  since: number;
  exitCode: number;
  output: JvmOutput;
}

/** Reads the JUnit files that Maven or Gradle wrote during the check, and those that Gradle says still hold. */
export async function readJvmReports({ cwd, since, exitCode, output }: Build, read: ReadReport): Promise<Run[]> {
  const files = await findFiles(cwd, (folder) => /(?:^|\/)src\/\w*[tT]est/.test(folder) || !BUILT.test(folder));
  const sources = new Map<string, string>();
  const tests: RawTest[] = [];
  for (const file of files) {
    const [, module = "", name] = SOURCE.exec(file) ?? [];
    if (!name) continue;
    sources.set(`${module} ${name.replaceAll("/", ".")}`, file);
    // One error keeps every test of its module from running.
    const message = output.compileErrors.get(join(cwd, module));
    if (message && TEST_CLASS.test(name)) tests.push({ file, outcome: "unloaded", message });
  }

  const reused = [...output.tasks].filter(([, mark]) => REUSED.includes(mark)).map(([task]) => task);
  const unmatched = new Set(reused.filter((task) => task.endsWith(":test")));
  let hasUnexplained = false;
  for (const path of files) {
    const match = REPORT.exec(path);
    if (!match) continue;
    const [, module = "", taskName] = match;
    const task = taskName && reused.find((name) => isTaskOf(name, taskName, module, files));
    if (task) unmatched.delete(task);
    else if (((await lstat(join(cwd, path)).catch(() => undefined))?.ctimeMs ?? 0) < since) {
      hasUnexplained ||= taskName !== undefined && output.isBuild && output.tasks.size === 0;
      continue;
    }
    const { readJUnit } = await import("./junit.js");
    const label = `The report ${path}`;
    const cases = readJUnit(await read(join(cwd, path), label), label);
    const passed = new Set(cases.filter(({ outcome }) => outcome === "passed").map(({ name }) => name));
    for (const { className = "", ...test } of cases) {
      // Gradle lists each try of a test that it retries.
      if (taskName && exitCode === 0 && test.outcome === "failed" && passed.has(test.name)) continue;
      const file = sources.get(`${module} ${className.replace(/\$.*/, "")}`) ?? join(module, className);
      tests.push({ ...test, file, name: test.name?.replace(/^(?:[a-z_]\w*\.)+(?=[A-Z])/, "") });
    }
  }
  if (unmatched.size > 0)
    throw new Incomplete(`Gradle did not run ${[...unmatched][0]} again, and its report was not found`);
  if (hasUnexplained)
    throw new Incomplete("Gradle's reports are stale, and with --quiet it does not say if they still hold");
  return tests.length > 0 ? [{ runner: "maven", tests }] : [];
}

/** A project's folder has the project's name, and that of the root project holds the settings. */
function isTaskOf(task: string, name: string, module: string, files: string[]): boolean {
  const [project, last] = task.split(":").slice(-2);
  if (last !== name) return false;
  if (project) return basename(module) === project;
  return module === "" || ["settings.gradle", "settings.gradle.kts"].some((file) => files.includes(join(module, file)));
}
