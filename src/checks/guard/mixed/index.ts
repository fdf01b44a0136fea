import { posix } from "node:path";
import { isMakefile } from "../paths.js";
import { isReachedScript } from "../reach.js";
import { mergeGradle, mergeMakefile, mergePom } from "./build-files.js";
import { mergePackageJson } from "./package-json.js";
import { mergeRust } from "./rust.js";
import { mergeSections } from "./sections.js";

/** Gives the final text with the original's checks in it: the very same text when those did not change. */
export type FileMerger = (original: string, final: string) => string;

const PYTHON_RUNNER = /^(?:tool[.:])?(?:pytest|coverage)\b|^tool$|^project\.entry-points\.pytest11/;
const PYTHON_TOOL = /^(?:tool[.:])?(ruff|mypy|pyright|flake8|pylint|black|poe|tox|hatch(?=\.envs)|pdm(?=\.scripts))\b/;
const CARGO_TESTS =
  /^(?:test|profile\.test)(?:\.|$)|^(?:lib|bin)\.(?:test|doctest|harness)$|^package\.autotests$|^workspace\.(?:default-members|exclude)$/;

/** How to merge a file that holds both the check and things a fix may change. Undefined for any other file. */
export function mergerFor(path: string, words: ReadonlySet<string>): FileMerger | undefined {
  const name = posix.basename(path);
  const sections = (isGuarded: (key: string) => boolean): FileMerger => {
    return (original, final) => mergeSections(original, final, isGuarded, name.endsWith(".toml"));
  };
  if (name === "package.json") {
    return (original, final) => mergePackageJson(original, final, (script) => isReachedScript(script, words));
  }
  if (["pyproject.toml", "setup.cfg", "tox.ini"].includes(name)) return sections((key) => isPythonCheck(key, words));
  if (name === "Cargo.toml") return sections((key) => CARGO_TESTS.test(key));
  if (name === "pnpm-workspace.yaml") return mergePnpmSettings;
  if (name === "go.mod") return mergeGoModule;
  if (name === "pom.xml") return mergePom;
  if (/\.gradle(?:\.kts)?$/.test(name)) return mergeGradle;
  if (isMakefile(path) && (words.has("make") || words.has("gmake"))) return mergeMakefile;
  return name.endsWith(".rs") ? mergeRust : undefined;
}

function isPythonCheck(key: string, words: ReadonlySet<string>): boolean {
  if (key.startsWith("testenv")) return words.has("tox") && !/\.(?:deps|extras)$/.test(key);
  return PYTHON_RUNNER.test(key) || words.has(PYTHON_TOOL.exec(key)?.[1] ?? "");
}

function mergePnpmSettings(original: string, final: string): string {
  const settings = (text: string): string => text.match(/^(?:scriptShell|nodeOptions):.*/gm)?.join() ?? "";
  return settings(original) === settings(final) ? final : original;
}

/** `ignore` takes packages out of `go test ./...`. */
function mergeGoModule(original: string, final: string): string {
  const directive = /^[ \t]*ignore(?:[ \t]*\([^)]*\)|[ \t].*)/gm;
  const [before, after] = [original, final].map((text) => text.match(directive)?.join("\n") ?? "");
  return before === after ? final : `${final.replace(directive, "")}\n${before}\n`;
}
