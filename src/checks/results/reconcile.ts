import { createCounter, type Tally } from "../output/counts.js";
import { isFailure } from "./ids.js";
import { Incomplete, type RawTest, type Run } from "./run.js";

const squeezed = (name = ""): string => name.replace(/[^\p{L}\p{N}]/gu, "");
const leafOf = ({ name }: RawTest): string => squeezed(name?.split(/ > |::/).at(-1));

/** Empties the TAP and JUnit that only repeat tests which are known in another way. */
export function withoutRepeats(known: Run[], others: Run[]): Run[] {
  if (known.length === 0 || others.length === 0) return others;
  const tests = known.flatMap((run) => run.tests);
  const names = new Set(
    tests.flatMap((test) => [squeezed(test.name), leafOf(test), squeezed(test.name?.split(".").at(-1))]),
  );
  const knowsFailure = tests.some(isFailure);
  return others.map((run) => {
    const repeated = run.tests.filter((test) => names.has(leafOf(test)) || names.has(squeezed(test.name)));
    // Each format has its own name for a file that did not load, so failures are not compared.
    const isRepeat = repeated.length * 2 >= run.tests.filter((test) => !isFailure(test)).length;
    return !isRepeat || (!knowsFailure && run.tests.some(isFailure)) ? run : { ...run, tests: [] };
  });
}

/** Throws if the summaries in the output tell of tests that no run named. */
export function requireComplete(runs: Run[], printed: ReadonlyMap<string, Tally>): void {
  const echoed = createCounter("");
  for (const { echoes = [] } of runs)
    for (const echo of echoes) for (const line of echo.split("\n")) echoed.read(line.trimEnd());
  const ran = (tally?: Tally): number => (tally ? tally.counts.passed + tally.counts.failed - tally.notes.errors : 0);
  const runsOf = (runner?: string): Run[] => runs.filter((run) => run.runner === runner);
  const named = (runner?: string): number =>
    runsOf(runner).reduce(
      (sum, run) => sum + (run.counted ?? run.tests.filter(({ outcome }) => outcome !== "skipped").length),
      0,
    );
  const namesFailure = (runner?: string): boolean => runsOf(runner).some((run) => run.tests.some(isFailure));

  let spare = named(undefined);
  for (const [runner, tally] of printed) {
    const echo = echoed.byRunner().get(runner);
    spare -= Math.max(0, ran(tally) - ran(echo) - named(runner));
    const failed = tally.counts.failed - (echo?.counts.failed ?? 0);
    if (spare < 0 || (failed > 0 && !namesFailure(runner) && !namesFailure(undefined)))
      throw new Incomplete("The output counts tests that no runner named");
  }
}
