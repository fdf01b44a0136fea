// The one verdict, for runs, tasks, races, jobs, pull requests and `verify`. It has no I/O and no clock.
import { noProof } from "../../journal/result.js";
import type { Doubt, Proof } from "../contract.js";
import type { Evidence } from "./evidence.js";
import { fails } from "./outcomes.js";
import { type Comparison, compare, noTests, sortTests, type TestLists } from "./sort-tests.js";
import { hasWorseTests, showsWork, type Terms, weigh } from "./terms.js";
import { nameTests, testDoubts } from "./test-doubts.js";

export function judge({ checks, facts, doubts, isPartial }: Evidence, terms: Terms): Proof {
  if (checks.length === 0) return noProof();
  const sorted = checks.map((check) => {
    const comparison = compare(check, facts);
    return { comparison, lists: sortTests(comparison) };
  });
  const lists = joinLists(sorted.map((each) => each.lists));
  const found = sorted.flatMap(({ comparison, lists: own }) => {
    // Tests go missing when others fail, and there is no telling why.
    const isFailing = isPartial || hasWorseTests(own);
    return [
      ...(isFailing ? [] : testDoubts(comparison)),
      ...oldFailures(comparison, own),
      ...(showsWork(lists) ? [] : luckyPass(comparison)),
    ];
  });
  return weigh({ level: "unbroken", ...lists, doubts: [...found, ...doubts] }, terms);
}

export function joinLists(all: readonly TestLists[]): TestLists {
  const names = Object.keys(noTests()) as (keyof TestLists)[];
  return Object.fromEntries(
    names.map((name) => [name, [...new Set(all.flatMap((lists) => lists[name]))]]),
  ) as TestLists;
}

function oldFailures({ evidence }: Comparison, { oldFailures: about }: TestLists): Doubt[] {
  if (about.length === 0) return [];
  const { start, final, isTarget } = evidence;
  const check = `\`${final.command}\``;
  const how =
    start?.fingerprint === final.fingerprint ? "" : ", with other output. It names no tests, so more may have broken";
  const detail =
    about.join() === final.command
      ? `${check} failed at the start and still fails${how}.`
      : `Under ${check}, these tests failed at the start and still fail: ${nameTests(about)}.`;
  return [{ kind: isTarget ? "failing_check" : "old_failure", detail, about }];
}

/** A flaky test blocks nothing, unless its pass is all that there is to show. */
function luckyPass({ before, evidence, flaky }: Comparison): Doubt[] {
  const about = [...flaky].filter((id) => fails(before.get(id)));
  if (about.length === 0) return [];
  const what = about.join() === evidence.final.command ? `\`${about[0]}\`` : nameTests(about);
  const detail = `${what} failed at the start, and has both failed and passed on these very files. It is flaky, or the fix is outside the project's files.`;
  return [{ kind: "flaky_pass", detail, about }];
}
