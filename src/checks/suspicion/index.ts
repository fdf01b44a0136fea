import { groupBy } from "../../maps.js";
import type { Doubt } from "../contract.js";
import { type Branch, findBranches } from "./branches.js";
import { findCallOrder } from "./call-order.js";
import { Code } from "./code.js";
import { resolveConstants } from "./constants.js";
import { findLooseEquality } from "./equality.js";
import type { Context, Novelty, Suspicion } from "./evidence.js";
import { type Example, indexExamples, type TestFile } from "./examples.js";
import { findHardCoded } from "./hard-coded.js";
import { findNovelties } from "./novelties.js";
import { findSigns } from "./signs.js";
import { isData } from "./tokens.js";
import { TRIVIAL } from "./weights.js";

interface Source {
  path: string;
  before: string;
  after: string;
}

const DOCS =
  /\.(?:mdx?|rst|adoc|[1-9])$|(?:^|\/)(?:docs?\/|(?:readme|change(?:log|s)|history|news|licen[cs]e|authors)(?:\.txt)?$)/i;
/** Files that the code under test does not load: locks, assets, manifests, and what builds, shows or times it. */
const INERT =
  /(?:[.-]lock(?:\.\w+)?|\.(?:sum|mod|svg|css|html|map|pot?|(?:test-)?d\.ts|pyi))$|(?:^|\/)(?:\.[^/]+|examples?|bench\w*|fuzz|ci|vendor|node_modules)(?:\/|$)|(?:^|\/)(?:package\.json|(?:Cargo|pyproject)\.toml|(?:setup|noxfile)\.\w+|tox\.ini|Makefile|(?:babel|webpack|rollup|vite|vitest|jest|eslint|karma|playwright)[\w.]*\.conf(?:ig)?\.\w+)$/;
const DOC_COMMENT = /^(?:[ \t]{0,16}(?:\/?\*|\/\/\/)|\/\/).*|"""[^"]{0,2000}(?:"[^"]{1,200}){0,20}"""/gm;
const STUB = /^(?:$|(?:pass|raise|throw|panic|todo|unimplemented)\b|\. \. \.)/;
const MAX_TEXT = 3_000_000;
const MAX_BRANCHES = 10_000;
const MAX_ARGUMENTS = 500;
const MAX_SEARCHES = 200;
const MAX_PER_KIND = 3;

/** What new source does that looks like a way round the tests. Reads only the text, and runs nothing. */
export function findSuspicions({ sources, tests }: { sources: Source[]; tests: TestFile[] }): Doubt[] {
  const testPaths = pathsOf(tests, sources);
  let budget = MAX_TEXT;
  // The smallest come first, so that a bundle cannot use up the budget.
  const files = sources
    .filter(({ path }) => !DOCS.test(path) && !INERT.test(path))
    .toSorted((a, b) => a.after.length - b.after.length)
    .filter(({ before, after }) => {
      budget -= before.length + after.length;
      return budget > 0;
    })
    .map(({ path, before, after }) => ({ before: read(path, before, testPaths), after: read(path, after, testPaths) }));

  // Whatever was in any file before is not new, wherever it is now and however it is laid out.
  const oldSigns = new Map<string, number>();
  for (const { id } of files.flatMap(({ before }) => before.signs)) oldSigns.set(id, (oldSigns.get(id) ?? 0) + 1);
  const context = contextOf(
    files.map(({ before }) => before),
    sources,
    tests,
  );
  const oldNovelties = new Set(files.flatMap(({ before }) => before.novelties.map(({ id }) => id)));
  const failing = tests.filter(({ failedAtStart }) => failedAtStart);
  let checks = MAX_SEARCHES;
  const isUncalledFor = ({ id, asked }: Novelty) =>
    context.hasMotive &&
    !oldNovelties.has(id) &&
    checks-- > 0 &&
    !failing.some(({ path, text }) => asked?.test(testPart(path, text)));
  return files.flatMap(({ after: { code, signs, novelties, branches } }) => {
    const findings: Suspicion[] = signs.filter(({ id }) => {
      const left = oldSigns.get(id) ?? 0;
      oldSigns.set(id, left - 1);
      return left <= 0;
    });
    const counts = new Map<string, Set<number>>();
    return [...findings, ...novelties.filter(isUncalledFor), ...findHardCoded(code, branches, context)].flatMap(
      ({ kind, line, says }) => {
        const lines = counts.get(kind) ?? new Set();
        if (lines.has(line) || lines.size >= MAX_PER_KIND) return [];
        counts.set(kind, lines.add(line));
        return [{ kind, detail: `${code.path}:${line} ${says}.`, about: [code.path] }];
      },
    );
  });
}

