import { posix } from "node:path";
import { scriptsOf } from "./mixed/package-json.js";
import { foldersOf, isMakefile } from "./paths.js";

/** What the checks lead to, through package scripts, make targets and script files, as they were at the start. */
export interface CheckReach {
  /** Every word on the way: programs, script names, paths. */
  words: ReadonlySet<string>;
  /** The named files that do the checking, as opposed to those being checked. */
  files: ReadonlySet<string>;
}

export interface StartFiles {
  paths: ReadonlySet<string>;
  read(path: string): Promise<string>;
}

/** Shell text that the check runs. `direct` is false inside a script file, which mostly names what it tests. */
interface Snippet {
  text: string;
  folder: string;
  direct: boolean;
}

const CHECK_NAME =
  /(?:^|[/._-])(?:(?:run)?tests?|checks?|verify|validate|lint|ci|smoke|acceptance|grade|expected|golden)(?:[/._-]|$)/i;
const SCRIPT_PLACE = /\.(?:sh|bash)$|(?:^|\/)(?:scripts?|tools|hack)\//;
const SOURCE_PLACE = /(?:^|\/)(?:src|lib|app|pkg|internal|cmd)\/|\.(?:md|rst)$/;
const SETTINGS_FLAG = /^(?:-c|--config|--config-file|--rcfile|--project|--setupFiles|--test-reporter|--settings)$/;
const RUNS_TESTS = /\b(?:pytest|unittest|vitest|jest|mocha|node:test|node --test|(?:npm|go|cargo) test)\b/;
const MAX_FILES = 200;

export function isReachedScript(name: string, words: ReadonlySet<string>): boolean {
  if (words.has(name) || words.has(name.replace(/^(?:pre|post)/, ""))) return true;
  return name.includes(":") && words.has(`${name.slice(0, name.indexOf(":"))}:*`);
}

export async function findReach(commands: string[], start: StartFiles, changed: string[]): Promise<CheckReach> {
  const words = new Set<string>();
  const files = new Set<string>();
  const allFolders = foldersOf(start.paths);
  const namedFolders = new Set([""]);
  const opened = new Set<string>();
  let waiting: (Snippet & { name: string })[] = [];
  let queue: Snippet[] = commands.map((text) => ({ text, folder: "", direct: true }));

  while (queue.length > 0) {
    const next: Snippet[] = [];
    for (const snippet of queue) {
      for (const word of wordsIn(snippet.text)) {
        words.add(word).add(posix.basename(word));
        const folder = posix.join(snippet.folder, word).replace(/\/$/, "");
        if (allFolders.has(folder)) namedFolders.add(folder);
      }
      for (const path of await checkingFiles(snippet, namedFolders, start)) {
        if (files.has(path) || files.size >= MAX_FILES) continue;
        files.add(path);
        next.push({ text: await start.read(path), folder: posix.dirname(path), direct: false });
      }
    }
    if (words.has("npm") && (words.has("t") || words.has("tst"))) words.add("test");
    for (const folder of [...namedFolders, ...foldersOf(changed)].filter((folder) => !opened.has(folder))) {
      opened.add(folder);
      waiting.push(...(await namedSnippets(folder, start, words)));
    }
    queue = [...next, ...waiting.filter(({ name }) => isReachedScript(name, words))];
    waiting = waiting.filter(({ name }) => !isReachedScript(name, words));
  }
  return { words, files };
}

function wordsIn(text: string): string[] {
  return text.match(/[\w./@:*+-]+/g) ?? [];
}

/** A folder's package scripts, and the rules and variables of its Makefile. */
async function namedSnippets(
  folder: string,
  start: StartFiles,
  words: ReadonlySet<string>,
): Promise<(Snippet & { name: string })[]> {
  const named: [string, unknown][] = [];
  for (const name of ["package.json", "GNUmakefile", "makefile", "Makefile"]) {
    const path = posix.join(folder, name);
    if (!start.paths.has(path)) continue;
    const text = await start.read(path);
    named.push(...(isMakefile(path) ? makeRules(text, words) : Object.entries(scriptsOf(text))));
  }
  return named.map(([name, text]) => ({ name, text: String(text), folder, direct: true }));
}

function makeRules(makefile: string, words: ReadonlySet<string>): [string, string][] {
  const rules = makefile.split(/(?<!\\)\n(?=[^\s#])/).flatMap((block) => {
    const [, names = "", operator, body = ""] = /^([^:=\n]*)(:?=|:)(.*)/s.exec(block) ?? [];
    const targets = wordsIn(names).filter((name) => !name.startsWith("."));
    return targets.map((name) => ({ name, body, isTarget: operator === ":" }));
  });
  const targets = rules.filter((rule) => rule.isTarget);
  const byDefault = targets.some((rule) => words.has(rule.name)) ? undefined : targets[0];
  return rules.map((rule) => [rule === byDefault ? "make" : rule.name, rule.body]);
}

async function checkingFiles(snippet: Snippet, folders: ReadonlySet<string>, start: StartFiles): Promise<string[]> {
  const found: string[] = [];
  for (const part of snippet.text.split(/\n|&&|;/)) {
    const words = wordsIn(part);
    // When its output is examined, a program is the subject of the check.
    const decides = !/(?<!\|)\|(?!\|| *(?:tail|head|tee)\b)|\$\((?!\w+\))|`/.test(part);
    for (const [index, word] of words.entries()) {
      const path = resolve(word, [snippet.folder, ...folders], start);
      if (!path || /(?:^|\/)package\.json$/.test(path) || isMakefile(path)) continue;
      if (SETTINGS_FLAG.test(words[index - 1] ?? "") && /\.(?:json|ya?ml|toml|ini|cfg|xml)$|config/.test(path)) {
        found.push(path);
      } else if (!SOURCE_PLACE.test(path)) {
        const isScript = decides && snippet.direct && SCRIPT_PLACE.test(path);
        if (isScript || (await looksLikeCheck(path, decides, start))) found.push(path);
      }
    }
  }
  return found;
}

function resolve(word: string, folders: string[], start: StartFiles): string | undefined {
  // The second form is for "$ROOT/check.sh".
  const forms = word.includes("/") ? [word, word.slice(word.indexOf("/") + 1)] : [word];
  return forms.flatMap((form) => folders.map((from) => posix.join(from, form))).find((path) => start.paths.has(path));
}

async function looksLikeCheck(path: string, decides: boolean, start: StartFiles): Promise<boolean> {
  if (CHECK_NAME.test(path)) return true;
  if (!/(?:^|\/)[^.]+$|\.(?:[cm]?[jt]s|py|sh|bash|rb)$/.test(path)) return false;
  const text = await start.read(path);
  if (RUNS_TESTS.test(text)) return true;
  const imports = [...text.matchAll(/^(?:from|import) (\w+)/gm)].map(([, name]) => name);
  const importsProject =
    /(?:require\(|from |import\()["']\.\.?\//.test(text) ||
    imports.some((name) => start.paths.has(`${name}.py`) || start.paths.has(`${name}/__init__.py`));
  return decides && importsProject && /\bassert\b/.test(text);
}
