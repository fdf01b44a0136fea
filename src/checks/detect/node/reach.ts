import { filesLike, looksIn, matchesGlob, pathFrom } from "../folders.js";
import { quotedIn } from "../read.js";
import type { Tree } from "../tree.js";
import { isMember, type Package } from "./package.js";
import { ELSEWHERE, type ScriptCommand } from "./steps.js";

const ORCHESTRATOR = /(?:^| )(?:turbo|lerna|nx|wsrun|lage|moon|rush)(?: |$)/;
const SELECTS = /^(?:-w|--workspace|workspace|-F|--filter|--scope|--include|--projects|-p|--prefix|-C|--cwd|--dir)$/;
const REJECTS = /^(?:--exclude|--ignore)$/;
const RUNNER = /(?:^|[ /])(vitest|jest|mocha|ava|bun test|node(?= (?:\S+ )*--test(?: |$)))(?: |$)/;
const TAKES_VALUE =
  /^(?:-c|--config|-r|--require|--import|--loader|--(?:test-)?reporters?|--timeout|--env(?:ironment)?)$/;
const NARROWS = /^(?:--project|--selectProjects|--testPathPatterns?|--root|--rootDir)\b/;

/** Whether the step only starts a script of other packages. */
export function delegates({ words, text, cd }: ScriptCommand): boolean {
  if (ORCHESTRATOR.test(text)) return true;
  return /^(?:npm|pnpm|yarn|bun) /.test(text) && (cd !== undefined || words.some((word) => ELSEWHERE.test(word)));
}

/** Whether a step of `outer` starts that script of `inner`. */
export function startsScript(outer: Package, step: ScriptCommand, inner: Package, script: string): boolean {
  const words = step.words.flatMap((word) => (word.startsWith("-") ? word.split(/=(.*)/, 2) : word));
  if (!delegates(step) || !words.some((word) => word.split(",").includes(script))) return false;
  // These run only what changed, which may be nothing.
  if (words.some((word) => /^(?:affected|--affected|--since)$/.test(word))) return false;
  const path = pathFrom(outer.folder, inner.folder);
  if (step.cd) return matchesGlob(path, step.cd);

  const fits = (selector: string): boolean => {
    const bare = selector.replace(/^!|^\.\.\.|\.\.\.$/g, "").replace(/^\{([^,]*)\}$/, "$1");
    return bare === "*" || [inner.name, inner.name.replace(/^@.*\//, ""), path].some((it) => matchesGlob(it, bare));
  };
  const after = (flag: RegExp): string[] => words.filter((_, index) => flag.test(words[index - 1] ?? ""));
  // To `yarn workspaces foreach`, -p means parallel.
  const selectors = after(SELECTS).filter((word) => !word.startsWith("-") && word !== "run");
  const wanted = selectors.filter((word) => !word.startsWith("!"));
  if ([...after(REJECTS), ...selectors.filter((word) => word.startsWith("!"))].some(fits)) return false;
  const isListed = isMember(outer, inner);
  if (wanted.length === 0) return isListed;
  return wanted.some((word) => fits(word) && (isListed || !word.includes("*")));
}

export function runnerOf({ text }: ScriptCommand): string | undefined {
  return RUNNER.exec(text)?.[1];
}

/** Whether the step's own runner picks up the test files of `inner`. In doubt it does not: twice is better than never. */
export async function collects(tree: Tree, outer: Package, step: ScriptCommand, inner: Package): Promise<boolean> {
  const runner = runnerOf(step);
  if (!runner || delegates(step)) return false;
  const path = pathFrom(outer.folder, inner.folder);
  if (step.cd) return matchesGlob(path, step.cd);
  const words = step.words.slice(step.words.findIndex((word) => word.endsWith(runner.split(" ").at(-1) ?? "")) + 1);
  if (words.some((word) => NARROWS.test(word))) return false;
  const paths = words.filter((word, at) => !/^(?:-.*|run|\d+)$/.test(word) && !TAKES_VALUE.test(words[at - 1] ?? ""));
  if (paths.length > 0) return paths.some((pattern) => looksIn(pattern, path));
  if (runner === "mocha") return false;

  const config = await configOf(tree, outer, runner, words);
  const listed = (keys: string): string[] =>
    [...config.matchAll(new RegExp(`\\b(?:${keys})["']?\\s*:\\s*(\\[[^\\]]*|["'].*)`, "g"))].flatMap(([, list = ""]) =>
      quotedIn(list),
    );
  const excluded = [
    ...listed("exclude|testPathIgnorePatterns").filter((glob) => !glob.startsWith("**")),
    ...listed("projects").flatMap((glob) => (glob.startsWith("!") ? glob.slice(1) : [])),
  ];
  if (excluded.some((glob) => looksIn(glob, path))) return false;
  const limits = ["projects|workspace", "roots|rootDir|dir", "include|testMatch|files"].map(listed);
  const limit = limits.find((globs) => globs.length > 0);
  return limit ? limit.some((glob) => looksIn(glob, path)) : !/\b(?:projects|testRegex)\b/.test(config);
}

async function configOf(tree: Tree, { folder, manifest }: Package, runner: string, words: string[]): Promise<string> {
  const named = words.find((_, at) => /^(?:-c|--config)$/.test(words[at - 1] ?? ""));
  const [workspace] = runner === "vitest" ? filesLike(folder, /^vitest\.(?:workspace|projects)\./) : [];
  if (workspace) return `projects: ${/\[.*/s.exec(await tree.read(folder, workspace))?.[0]}`;
  const files = filesLike(folder, new RegExp(`^${runner === "vitest" ? "vite(?:st)?" : runner}\\.config\\.`));
  const text = await tree.read(folder, named?.replace(/^\.\//, "") ?? files.at(-1) ?? "");
  // What coverage includes says nothing about where the tests are.
  return (text || JSON.stringify(manifest[runner] ?? "")).replace(/\bcoverage: *\{[^}]*/g, "");
}
