import { crateName } from "./cargo.js";
import { type RawTest, type Run, withLine } from "./run.js";

const STATUS =
  /^ *(?:TRY \d+ )?(PASS|LEAK|SKIP|FAIL|FAIL \+ LEAK|FL\+LK|LEAK-FAIL|LKFAIL|TIMEOUT|TMT|ABORT|XFAIL|SIG[A-Z]+|SIG \d+|ABRT|SEGV) \[[^\]]*\] (?:\([^)]*\) +)?(\S+) +(.+)$/;

/** Reads the status lines of cargo-nextest, whose JUnit report takes a setting in the project. */
export function createNextestReader(): { read(line: string): void; runs(): Run[] } {
  const runs: Run[] = [];
  let tests: Map<string, RawTest> | undefined;
  let explained: RawTest | undefined;
  return {
    read(line) {
      if (/^ +Starting \d+ tests? across /.test(line)) tests ??= new Map();
      if (!tests) return;
      const [, status, program = "", name] = STATUS.exec(line) ?? [];
      if (status) {
        const outcome = status === "SKIP" ? "skipped" : status === "PASS" || status === "LEAK" ? "passed" : "failed";
        const [crate = "", target] = program.split("::");
        const test: RawTest = { file: crateName(crate), name: `${target ?? "lib"} > ${name}`, outcome };
        // A later try takes the place of an earlier one.
        tests.set(`${program} ${name}`, test);
        explained = outcome === "failed" ? test : undefined;
      } else if (/^ +Summary \[/.test(line)) {
        runs.push({ runner: "nextest", tests: [...tests.values()] });
        tests = explained = undefined;
      } else if (explained && !/^ *(?:running 1 test|test |failures:|std(?:out|err) ─|─|--- STD|$)/.test(line))
        explained.message = withLine(explained.message, line.trim());
    },
    runs: () => runs,
  };
}
