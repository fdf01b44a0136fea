import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { keyVariablesOf, SERVICES } from "../../../providers/services.js";
import { type Env, firstSet } from "../../../providers/setup.js";
import { detectChecks, detectLinters } from "../../checks/detect/index.js";
import { openTaskSource } from "../../tasks/source.js";

const LANGUAGES: Record<string, RegExp> = {
  TypeScript: /^tsconfig\.json$/,
  JavaScript: /^package\.json$/,
  Python: /^(?:pyproject\.toml|requirements\.txt|.*\.py)$/,
  Rust: /^Cargo\.toml$/,
  Go: /^go\.(?:mod|work)$/,
  Java: /^(?:pom\.xml|build\.gradle(?:\.kts)?)$/,
  Ruby: /^Gemfile$/,
  PHP: /^composer\.json$/,
  Elixir: /^mix\.exs$/,
  "C#": /\.(?:csproj|sln)$/,
  Swift: /^Package\.swift$/,
  "C or C++": /^(?:CMakeLists\.txt|meson\.build)$/,
};
const TASK_LISTS = `.ralph/fix_plan.md .ralph/@fix_plan.md prd.json scripts/ralph/prd.json TODO.md tasks.md PLAN.md
  IMPLEMENTATION_PLAN.md .beads/issues.jsonl docs/tasks specs/*/tasks.md docs/plans/*.md`.split(/\s+/);
const PROMPTS = [".ralph/PROMPT.md", "PROMPT.md", ".brr/prompts/*.md"];
const WORKFLOWS = [".brr/workflows/*.yaml", "*.rings.toml", "ralph.yml"];
const MOST_MATCHES = 20;

export interface ProjectSurvey {
  languages: string[];
  /** The first of `checks`. */
  check: string | null;
  checks: string[];
  /** Why some tests are not among the checks. */
  leftOut: string[];
  linters: string[];
  /** The names of the variables that are set, never their values. */
  keys: string[];
  /** Those with work left. */
  taskLists: { path: string; open: number }[];
  prompts: string[];
  workflows: string[];
}

/** What the project and the environment hold. `namedLists` are looked at before the usual places. */
export async function survey(root: string, env: Env, namedLists: readonly string[]): Promise<ProjectSurvey> {
  const names = await readdir(root);
  const languages = Object.keys(LANGUAGES).filter((language) => names.some((name) => LANGUAGES[language]?.test(name)));
  const keys = Object.values(SERVICES)
    .flatMap(keyVariablesOf)
    .flatMap((variables) => firstSet(env, variables)?.name ?? []);
  const taskLists: ProjectSurvey["taskLists"] = [];
  for (const path of await findAll(root, [...namedLists, ...TASK_LISTS])) {
    // A file with a list's name that cannot be read as one is simply not a list.
    const list = await openTaskSource(join(root, path), root)
      .read()
      .catch(() => undefined);
    const open = list?.tasks.filter(({ done, optional }) => !done && !optional).length;
    if (open) taskLists.push({ path, open });
  }
  const { found, leftOut } = await detectChecks(root, env);
  const checks = found.map(({ command }) => command);
  return {
    languages: languages.filter((language) => language !== "JavaScript" || !languages.includes("TypeScript")),
    check: checks[0] ?? null,
    checks,
    leftOut,
    linters: await detectLinters(root, env),
    keys: [...new Set(keys)],
    taskLists,
    prompts: await findAll(root, PROMPTS),
    workflows: await findAll(root, WORKFLOWS),
  };
}

async function findAll(root: string, patterns: readonly string[]): Promise<string[]> {
  const found = await Promise.all(patterns.map((pattern) => find(root, "", pattern.split("/"))));
  return [...new Set(found.flat())];
}

/** Follows the names that are there, in any letter case, so no pattern leads out of the project. */
async function find(root: string, path: string, [part, ...rest]: readonly string[]): Promise<string[]> {
  if (part === undefined) return [path];
  if (part === "" || part === ".") return find(root, path, rest);
  const wanted = part.toLowerCase();
  const fits = (name: string): boolean => (wanted.startsWith("*") ? name.endsWith(wanted.slice(1)) : name === wanted);
  const names = (await readdir(join(root, path)).catch(() => [])).filter((name) => fits(name.toLowerCase()));
  const kept = names.sort().slice(-MOST_MATCHES);
  return (await Promise.all(kept.map((name) => find(root, join(path, name), rest)))).flat();
}
