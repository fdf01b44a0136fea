import { groupBy } from "../../maps.js";
import { formatList, plural } from "../../units.js";
import type { Detected, TestSuite } from "./contract.js";
import { upFrom } from "./folders.js";
import { commandOf } from "./shell.js";
import { FOREIGN, TEST_FOLDER } from "./tree.js";

const MOST_CHECKS = 40;
const MOST_SENTENCES = 20;

/** The folder of examples, fixtures or others' code that the project lies in. */
export function foreignHome({ folder, isMember, ecosystem }: Pick<TestSuite, "folder" | "isMember" | "ecosystem">) {
  const named = (isMember ? folder.above : upFrom(folder)).findLast(({ name }) => FOREIGN.test(name));
  // A project inside a folder of tests is their input, except in .NET, where tests are projects.
  if (named || isMember || ecosystem === "dotnet") return named;
  return folder.above.findLast(({ name }) => TEST_FOLDER.test(name));
}

/** Decides which suites run, and says why the others do not. */
export function choose(suites: readonly TestSuite[]): Detected {
  const own = suites.filter((suite) => !foreignHome(suite));
  const tested = own.filter(({ isEmpty }) => !isEmpty);
  const possible = tested.filter(({ refusal }) => !refusal);
  const plain = possible.filter(({ needsBrowser }) => !needsBrowser);
  // With nothing that can run, a check that says what to install helps more than none.
  const choices = [
    plain.filter(({ lacks }) => !lacks),
    plain,
    possible,
    own.filter(({ folder, refusal }) => folder.path === "." && !refusal).slice(0, 1),
  ];
  const chosen = choices.find((each) => each.length > 0) ?? [];
  const fitting = new Set(interleaved(chosen).slice(0, MOST_CHECKS));
  const surplus = chosen.filter((suite) => !fitting.has(suite));

  const isChosen = new Set(chosen);
  const reasons = [...describeSurplus(surplus), ...tested.filter((it) => !isChosen.has(it)).map(describe)];
  const leftOut = [...reasons, ...describeForeign(suites)];
  const unsaid = leftOut.splice(MOST_SENTENCES).length;
  if (unsaid > 0) leftOut.push(`${plural(unsaid, "more set")} of tests not run. Start in a subfolder to see them.`);
  const found = chosen
    .filter((suite) => fitting.has(suite))
    .map((suite) => ({ command: commandOf(suite), key: `${suite.ecosystem}:${suite.folder.path}` }));
  return { found, leftOut };
}

/** One of each ecosystem in turn, so that many packages do not push out the only back end. */
function interleaved(suites: readonly TestSuite[]): TestSuite[] {
  const counts = new Map<string, number>();
  const turns = suites.map((suite) => {
    const turn = counts.get(suite.ecosystem) ?? 0;
    counts.set(suite.ecosystem, turn + 1);
    return { suite, turn };
  });
  return turns.sort((a, b) => a.turn - b.turn).map(({ suite }) => suite);
}

function describe(suite: TestSuite): string {
  const browser = suite.needsBrowser ? "it needs a browser and a server. Add it with --check" : undefined;
  const reason = suite.refusal ?? browser ?? suite.lacks;
  return `\`${commandOf(suite)}\` is not run: ${reason}.`;
}

function describeSurplus(suites: readonly TestSuite[]): string[] {
  const [first] = suites;
  if (!first) return [];
  return [`The tests of ${pathsOf(suites)} are not run: there are over ${MOST_CHECKS} projects. ${howToAdd(first)}`];
}

function describeForeign(suites: readonly TestSuite[]): string[] {
  const foreign = suites.filter((suite) => foreignHome(suite) && !suite.isEmpty && !suite.refusal);
  return [...groupBy(foreign, foreignHome).values()].map(
    (group) =>
      `The tests of ${pathsOf(group)} are not run: they look like examples, fixtures or vendored code. ${howToAdd(group[0] as TestSuite)}`,
  );
}

function pathsOf(suites: readonly TestSuite[]): string {
  return formatList([...new Set(suites.map(({ folder }) => folder.path))], 3);
}

function howToAdd(suite: TestSuite): string {
  return `Add any with --check, as in \`${commandOf(suite)}\`.`;
}
