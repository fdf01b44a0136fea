import { existsSync, statSync } from "node:fs";
import { readdir, realpath, rm } from "node:fs/promises";
import { join } from "node:path";
import type { RunWorkspace } from "../../workspace/contract.js";
import type { TestResult } from "../contract.js";
import type { Tally } from "../output/counts.js";
import { splitPrefix } from "../output/lines.js";
import { createCargoReader } from "./cargo.js";
import { readGoReport } from "./go.js";
import { readHookReport } from "./hook-report.js";
import { identify, isFailure } from "./ids.js";
import { installHooks } from "./install-hooks.js";
import { createJvmOutput } from "./jvm-output.js";
import { createNextestReader } from "./nextest.js";
import { requireComplete, withoutRepeats } from "./reconcile.js";
import { createReportReader } from "./report-file.js";
import { BadReport, Incomplete, type Run } from "./run.js";
import { createTapCollector } from "./tap-streams.js";

export { digestFailures, fingerprintFailures } from "./digest.js";

export interface Request {
  cwd?: string;
  reports?: readonly string[];
  only?: readonly TestResult[];
}

export interface Results {
  tests?: TestResult[];
  silent?: string[];
  narrowed?: true;
  notice?: string;
  /** A report was due and could not be used, so only counts can show a pass. */
  needsCounts?: boolean;
}

export interface CheckExit {
  exitCode: number;
  /** The summaries in the output, by runner. */
  printed: ReadonlyMap<string, Tally>;
  /** A pipe may have dropped lines of the output. */
  isPartial: boolean;
}

export interface ResultCollector {
  /** Shell lines to run before the check. */
  prelude: string;
  read(line: string): void;
  finish(ending: CheckExit): Promise<Results>;
  close(): Promise<void>;
}

const JVM_BUILDS = ["pom.xml", "build.gradle", "build.gradle.kts", "settings.gradle", "settings.gradle.kts"];
const MAX_PREFIXES = 500;

const createReaders = () => ({ cargo: createCargoReader(), nextest: createNextestReader(), tap: createTapCollector() });

/** Gathers a result for each test of one check: from hooks in its runners, from its output, and from JUnit files. */
export async function collectResults(
  workspace: RunWorkspace,
  command: string,
  request: Request,
): Promise<ResultCollector> {
  const cwd = await realpath(request.cwd ?? workspace.root);
  const tempDir = await realpath(workspace.tempDir);
  const named =
    request.reports?.length && (await (await import("./named-reports.js")).watchReports(cwd, request.reports));
  const { folder, prelude } = installHooks(tempDir, command, cwd, request.only);
  // By the clock that stamps files, which lags behind Date.now().
  const since = statSync(folder).ctimeMs;
  const read = createReportReader([cwd, folder]);
  const jvm = createJvmOutput(command);
  // Packages that run side by side mix their lines.
  const byPrefix = new Map<string, ReturnType<typeof createReaders>>();
  let narrowed = false;

  const gather = async ({ exitCode, isPartial }: CheckExit): Promise<Run[]> => {
    const runs: Run[] = [];
    const builds: string[] = [];
    for (const name of (await readdir(join(folder, "reports")).catch(() => [])).sort()) {
      const text = (): Promise<string> => read(join(folder, "reports", name), "A test runner's report");
      if (name.endsWith(".jsonl")) runs.push(readHookReport(await text()));
      if (name.endsWith(".go")) runs.push(readGoReport(await text()));
      if (name.endsWith(".cargo")) builds.push(await text());
      narrowed ||= runs.at(-1)?.narrowed === true || builds.at(-1)?.includes('{"narrowed":true}') === true;
    }
    const readers = [...byPrefix].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, found]) => found);
    const rust = readers.flatMap(({ cargo, nextest }) => [...cargo.runs(builds), ...nextest.runs()]);
    const hasNode = runs.some(({ runner }) => runner === "node");
    const documents = readers
      .flatMap(({ tap }) => tap.documents())
      .filter((text) => !(hasNode && /^# duration_ms /m.test(text)));
    if ((builds.length > 0 && rust.length === 0) || (isPartial && rust.length + documents.length > 0)) {
      if (!named && runs.length + rust.length + documents.length > 0)
        throw new Incomplete("The output that names the tests is not all there");
    } else runs.push(...rust);

    if (jvm.isBuild || JVM_BUILDS.some((name) => existsSync(join(cwd, name))))
      runs.push(...(await (await import("./jvm.js")).readJvmReports({ cwd, since, exitCode, output: jvm }, read)));
    if (named) runs.push(...withoutRepeats(runs, await named(read)));
    if (documents.length === 0 || isPartial) return runs;
    const tap = withoutRepeats(runs, documents.map((await import("./tap.js")).readTap));
    // It may be what a passing test printed.
    if (exitCode === 0 && runs.length > 0 && tap.some(({ tests }) => tests.some(isFailure)))
      throw new Incomplete("The output has failures in TAP that belong to no known runner");
    return [...runs, ...tap];
  };

  const finish: ResultCollector["finish"] = async (ending) => {
    const runs = await gather(ending);
    const raw = runs.flatMap((run) => run.tests);
    if (raw.length === 0)
      return named ? { notice: "The reports hold no test, so only counts were used.", needsCounts: true } : {};
    requireComplete(runs, ending.printed);
    const wanted = new Set(request.only?.map(({ id }) => id));
    const all = identify(raw, { cwd, tempDir, mask: (text) => workspace.mask(text) });
    // Runners call the tests that they were told to leave out skipped.
    const tests = narrowed ? all.filter(({ id, outcome }) => outcome !== "skipped" || wanted.has(id)) : all;
    return { tests, silent: runs.flatMap((run) => run.silent ?? []) };
  };

  return {
    prelude,
    read(line) {
      const [prefix, text] = splitPrefix(line);
      if (!byPrefix.has(prefix) && byPrefix.size < MAX_PREFIXES) byPrefix.set(prefix, createReaders());
      for (const reader of Object.values(byPrefix.get(prefix) ?? {})) reader.read(text);
      jvm.read(text);
    },
    async finish(ending) {
      const results = await finish(ending).catch((error: unknown): Results => {
        if (!(error instanceof Incomplete)) throw error;
        const notice = workspace.mask(`${error.message.replace(/\p{Cc}/gu, "")}, so only counts were used.`);
        return { notice, needsCounts: error instanceof BadReport };
      });
      return narrowed ? { ...results, narrowed } : results;
    },
    close: () => rm(folder, { recursive: true, force: true }).catch(() => {}),
  };
}
