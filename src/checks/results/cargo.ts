import { basename } from "node:path";
import { fieldsOf, Incomplete, type RawTest, type Run, textOf, withLine } from "./run.js";

/** One test program, or one crate's doctests. */
interface Target {
  /** The program's file name, or the name of the library whose doctests these are. */
  program: string;
  label: string;
  tests: Map<string, RawTest>;
  /** How many the current batch announced and has not yet reported. */
  awaited: number;
  crash?: string;
}

export interface CargoReader {
  read(line: string): void;
  /** `builds` holds cargo's JSON messages. */
  runs(builds: string[]): Run[];
}

const OUTCOMES: Record<string, RawTest["outcome"]> = { ok: "passed", FAILED: "failed", ignored: "skipped" };

export const crateName = (name: string): string => name.replaceAll("-", "_");

/** Reads what `cargo test` prints, which is all that a stable Rust offers. */
export function createCargoReader(): CargoReader {
  const targets: Target[] = [];
  const unbuilt = new Map<string, string>();
  let [errors, inError] = ["", false];
  /** Named, with its verdict still to come after what it prints. */
  let pending: string | undefined;
  let explained: RawTest | undefined;

  const readTest = (target: Target, line: string): void => {
    const [, name, rest = line] = /^test (.+?)(?: - should panic)? \.\.\.(?: (.*))?$/.exec(line) ?? [];
    // trybuild prints lines of the same shape for its cases.
    if (name && target.label !== "doc" && name.includes(".rs")) return;
    pending = name ?? pending;
    const outcome = OUTCOMES[/^(ok|FAILED|ignored)(?:$|, | <)/.exec(rest)?.[1] ?? ""];
    if (!pending || !outcome) return;
    target.tests.set(pending, { name: pending, outcome });
    target.awaited--;
    pending = undefined;
  };

  return {
    read(line) {
      const [, source, program] =
        /^ +Running (?:(?:unittests )?(\S+\.rs) \()?(\S+-[\da-f]{16})(?:\.\w+)?\)?$/.exec(line) ?? [];
      const library = /^ +Doc-tests (\S+)$/.exec(line)?.[1];
      const target = targets.at(-1);
      if (program || library) {
        const label = library ? "doc" : (source ?? basename(program ?? "").slice(0, -17));
        targets.push({ program: library ?? basename(program ?? ""), label, tests: new Map(), awaited: 0 });
        pending = explained = undefined;
        return;
      }
      const crate = /^error: (?:could not compile|failed to run custom build command for) `([\w-]+)/.exec(line)?.[1];
      // Not if a test printed it.
      if (crate && !explained && !target?.awaited) unbuilt.set(crateName(crate), errors || line);
      if (/^\w/.test(line) && !/^\d+ /.test(line)) inError = /^error(?:\[E\d+\])?: /.test(line);
      if (inError && !crate) errors = withLine(errors, line);
      if (!target) return;

      const heading = /^---- (.+) stdout ----$/.exec(line)?.[1];
      if (heading && target.tests.has(heading)) explained = target.tests.get(heading);
      else if (line === "failures:" || line === "successes:") explained = undefined;
      else if (explained) explained.message = withLine(explained.message, line);
      else if (/^running \d+ tests?$/.test(line) && target.awaited === 0) target.awaited = Number(line.split(" ")[1]);
      else if (/^ +process didn't exit successfully: /.test(line)) target.crash = /\([^()]*\)$/.exec(line)?.[0] ?? "";
      else if (target.awaited > 0) readTest(target, line);
    },
    runs(builds) {
      // A build that fails is no run of tests, and may be meant to fail.
      if (builds.length === 0) unbuilt.clear();
      if (targets.length === 0 && unbuilt.size === 0) return [];
      const messages = builds.flatMap((text) => text.split("\n").map(fieldsOf));
      const crates = cratesOf(messages);
      const tests = targets.flatMap((target) => resultsOf(target, crates));
      for (const [file, message] of unbuilt) tests.push({ file, outcome: "unloaded", message });
      return [{ runner: "cargo", tests, narrowed: messages.some(({ narrowed }) => narrowed) }];
    },
  };
}

function resultsOf({ program, label, tests, awaited, crash }: Target, crates: Map<string, string>): RawTest[] {
  if (awaited > 0 && crash === undefined) throw new Incomplete("cargo did not name all of its tests");
  const file = crates.get(program) ?? program.replace(/-[\da-f]{16}$/, "");
  // Doctests of one item differ only in their lines, which move. Their order does not.
  const lineOf = ({ name }: RawTest): number => Number(/\(line (\d+)\)/.exec(name ?? "")?.[1] ?? 0);
  const results: RawTest[] = [...tests.values()]
    .sort((a, b) => lineOf(a) - lineOf(b))
    .map((test) => ({ ...test, file, name: `${label} > ${test.name?.replace(/(?: -)? \(line \d+\)/, "")}` }));
  if (crash === undefined || (awaited === 0 && results.some(({ outcome }) => outcome === "failed"))) return results;
  return [...results, { file, name: label, outcome: "failed", message: `The test program crashed ${crash}` }];
}

/** The package of each test program and library. A compile error names only that, and hides all of its tests. */
function cratesOf(messages: Record<string, unknown>[]): Map<string, string> {
  const crates = new Map<string, string>();
  for (const { package_id, executable, target } of messages) {
    const id = textOf(package_id) ?? "";
    const name = (/#([\w-]+)@/.exec(id) ?? /^([\w-]+) /.exec(id) ?? /([\w-]+)#/.exec(id))?.[1];
    const program = textOf(executable) ?? textOf((target as { name?: unknown } | undefined)?.name);
    if (name && program && id.includes("path+")) crates.set(basename(program), crateName(name));
  }
  return crates;
}
