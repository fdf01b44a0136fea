import { WorkspaceError } from "../../../tools/workspace.js";

// Glob libraries compile to regular expressions, which "*a*a*a*a*a*a*a*b" keeps busy for hours. The model writes
// these globs, so they are matched directly, in time proportional to the glob's length times the path's.

export interface Glob {
  matches(path: string): boolean;
  /** Plain patterns, one of which every matching file's name fits; empty if there is no such list. */
  names: string[];
}

type Test<T> = ((item: T) => boolean) | "any run";

const MAX_LENGTH = 500;
const MAX_ALTERNATIVES = 64;

/** Takes `*`, `**`, `?`, `[a-z]`, `{a,b}` and a leading `!`. A glob without a slash applies at every depth. */
export function parseGlob(glob: string): Glob {
  if (glob.length > MAX_LENGTH) throw new WorkspaceError(`A glob may have at most ${MAX_LENGTH} characters.`);
  const isNegated = glob.startsWith("!");
  const patterns = expandBraces(isNegated ? glob.slice(1) : glob).map(segmentsOf);
  const tests = patterns.map((segments) => segments.flatMap(segmentTests));
  const names = patterns.map((segments) => segments.at(-1) ?? "");
  return {
    matches: (path) => tests.some((test) => matchesAll(test, path.split("/"))) !== isNegated,
    names: !isNegated && names.every((name) => /^[\w.*-]+$/.test(name) && !name.includes("**")) ? names : [],
  };
}

function expandBraces(glob: string): string[] {
  let patterns = [glob];
  for (;;) {
    const expanded = patterns.flatMap((pattern) => {
      const group = /\{([^{}]*)\}/.exec(pattern);
      if (!group) return [pattern];
      const [before, after] = [pattern.slice(0, group.index), pattern.slice(group.index + group[0].length)];
      return (group[1] ?? "").split(",").map((choice) => before + choice + after);
    });
    if (expanded[0] === patterns[0] && expanded.length === patterns.length) return patterns;
    patterns = [...new Set(expanded)];
    if (patterns.length > MAX_ALTERNATIVES) {
      throw new WorkspaceError(`A glob's braces may make at most ${MAX_ALTERNATIVES} alternatives.`);
    }
  }
}

function segmentsOf(pattern: string): string[] {
  const segments = pattern.split("/").filter((segment) => segment !== "" && segment !== ".");
  if (pattern.endsWith("/")) segments.push("**");
  return pattern.slice(0, -1).includes("/") ? segments : ["**", ...segments];
}

function segmentTests(segment: string, index: number, segments: string[]): Test<string>[] {
  if (segment === "**") return index === segments.length - 1 ? ["any run", () => true] : ["any run"];
  const tests = (segment.match(/\\.|\[[^\]]+\]|./gsu) ?? []).map(characterTest);
  // Frameworks name folders "[id]", and a model that types one means that folder.
  return [(name) => name === segment || matchesAll(tests, [...name])];
}

function characterTest(token: string): Test<string> {
  if (token === "*") return "any run";
  if (token === "?") return () => true;
  if (token.length > 2) return classTest(token.slice(1, -1));
  const literal = token.replace(/^\\(?=.)/s, "");
  return (character) => character === literal;
}

function classTest(body: string): Test<string> {
  const isNegated = /^[!^]/.test(body);
  const ranges = [...body.slice(isNegated ? 1 : 0).matchAll(/(.)(?:-(.))?/gsu)];
  return (character) => ranges.some(([, low = "", high = low]) => low <= character && character <= high) !== isNegated;
}

/** Only the latest wildcard ever needs to take more, which is what bounds the time. */
function matchesAll<T>(tests: readonly Test<T>[], items: readonly T[]): boolean {
  let [next, position, wildcard, wildcardEnd] = [0, 0, -1, 0];
  while (position < items.length) {
    const test = tests[next];
    if (test === "any run") [wildcard, wildcardEnd, next] = [next, position, next + 1];
    else if (test?.(items[position] as T)) [next, position] = [next + 1, position + 1];
    else if (wildcard >= 0) [next, position] = [wildcard + 1, ++wildcardEnd];
    else return false;
  }
  return tests.slice(next).every((test) => test === "any run");
}
