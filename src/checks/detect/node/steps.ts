import { matchesGlob } from "../folders.js";
import type { Package } from "./package.js";

/** One command of a script. */
export interface ScriptCommand {
  words: string[];
  text: string;
  /** Where an earlier `cd` left it, from the package's folder. */
  cd?: string;
}

const MANAGER = /^(?:npm|pnpm|yarn|bun)$/;
const SCRIPT_RUNNER = /^(?:run-[sp]|npm-run-all2?|concurrently)$/;
const PREFIX = /^(?:\w+=.*|cross-env|env|npx|bunx|pnpx)$/;
/** With one of these, a script's name means that of other packages. */
export const ELSEWHERE =
  /^(?:-r|--recursive|recursive|-ws|--ws|--workspaces|workspaces?|-w|--workspace|-F|--filter|--prefix|-C|--cwd|--dir)(?:=|$)/;

/** What a script runs, with the package's other scripts that it calls written out. */
export function stepsOf(pkg: Package, script: string, seen = new Set<string>()): ScriptCommand[] {
  if (seen.has(script) || !pkg.scripts.has(script)) return [];
  seen.add(script);
  const own = split(pkg, pkg.scripts.get(script) ?? "", seen);
  return [...stepsOf(pkg, `pre${script}`, seen), ...own, ...stepsOf(pkg, `post${script}`, seen)];
}

function split(pkg: Package, line: string, seen: Set<string>): ScriptCommand[] {
  const commands: string[][] = [[]];
  for (const [token] of line.matchAll(/(?:"[^"]*"|'[^']*'|[^\s"'&|;()])+|[&|;]+|\)/g)) {
    if (token === ")") commands.push(["cd", ".."], []);
    else if (/^[&|;]/.test(token)) commands.push([]);
    else commands.at(-1)?.push(token.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"));
  }
  let cd: string | undefined;
  return commands.flatMap((all): ScriptCommand[] => {
    const start = all.findIndex((word) => !PREFIX.test(word));
    const words = start < 0 ? [] : all.slice(start);
    const [program = "", ...rest] = words;
    if (program === "cd") cd = /^(?:\.\.\/?|-)+$/.test(rest[0] ?? "") ? undefined : rest[0]?.replace(/^\.\.\//, "");
    if (program === "cd" || program === "") return [];
    const step = { words, text: words.join(" "), cd };
    if (cd) return [step];
    if (SCRIPT_RUNNER.test(program)) return rest.flatMap((word) => calledBy(pkg, word, seen));
    if (!MANAGER.test(program) || rest.some((word) => ELSEWHERE.test(word))) return [step];
    const name = rest.find((word) => !/^(?:-.*|run|run-script)$/.test(word)) ?? "";
    if (!pkg.scripts.has(name) || step.text.startsWith("bun test")) return [step];
    // What follows the name, such as --fix, goes to the script.
    const more = rest.slice(rest.indexOf(name) + 1).filter((word) => word !== "--");
    return stepsOf(pkg, name, seen).map((inner) => {
      const joined = [...inner.words, ...more];
      return { ...inner, words: joined, text: joined.join(" ") };
    });
  });
}

function calledBy(pkg: Package, word: string, seen: Set<string>): ScriptCommand[] {
  if (word.includes(" ")) return split(pkg, pkg.scripts.has(word.split(" ")[0] ?? "") ? `npm ${word}` : word, seen);
  const glob = word.replace(/^(?:npm|pnpm|yarn|bun):/, "");
  return [...pkg.scripts.keys()].filter((name) => matchesGlob(name, glob)).flatMap((name) => stepsOf(pkg, name, seen));
}