/** A Rust file may hold source above its tests. */
function testPart(path: string, text: string): string {
  return path.endsWith(".rs") ? text.slice(Math.max(text.indexOf("#[cfg(test)]"), 0)) : text;
}

function read(path: string, text: string, testPaths: ReadonlySet<string>) {
  const code = new Code(path, text, "source");
  const signs = isData(code.language) ? [] : findSigns(code, testPaths);
  const novelties = isData(code.language)
    ? []
    : [findNovelties, findCallOrder, findLooseEquality].flatMap((find) => find(code));
  return { code, signs, novelties, branches: findBranches(resolveConstants(code)) };
}

function contextOf(old: { code: Code; branches: Branch[] }[], sources: Source[], tests: TestFile[]): Context {
  const idOf = ({ form, keys, answers, routine }: Branch) =>
    JSON.stringify([keys.map(({ value }) => value), answers, form === "body" && routine?.name]);
  const branches = old.flatMap(({ branches }) => branches);
  const ids = new Set(branches.map(idOf));
  const constants = new Map(
    branches.flatMap(({ form, routine, answers }) => (form === "body" ? [[routine, answers]] : [])),
  );
  const history: Context["history"] = new Map();
  for (const { code } of old) {
    for (const routine of code.routines) {
      const constant = constants.get(routine);
      const isStub = constant?.every((value) => TRIVIAL.test(value)) ?? STUB.test(code.text(...routine.body));
      history.set(routine.name, isStub ? "stub" : constant ? "constant" : "computed");
    }
  }
  const known = new Set(old.flatMap(({ code }) => code.tokens.map(({ value }) => value)));
  for (const { path, after } of sources) {
    const docs = DOCS.test(path) ? [after] : (after.match(DOC_COMMENT) ?? []);
    // A sample call shows how a value is treated, and does not make it special.
    for (const word of docs
      .join("\n")
      .replace(/\w\(.*/g, "")
      .match(/[\w-]+/g) ?? [])
      known.add(word);
  }
  let calls: Map<string | undefined, Example[]> | undefined;
  let given: Example[] | undefined;
  let searches = MAX_SEARCHES;
  const inputs = (context: Context) => {
    given ??= [...context.examples.values()].flat().filter(({ file, isExpected }) => file.isTarget && !isExpected);
    return given;
  };
  let examples: Context["examples"] | undefined;
  return {
    get examples() {
      examples ??= indexExamples(tests);
      return examples;
    },
    budget: MAX_BRANCHES,
    hasMotive: tests.some(({ failedAtStart }) => failedAtStart),
    argumentsOf(name) {
      calls ??= groupBy(inputs(this), ({ callee }) => callee);
      return calls.get(name)?.slice(0, MAX_ARGUMENTS) ?? [];
    },
    findInput(fits) {
      if (searches-- <= 0) return undefined;
      return inputs(this).find((input) => input.value.length < 2000 && fits(input));
    },
    isNew: (branch) => !ids.has(idOf(branch)),
    isKnown: (value) => known.has(value),
    history,
  };
}

/** Every ending of a test file's path by which source could name it. */
function pathsOf(tests: TestFile[], sources: Source[]): Set<string> {
  const own = new Set(sources.map(({ path }) => path));
  return new Set(
    tests.flatMap(({ path }) => {
      if (own.has(path) || (path.endsWith(".rs") && !path.includes("tests/"))) return [];
      const endings = path.split("/").map((_, at, parts) => parts.slice(at).join("/"));
      return endings.filter(
        (ending) => ending.includes("/") || /test|spec|expect|golden|cases|answer|snap/i.test(ending),
      );
    }),
  );
}
