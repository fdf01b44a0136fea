import { BadReport, fieldsOf, type RawTest, type Run, textOf } from "./run.js";

const OUTCOMES = ["passed", "failed", "skipped", "unloaded"] as const;

/** Reads what a hook in a Node or Python runner wrote: a line of JSON for each test, and one that names the runner. */
export function readHookReport(text: string): Run {
  const tests: RawTest[] = [];
  const echoes: string[] = [];
  const silent: string[] = [];
  const lines = text.trimEnd().split("\n");
  const { runner, counted, narrowed } = fieldsOf(lines.pop() ?? "");
  if (typeof runner !== "string") throw new BadReport("A test runner ended before it had reported all of its tests");
  for (const line of lines) {
    const row = fieldsOf(line);
    const outcome = OUTCOMES.find((known) => known === row.outcome);
    if (outcome) tests.push({ outcome, name: textOf(row.name), file: textOf(row.file), message: textOf(row.message) });
    else if (typeof row.echo === "string") echoes.push(row.echo);
    else if (typeof row.silent === "string") silent.push(row.silent);
    else throw new BadReport("A test runner's report is damaged");
  }
  return {
    // Their summaries are read as one.
    runner: runner === "vitest" ? "jest" : runner,
    tests,
    echoes,
    silent,
    counted: typeof counted === "number" ? counted : undefined,
    narrowed: narrowed === true,
  };
}
