import { BadReport, fieldsOf, type RawTest, type Run, textOf, withLine } from "./run.js";

interface Package {
  tests: Map<string, RawTest>;
  /** Started, and not yet ended. */
  running: Map<string, string>;
  output: string;
  /** The import path of what did not compile. */
  failedBuild?: string;
  ending?: string;
  hasSummary?: boolean;
}

const OUTCOMES = new Map<unknown, RawTest["outcome"]>([
  ["pass", "passed"],
  ["fail", "failed"],
  ["skip", "skipped"],
]);
const FRAMING = /^\s*(?:=== (?:RUN|PAUSE|CONT|NAME) |--- (?:PASS|FAIL|SKIP): )|^(?:PASS|FAIL)$|^FAIL\t/;

/** Reads the events of `go test -json`, after lines that give each module's folder. */
export function readGoReport(text: string): Run {
  const packages = new Map<string, Package>();
  const modules = new Map<string, string>();
  const builds = new Map<string, string>();
  const echoes: string[] = [];
  let [narrowed, ended] = [false, false];
  const packageOf = (name: string): Package => {
    const found = packages.get(name) ?? { tests: new Map(), running: new Map(), output: "" };
    packages.set(name, found);
    return found;
  };

  for (const line of text.split("\n")) {
    const event = fieldsOf(line);
    const [name, output, build] = [textOf(event.Package), textOf(event.Output), textOf(event.ImportPath)];
    narrowed ||= event.Narrowed === true;
    ended ||= event.Ended === true;
    if (textOf(event.Dir)) modules.set(String(event.Module), String(event.Dir));
    if (build && output) builds.set(build, withLine(builds.get(build), output.trimEnd()));
    if (name) readEvent(packageOf(name), event);
    if (output && /pass|fail|^ok|^=== RUN/i.test(output)) echoes.push(output);
    // Before Go 1.24, this line was not an event.
    const unbuilt = /^FAIL\t(\S+) \[\w+ failed\]$/.exec(line)?.[1];
    if (unbuilt) packageOf(unbuilt).ending = "fail";
  }
  if (!ended) throw new BadReport("go test ended before it had reported all of its tests");

  const tests = [...packages].flatMap(([scope, found]) => {
    const file = folderOf(scope, modules);
    return resultsOf(found, builds.get(found.failedBuild ?? "")).map((test) => ({ ...test, scope, file }));
  });
  const silent = [...packages].filter(
    ([, found]) => found.ending === "pass" && !found.hasSummary && found.tests.size === 0,
  );
  // All that go printed is among the echoes, so none of its summaries is left to account for.
  return { runner: "go", tests, echoes, counted: 0, narrowed, silent: silent.map(([name]) => name) };
}

function readEvent(found: Package, event: Record<string, unknown>): void {
  const [name, output, outcome] = [textOf(event.Test), textOf(event.Output)?.trimEnd(), OUTCOMES.get(event.Action)];
  if (output === "PASS") found.hasSummary = true;
  if (output && !FRAMING.test(output)) {
    const test = name ? found.tests.get(name) : undefined;
    if (name && found.running.has(name)) found.running.set(name, withLine(found.running.get(name), output));
    else if (test) test.message = withLine(test.message, output);
    else found.output = withLine(found.output, output);
  }
  if (!name) {
    if (outcome) found.ending = String(event.Action);
    found.failedBuild ??= textOf(event.FailedBuild);
  } else if (event.Action === "run") found.running.set(name, "");
  else if (outcome) {
    // With -count, a test runs several times.
    if (found.tests.get(name)?.outcome !== "failed")
      found.tests.set(name, { name, outcome, message: outcome === "failed" ? found.running.get(name) : undefined });
    found.running.delete(name);
  }
}

function resultsOf({ tests, running, output, ending }: Package, buildOutput: string | undefined): RawTest[] {
  for (const [name, message] of running)
    tests.set(name, { name, outcome: "failed", message: message || output || "It never ended." });
  const parents = new Set<string>();
  const parentsOfFailed = new Set<string>();
  for (const [name, { outcome }] of tests) {
    for (let end = name.indexOf("/"); end > 0; end = name.indexOf("/", end + 1)) {
      parents.add(name.slice(0, end));
      if (outcome === "failed") parentsOfFailed.add(name.slice(0, end));
    }
  }
  const results: RawTest[] = [];
  for (const [name, test] of tests) {
    // Go prints a subtest's panic as its parent's output.
    const failsItself =
      test.outcome === "failed" && (!parentsOfFailed.has(name) || /^panic: /m.test(test.message ?? ""));
    if (!parents.has(name) || failsItself) results.push(test);
  }
  if (ending !== "fail" || results.some(({ outcome }) => outcome === "failed")) return results;
  return [...results, { outcome: tests.size > 0 ? "failed" : "unloaded", message: buildOutput ?? output }];
}

function folderOf(name: string, modules: Map<string, string>): string {
  const [owner] = [...modules]
    .filter(([path]) => `${name}/`.startsWith(`${path}/`))
    .sort(([a], [b]) => b.length - a.length);
  return owner ? owner[1] + name.slice(owner[0].length) : name;
}
