import { lstat } from "node:fs/promises";
import { join, relative, resolve } from "node:path";
import picomatch from "picomatch";
import { findFiles } from "./find-files.js";
import { readJUnit } from "./junit.js";
import type { ReadReport } from "./report-file.js";
import { BadReport, type Run } from "./run.js";

/** Notes the user's JUnit files as they are before the check. The result reads those that it then wrote. */
export async function watchReports(
  cwd: string,
  globs: readonly string[],
): Promise<(read: ReadReport) => Promise<Run[]>> {
  const before = new Map((await Promise.all(globs.map((glob) => versionsOf(cwd, glob)))).flat());
  return async (read) => {
    const written = new Set<string>();
    for (const glob of globs) {
      const found = await versionsOf(cwd, glob);
      const fresh = found.filter(([path, version]) => before.get(path) !== version);
      if (found.length === 0) throw new BadReport(`The report ${glob} is missing`);
      if (fresh.length === 0) throw new BadReport(`The report ${glob} is stale: the check did not write it`);
      for (const [path] of fresh) written.add(path);
    }
    const runs: Run[] = [];
    for (const path of written) {
      const label = `The report ${relative(cwd, path)}`;
      const cases = readJUnit(await read(path, label), label);
      // The class stands in for a file, and is in the name already.
      runs.push({ tests: cases.map((test) => (test.file ? test : { ...test, file: test.className, scope: "" })) });
    }
    return runs;
  };
}

async function versionsOf(cwd: string, pattern: string): Promise<[string, string][]> {
  const { base, glob } = picomatch.scan(pattern, { unescape: true });
  const root = resolve(cwd, base);
  const depth = glob.includes("**") ? Number.POSITIVE_INFINITY : glob.split("/").length;
  const matches = glob && picomatch(glob, { dot: true });
  const below =
    matches && (await findFiles(root, (folder) => folder.split("/").length < depth)).filter((path) => matches(path));
  const versions: [string, string][] = [];
  for (const path of below ? below.map((name) => join(root, name)) : [root]) {
    const stats = await lstat(path, { bigint: true }).catch(() => undefined);
    if (stats) versions.push([path, `${stats.ino} ${stats.ctimeNs} ${stats.size}`]);
  }
  return versions;
}
