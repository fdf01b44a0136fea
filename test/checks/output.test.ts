import { readdirSync, readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { createCounter } from "../../src/checks/output/counts.js";
import { createExcerpt } from "../../src/checks/output/excerpt.js";
import { splitLines } from "../../src/checks/output/lines.js";

const folder = new URL("fixtures/", import.meta.url);
const fixture = (name) => readFileSync(new URL(`${name}.txt`, folder), "utf8");
const seeded = { seed: 4, numRuns: 100 };

function read(chunks, mask = (text) => text) {
  const [counter, excerpt] = [createCounter(""), createExcerpt(mask)];
  const lines = splitLines((line) => {
    counter.read(line);
    excerpt.read(line);
  });
  for (const chunk of [chunks].flat()) lines.write(chunk);
  lines.end();
  return { ...counter.total(), text: excerpt.text(), fingerprint: excerpt.fingerprint() };
}

const FAILING = [
  ...["vitest", "jest", "mocha", "pytest", "cargo", "maven"].flatMap((runner) => [runner, `${runner}-colour`]),
  ...["node20", "node24"].flatMap((node) => [`${node}-tap`, `${node}-spec`, `${node}-spec-colour`]),
  ...["pytest-quiet", "pytest-quieter", "go-v", "go-json", "maven-old", "maven-quiet", "bun", "unittest"],
];
const each = (names, expected) => names.split(" ").map((name) => [name, expected]);
const NODE_BROKEN = "node20-tap-broken node20-spec-broken node24-tap-broken node24-spec-broken";
/** Passed, failed, skipped, and how many of the failed are not tests. */
const EXPECTED = new Map([
  ...each(FAILING.join(" "), [3, 2, 1, 0]),
  ...each("vitest-pass jest-pass mocha-pass node20-pass node24-pass pytest-pass cargo-pass maven-pass", [5, 0, 1, 0]),
  ...each("go-v-pass go-json-pass go-v-exit go-json-exit", [5, 0, 1, 0]),
  ...each(`vitest-broken jest-broken go-v-broken go-json-broken ${NODE_BROKEN}`, [5, 1, 1, 1]),
  ...each("node20-tap-exit node20-spec-exit node24-tap-exit node24-spec-exit", [6, 0, 1, 0]),
  ...each(
    "vitest-empty jest-empty mocha-empty node20-empty node24-empty pytest-empty go-empty maven-empty",
    [0, 0, 0, 0],
  ),
  ...each("mocha-broken pytest-broken", [0, 1, 0, 1]),
  ...each("cargo-broken maven-broken", undefined),
  ["mocha-hook", [6, 1, 1, 1]],
  ["pytest-subtests", [2, 4, 1, 4]],
  ["go-plain", [0, 2, 0, 0]],
  ["go-plain-pass", [2, 0, 0, 0]],
  ["go-plain-broken", [2, 1, 0, 1]],
  ["go-plain-exit", [3, 0, 0, 0]],
]);
const numbers = ({ counts, notes }) => counts && [counts.passed, counts.failed, counts.skipped, notes.errors];

describe("counts", () => {
  test.each(readdirSync(folder).map((file) => file.replace(".txt", "")))("are read from %s", (name) => {
    expect(EXPECTED.has(name)).toBe(true);
    expect(numbers(read(fixture(name)))).toEqual(EXPECTED.get(name));
  });

  test.each(["node20-tap", "node20-spec", "node24-tap", "node24-spec", "go-v", "go-json"])(
    "name what exited before its tests under %s",
    (name) => expect(read(fixture(`${name}-exit`)).notes.silent).toEqual([expect.stringMatching(/early|util/)]),
  );

  test("are the sum over several runners, whatever the chunks, line ends and package prefixes", () => {
    const runs = fc.array(fc.constantFrom(...FAILING.filter((name) => name !== "go-json")), {
      minLength: 1,
      maxLength: 4,
    });
    const prefixes = fc.constantFrom("", "packages/a test: ", "web:test: ", "[0] ");
    fc.assert(
      fc.property(runs, fc.integer({ min: 1, max: 300 }), prefixes, fc.boolean(), (names, size, prefix, crlf) => {
        const lines = names.flatMap((name) => fixture(name).split("\n"));
        const text = lines.map((line) => line && prefix + line).join(crlf ? "\r\n" : "\n");
        const chunks = text.match(new RegExp(`[^]{1,${size}}`, "g"));
        expect(numbers(read(chunks))).toEqual([3, 2, 1, 0].map((count) => count * names.length));
      }),
      seeded,
    );
  });

  test("are not found in prose", () => {
    const words = fc.constantFrom("3", "passed", "failed", "tests", "Tests:", "ok", "FAIL", "passing", "error", "in");
    const line = fc.array(words, { maxLength: 8 }).map((all) => `log: ${all.join(" ")}\n`);
    fc.assert(
      fc.property(fc.array(line), (lines) => read(lines).counts === undefined),
      seeded,
    );
  });
});

describe("the excerpt", () => {
  const chatter = "connecting to the database\n".repeat(2000);

  test.each(FAILING)("finds the first failure of %s in the middle of long output", (name) => {
    const { text } = read([chatter, fixture(name), chatter, "the last line"]);
    expect(text).toContain("the carry was lost");
    expect(text).toMatch(/the last line$/);
    expect(text).not.toContain("\x1b");
    expect(text.length).toBeLessThan(4200);
  });

  test("prefers a runner's failures to errors that passing tests log", () => {
    const { text } = read(["Error: expected by this test\n".repeat(500), fixture("jest"), chatter]);
    expect(text).toContain("the carry was lost");
  });

  test("finds the error of a tool that it does not know", () => {
    expect(read([chatter, "main.c:3: fatal error: no such header\n", chatter]).text).toContain("no such header");
  });

  test("stays small and free of terminal codes, whatever is printed", () => {
    const piece = fc.oneof(fc.string({ unit: "binary" }), fc.constantFrom("\n", "\x1b[31m", "\x1b]", "not ok 1\n"));
    const long = fc.tuple(piece, fc.nat(3000)).map(([text, times]) => text.repeat(times));
    fc.assert(
      fc.property(fc.array(long), (chunks) => {
        const { text } = read(chunks);
        expect(text.length).toBeLessThan(4200);
        expect(text).not.toContain("\x1b");
      }),
      { ...seeded, numRuns: 30 },
    );
  });

  test("masks a secret that colour or the cut of a long line would split", () => {
    const mask = (text) => text.replaceAll("hunter2-hunter2", "***");
    const { text } = read([`${"x".repeat(292)}hunter2-hunter2 and more\n`, "hunter2\x1b[1m-hunter2"], mask);
    expect(text).not.toContain("hunter2");
  });

  test("leaves out the body of a private key", () => {
    const body = `${"QUJD".repeat(16)}\n`.repeat(200);
    expect(read([`-----BEGIN PRIVATE ${"KEY"}-----\n`, body, "done"]).text).not.toContain("QUJD");
  });
});

describe("the fingerprint", () => {
  test.each(FAILING)("of %s ignores timings and notices another test", (name) => {
    const output = fixture(name);
    const slower = output.replace(/(\d)\.(\d+)( ?(?:m?s|sec)\b)/g, "$1.9$2$3").replace(/\((\d+)\) pan/g, "(7$1) pan");
    expect(read(slower).fingerprint).toBe(read(output).fingerprint);
    expect(read(output.replaceAll(/carries/gi, "borrows")).fingerprint).not.toBe(read(output).fingerprint);
  });

  test("ignores temporary paths and the order of failures", () => {
    const [a, b] = ["not ok 1 - a\n  error: no /tmp/x1/f\n", "not ok 2 - b\n  error: wrong\n"];
    expect(read([a, b]).fingerprint).toBe(read([b, a.replace("x1", "y2")]).fingerprint);
  });
});
