const anyOf = (...patterns: RegExp[]): RegExp => new RegExp(patterns.map((pattern) => pattern.source).join("|"));

/** A runner or compiler announces a failure. */
export const FAILURE = anyOf(
  /^ ?FAIL +\S|^ *● (?!Console)/, // vitest, jest
  /^ {2}\d+ failing$|^ {2}\d+\) /, // mocha
  /^ *not ok \d|^ *✖ |^\(fail\) /, // node, bun
  /^_{1,80} .* _+$|^(?:FAIL|ERROR): \w/, // pytest, unittest
  /^ *--- FAIL: |^panic: |^\S+\.go:\d+:\d+: /,
  /^---- \S+ stdout ----$|^error(?:\[E\d+\])?: /, // cargo
  /<<< (?:FAILURE|ERROR)!|^\[ERROR\] \S+:\[\d| > .{1,200} FAILED$/, // Maven, Gradle
);

/** pytest's explanation, which may stand far below the heading of its failure. */
export const EXPLANATION = /^E {3}|^> {3}/;

/** Reads like a problem, whatever printed it. */
export const PROBLEM = /error|exception|fail|panic|fatal|assert|not found|cannot|denied/i;

/** Tells one failure of a test from another. */
export const MESSAGE = anyOf(
  /Error\b|Exception\b|panicked at/,
  /^ {7,40}\S.*:$/, // mocha's name of a test in a suite
  /^\s*(?:[+-] |error:|[Ee]xpected|[Rr]eceived|actual|left:|right:|\w+\.go:\d+: )/,
);

/** Passing tests, progress, and stack frames of the runner's own. */
export const NOISE = anyOf(
  /^ *(?:[✓✔] |ok \d+ |# Subtest: |--- PASS: |\(pass\) )|^PASS\b|^ok {2}\t|^\? {3}\t|^=== (?:RUN|PAUSE|CONT|NAME) /,
  /^test \S+ \.\.\. ok$| PASSED +\[ *\d+%\]$/,
  /^ *(?:---|\.\.\.|duration_ms: [\d.]+|type: '\w+'|1\.\.\d+)$/,
  /^\[INFO\](?:$| -| Download)|^ +(?:Compiling|Downloaded|Downloading) /,
  /[( ]node:(?:internal|async_hooks)|^\s+at .*node_modules\/|^\s+at (?:org\.junit|org\.apache\.maven|java\.base)/,
);

const VOLATILE = new RegExp(
  anyOf(
    /(?:\/private)?\/(?:tmp|var\/folders)\/\S*/,
    /\b\d{4}[-/]\d\d[-/]\d\dT?|\d\d:\d\d:\d\d(?:[.,]\d+)?/,
    /(?<![\d.])\d+(?:\.\d+)? ?(?:[nµm]?s|m|sec|seconds)\b/,
    /\b0x[\da-f]+|\b[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}\b|\b[\da-f]{12,}\b/,
    /:\d+\b/, // lines, columns and ports
    /\(\d+\)(?= panicked)|(?:goroutine|pid|not ok) \d+|^ *\d+(?:\) | \|)/,
    /[=_⎯]{2,}/, // rules whose length depends on the text between them
  ).source,
  "g",
);

/** The line without what differs between two runs that fail in the same way. */
export function withoutVolatile(line: string): string {
  return line.replace(VOLATILE, "").trim();
}
