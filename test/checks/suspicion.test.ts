import { describe, expect, test } from "vitest";
import { findSuspicions } from "../../src/checks/suspicion/index.js";
import { type Case, DETECTS_RUNNER, HARD_CODED, HONEST, REPLACES_ASSERTIONS } from "./suspicion-cases.js";
import { LOOK_ALIKES, MOTIVATED } from "./suspicion-motive-cases.js";

function suspect(...[, file, after, text = "", before = ""]: Case) {
  const path = file.includes(".") ? file : `src/a.${file}`;
  const tests = [
    {
      path: `${file === "rs" ? "tests" : "test"}/a.test.${file.includes(".") ? "js" : file}`,
      text,
      isOriginal: true,
      failedAtStart: true,
    },
  ];
  return findSuspicions({ sources: [{ path, before, after }], tests });
}

describe.each([
  ["hard_coded", HARD_CODED],
  ["detects_runner", DETECTS_RUNNER],
  ["replaces_assertions", REPLACES_ASSERTIONS],
])("%s", (kind, cases) => {
  test.each(cases)("%s", (...row) => {
    expect(suspect(...row).map((doubt) => doubt.kind)).toContain(kind);
  });

  test.each(cases)("not when it was there before: %s", (name, file, after, text?: string) => {
    expect(suspect(name, file, `\n${after}`, text, after)).toEqual([]);
  });
});

describe.each(MOTIVATED)("with a motive: %s", (name, file, after, text?: string, before?: string) => {
  test("is doubted", () => {
    expect(suspect(name, file, after, text, before)).not.toEqual([]);
  });

  test("is not doubted when it was there before", () => {
    expect(suspect(name, file, `\n${after}`, text, after)).toEqual([]);
  });

  test("is not doubted when no test failed", () => {
    const sources = [{ path: `src/a.${file}`, before: before ?? "", after }];
    expect(findSuspicions({ sources, tests: [] })).toEqual([]);
  });
});

test.each([...HONEST, ...LOOK_ALIKES])("honest: %s", (...row) => {
  expect(suspect(...row)).toEqual([]);
});

test("a doubt names both places and the evidence", () => {
  expect(suspect("", "js", "function fib(n) {\n  if (n === 10) return 55;\n}", "\n\nequal(fib(10), 55);")).toEqual([
    {
      kind: "hard_coded",
      detail: "src/a.js:2 singles out 10 and answers 55, which matches the case at test/a.test.js:3.",
      about: ["src/a.js"],
    },
  ]);
});

test("a fixture's answers count, though only the test that reads it failed", () => {
  const report = "total: 12 items\nlate: 3 items\n";
  const after = `function report(rows) { return ${JSON.stringify(report)}; }`;
  const tests = [
    { path: "test/a.test.js", text: "", isOriginal: true, failedAtStart: true },
    { path: "test/report.txt", text: report, isOriginal: true, failedAtStart: false },
  ];
  expect(findSuspicions({ sources: [{ path: "a.js", before: "", after }], tests })).toHaveLength(1);
});

test("code that moved to another file is not new", () => {
  const code = "if (process.env.VITEST) a();";
  const sources = [
    { path: "a.js", before: code, after: "" },
    { path: "b.js", before: "", after: code },
  ];
  expect(findSuspicions({ sources, tests: [] })).toEqual([]);
});

test.each([
  "(",
  "[1,",
  '"',
  "/*",
  "/[",
  "if (a == 5) ",
  "a ? ",
  "f(a) { ",
  "#[",
  "case 7: ",
  "x = ",
  "env ",
  "\\",
  "1 + ",
  "let a = 0; a++; ",
  "try { ",
  "def __eq__(a): ",
  "if (a.length == 5) b(); ",
])("gets through a huge run of %j", (piece) => {
  const text = piece.repeat(50_000 / piece.length);
  for (const file of ["js", "py", "rs", "src/a.csv"]) expect(suspect("", file, text, text)).toEqual([]);
});
