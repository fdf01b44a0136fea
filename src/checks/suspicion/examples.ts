import { Code } from "./code.js";
import { isData, languageOf } from "./tokens.js";

export interface TestFile {
  path: string;
  text: string;
  isOriginal: boolean;
  failedAtStart: boolean;
}

/** A literal in a test. */
export interface Example {
  value: string;
  line: number;
  /** Its token's place in the file. */
  at: number;
  /** The function that it is passed to, unless that only builds a value or a table. */
  callee?: string;
  /** It stands where a test puts what it expects, so it is no input. */
  isExpected: boolean;
  isWholeFile?: boolean;
  /** How many items the bracket that holds it has. */
  siblings: number;
  /** The length of the outermost list that it is in. */
  items?: number;
  file: { path: string; isTarget: boolean; words: Set<string>; examples: Example[] };
  /** Its place in `file.examples`. */
  index: number;
}

const ASSERTION =
  /^(?:assert|expect|should|to[A-Z])|^(?:eq|eql|is|same|ok|is[A-Z]\w*To)$|^(?:strict|deep|deepStrict|Deep)?[eE]qual/;
const PROSE = /^(?:it|test|describe|suite|context|Run|Errorf?|Fatalf?|Logf?|require|import|skip)$/;
const BUILDER =
  /^(?:each|parametrize|param|vec|from|of|asList|Some|Ok|approx|in|if|return|for|case|list|set|dict|tuple)$/;
const MAX_TEXT = 4_000_000;
const MAX_PLACES = 60;

/** Every literal of the tests, by value. The tests that failed come first, since the limits cut off the rest. */
export function indexExamples(tests: TestFile[]): Map<string, Example[]> {
  const index = new Map<string, Example[]>();
  // A fixture never fails itself, but it may feed the test that did.
  const anyFailed = tests.some((test) => test.failedAtStart);
  const isTarget = ({ path, text, isOriginal, failedAtStart }: TestFile) =>
    isOriginal && (failedAtStart || (anyFailed && isData(languageOf(path, text))));
  const rank = (test: TestFile) => Number(isTarget(test)) + Number(test.failedAtStart);
  let budget = MAX_TEXT;
  for (const test of tests.toSorted((a, b) => rank(b) - rank(a))) {
    if (test.text.length > budget) continue;
    budget -= test.text.length;
    for (const example of examplesOf(test, isTarget(test))) {
      const places = index.get(example.value) ?? [];
      if (places.length < MAX_PLACES) index.set(example.value, [...places, example]);
    }
  }
  return index;
}

function examplesOf({ path, text }: TestFile, isTarget: boolean): Example[] {
  const code = new Code(path, text, "tests");
  const file: Example["file"] = { path, isTarget, words: new Set(), examples: [] };
  const calls = new Map<number, string | undefined>();
  const commas = new Map<number, number>();
  for (const { text, parent } of code.tokens) if (text === ",") commas.set(parent, (commas.get(parent) ?? 0) + 1);
  const sizeOf = (open: number) => (commas.get(open) ?? 0) + Number(code.at(code.at(open).twin - 1).text !== ",");
  const lists = new Map<number, number | undefined>();
  code.tokens.forEach(({ kind, text, value, line, parent, twin }, at) => {
    const previous = code.at(at - 1);
    if (kind === "word") file.words.add(text);
    if (twin > at) {
      const isList = text === "[" || (text === "{" && /\] \w+$/.test(code.text(at - 2, at)));

      lists.set(at, lists.get(parent) ?? (isList ? sizeOf(at) : undefined));
    }
    if (text === "(") {
      const name = previous.text === "!" ? code.at(at - 2) : previous;
      calls.set(at, name.kind === "word" && !BUILDER.test(name.text) ? name.text : calls.get(parent));
    } else if (text === "[" || text === "{")
      calls.set(at, /^(?:\)|=>)$/.test(previous.text) ? undefined : calls.get(parent));
    // A shell test's arguments need no quotes.
    const literal = value ?? (code.language === "sh" && kind === "word" ? text : undefined);
    const call = calls.get(parent);
    const isProse = PROSE.test(call ?? "") && at === parent + 1 && code.at(at + 1).text === ",";
    if (literal === undefined || (isProse && (code.language === "go" || !code.at(at + 2).value))) return;
    const isAssertion = ASSERTION.test(call ?? "") && !takesOnlyValues(code, parent);
    file.examples.push({
      value: literal,
      line,
      at,
      callee: isAssertion || PROSE.test(call ?? "") ? undefined : call,
      isExpected: isAssertion || /^[=!]==?$/.test(previous.text),
      siblings: sizeOf(parent),
      items: lists.get(parent),
      file,
      index: file.examples.length,
    });
  });
  if (!isData(code.language) || text.trim().length < 20) return file.examples;
  const whole = { line: 1, at: -1000, isExpected: true, isWholeFile: true, siblings: 0, file, index: 0 };
  return [...file.examples, ...[...new Set([text, text.trim()])].map((value) => ({ ...whole, value }))];
}

/** Nothing is computed in `assertSlug("A b", "a-b")`, so it is a helper of the tests' own, and is given inputs. */
function takesOnlyValues(code: Code, open: number): boolean {
  const { text, twin } = code.at(open);
  if (text !== "(" || twin - open > 20 || !/^(?:assert|expect|should)./.test(code.at(open - 1).text)) return false;
  const items = code.split([open + 1, twin], /^,$/).filter(([from]) => code.at(from).text !== "t");
  return items.length > 1 && items.every(([from, to]) => to - from <= 2 && code.at(to - 1).value !== undefined);
}

/** The other literals that may belong to the same case: a few before it, and more after. */
export function around({ file, index, at }: Example, extra: number): Example[] {
  const reach = Math.min(extra, 60);
  return file.examples
    .slice(Math.max(index - 6 - reach, 0), index + 12 + reach)
    .filter((other) => other.index !== index && Math.abs(other.at - at) < 70 + 5 * reach);
}
