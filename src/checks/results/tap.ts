import { Parser, type Result } from "tap-parser";
import { BadReport, type RawTest, type Run, withLine } from "./run.js";

const DIAGNOSTICS = ["message", "error", "operator", "expected", "actual", "diff", "details", "at", "stack"];

export function readTap(document: string): Run {
  const tests: RawTest[] = [];
  const parser = new Parser({ preserveWhitespace: false });
  let isWhole = false;
  // Only tape pads its summary in this way.
  if (/^# tests \d+\n# pass {2}\d+$/m.test(document)) readGroups(parser, tests);
  else readPoints(parser, tests);
  parser.on("complete", ({ plan, count, bailout }) => {
    isWhole = !bailout && plan.end === count;
  });
  parser.end(document);
  if (!isWhole) throw new BadReport("The TAP output is cut off");
  // Its own summary counts assertions and parents.
  return { tests, counted: 0, echoes: document.match(/^# (?:pass|fail|cancelled) +\d+$/gm) ?? [] };
}

function outcomeOf({ ok, skip, todo }: Result): RawTest["outcome"] {
  return todo || (skip && ok) ? "skipped" : ok ? "passed" : "failed";
}

function describe({ diag }: Result): string {
  const show = (value: unknown): string => (typeof value === "string" ? value : showData(value));
  return DIAGNOSTICS.flatMap((key) => (diag?.[key] === undefined ? [] : `${key}: ${show(diag[key])}`)).join("\n");
}

function showData(value: unknown): string {
  try {
    return JSON.stringify(value);
  } catch {
    return String(value);
  }
}

/** Each point is a test, unless it closes a group of subtests. */
function readPoints(parser: Parser, tests: RawTest[]): void {
  let firstChild: number | undefined;
  let last: RawTest | undefined;
  parser.on("child", (child: Parser) => {
    firstChild = tests.length;
    readPoints(child, tests);
  });
  parser.on("assert", (point: Result) => {
    const name = point.name.replace(/^- /, "") || `test ${point.id}`;
    const children = tests.slice(firstChild ?? tests.length);
    firstChild = last = undefined;
    for (const child of children) child.name = `${name} > ${child.name}`;
    const outcome = outcomeOf(point);
    const failsItself = outcome === "failed" && !children.some((child) => child.outcome === "failed");
    if (!failsItself && (children.length > 0 || point.diag?.type === "suite")) return;
    last = { name, outcome, message: outcome === "failed" ? describe(point) : undefined };
    tests.push(last);
  });
  // Perl and bats explain a failure in comments.
  parser.on("comment", (line: string) => {
    if (
      last?.outcome === "failed" &&
      !/^# (?:Subtest|(?:tests|suites|pass|fail|skip\w*|todo|cancelled|duration_ms) +\d)/.test(line)
    )
      last.message = withLine(last.message, line.slice(1).trim());
  });
}

/** tape's points are assertions. A comment begins each test. */
function readGroups(parser: Parser, tests: RawTest[]): void {
  let isOver = false;
  let group: RawTest | undefined;
  let hasPassed = false;
  parser.on("plan", () => {
    isOver = true;
  });
  parser.on("comment", (line: string) => {
    if (isOver) return;
    const [, directive, name] = /^# (?:(SKIP|TODO) )?(.*)/.exec(line) ?? [];
    group = { name, outcome: directive ? "skipped" : "passed" };
    hasPassed = false;
    tests.push(group);
  });
  parser.on("assert", (point: Result) => {
    if (!group) {
      group = { name: "(anonymous)", outcome: "passed" };
      tests.push(group);
    }
    const outcome = outcomeOf(point);
    hasPassed ||= outcome === "passed";
    if (outcome === "failed") group.message = withLine(group.message, `${point.name}\n${describe(point)}`);
    if (group.outcome !== "failed") group.outcome = outcome === "skipped" && hasPassed ? "passed" : outcome;
  });
}
