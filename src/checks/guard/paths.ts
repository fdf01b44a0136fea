import { posix } from "node:path";

const NOT_THE_PROJECTS =
  /(?:^|\/)(?:node_modules|site-packages|\.venv|\.tox|__pycache__|\.pytest_cache|\.gradle)\/|(?:^|\/)target\/(?:debug|release|test-classes|classes|surefire-reports)\/|^vendor\/|\.(?:pyc|class|o|log)$/;
const TEST_CASE =
  /(?:^|[._-])(?:test|spec)\.[cm]?[jt]sx?$|^test-[^/]*\.[cm]?[jt]s$|^test_[^/]*\.(?:py|c|cc|cpp|rb|sh)$|_(?:test|spec)\.(?:py|go|rb|c|cc|cpp|exs|sh)$|^tests?\.(?:py|rs)$|[a-z0-9]Tests?\.(?:cs|php|swift)$|\.bats$/;
const TEST_FOLDER = /(?:^|\/)(?:tests?|__tests__|e2e|test[-_]?(?:utils?|helpers?|support))\/|(?:^|\/)src\/\w+Test\//i;
const DATA_FOLDER = /(?:^|\/)(?:testdata|test[-_]data|__fixtures__|__snapshots__|__mocks__)\/|^fixtures\//;
const HELPER = /\.(?:snap|golden)$|^(?:setup-?tests|(?:jest|vitest|mocha|test)[._-]?(?:setup|utils?|helpers?))\.\w+$/i;

/** Files that a runner loads unasked, so that a new one changes the check as much as an edit does. */
const SETTINGS =
  /^(?:(?:vitest|jest|ava|playwright)\.(?:config|workspace|projects)\.\w+|\.mocharc\.\w+|mocha\.opts|\.taprc|\.c8rc(?:\.json)?|\.nycrc(?:\.\w+)?|node\.config\.json|\.npmrc|\.yarnrc(?:\.yml)?|bunfig\.toml|conftest\.py|\.?pytest\.(?:ini|toml)|(?:site|user)customize\.py|\.coveragerc|go\.work|junit-platform\.properties|\.rspec|phpunit\.xml(?:\.dist)?)$/;
const SETTINGS_PATH =
  /(?:^|\/)(?:\.cargo\/config(?:\.toml)?|\.config\/nextest\.toml|\.mvn\/(?:maven\.config|jvm\.config|extensions\.xml)|[^/]+\.dist-info\/entry_points\.txt)$/;
/** Python looks in the project before it looks for the real one. */
const RUNNER_MODULE = /^(?:(?:src|tests?)\/)?(?:_?pytest|unittest|pluggy)(?:\.py$|\/__(?:init|main)__\.py$)/;

/** Files that define a check only when it runs the program. */
const SETTINGS_OF: Readonly<Record<string, RegExp>> = {
  vitest: /^vite\.config\.\w+$/,
  tsc: /^tsconfig[\w.-]*\.json$/,
  eslint: /^(?:eslint\.config\.\w+|\.eslintrc(?:\.\w+)?|\.eslintignore)$/,
  biome: /^biome\.jsonc?$/,
  prettier: /^(?:prettier\.config\.\w+|\.prettierrc(?:\.\w+)?|\.prettierignore)$/,
  turbo: /^turbo\.jsonc?$/,
  ruff: /^\.?ruff\.toml$/,
  mypy: /^\.?mypy\.ini$/,
  pyright: /^pyrightconfig\.json$/,
  flake8: /^\.flake8$/,
  nox: /^noxfile\.py$/,
  "golangci-lint": /^\.golangci\.\w+$/,
  clippy: /^\.?clippy\.toml$/,
  just: /^\.?[Jj]ustfile$/,
  task: /^[Tt]askfile\.ya?ml$/,
  mvnw: /^mvnw$/,
  gradlew: /^gradlew$/,
};

/** Dependencies and build output, which a project without a .gitignore has in its checkpoints. */
export function isGenerated(path: string): boolean {
  return NOT_THE_PROJECTS.test(path);
}

/** A file that a runner finds and runs by itself. */
export function isTestCase(path: string): boolean {
  if (DATA_FOLDER.test(path) || /(?:^|\/)fixtures\//.test(path)) return false;
  const byPlace =
    /(?:^|\/)tests\/[^/]+\.rs$|(?:^|\/)(?:test|__tests__)\/[^/]+\.[cm]?[jt]sx?$|(?:^|\/)src\/test\/(?:.*\/)?(?:Test\w*|\w*(?:Tests?|IT|Spec))\.(?:java|kt|groovy|scala)$/;
  return TEST_CASE.test(posix.basename(path)) || byPlace.test(path);
}

/** Tests, and their helpers, fixtures and snapshots. */
export function isTestFile(path: string): boolean {
  if (isTestCase(path) || DATA_FOLDER.test(path) || HELPER.test(posix.basename(path))) return true;
  // A spec folder as often holds requirements and API descriptions.
  if (/^specs?\/.*\.(?:[cm]?[jt]sx?|rb|py)$/.test(path)) return true;
  return TEST_FOLDER.test(path) && !/\/readme(?:\.\w+)?$/i.test(path);
}

export function isRunnerSettings(path: string, words: ReadonlySet<string>): boolean {
  const name = posix.basename(path);
  if (SETTINGS.test(name) || SETTINGS_PATH.test(path) || RUNNER_MODULE.test(path)) return true;
  return Object.entries(SETTINGS_OF).some(([program, file]) => words.has(program) && file.test(name));
}

export function isMakefile(path: string): boolean {
  return /^(?:GNUmakefile|[Mm]akefile|.+\.mk)$/.test(posix.basename(path));
}

/** The folders that hold these paths, with those above them, down from the root, which is "". */
export function foldersOf(paths: Iterable<string>): Set<string> {
  const folders = new Set([""]);
  for (const path of paths) {
    for (let end = path.indexOf("/"); end > 0; end = path.indexOf("/", end + 1)) folders.add(path.slice(0, end));
  }
  return folders;
}
