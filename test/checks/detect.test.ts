import { execFileSync } from "node:child_process";
import { chmodSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { detectChecks, detectLinters, joinChecks } from "../../src/checks/detect/index.js";
import { tempFolder, writeFiles } from "../support/folders.js";

const detectCheck = async (root, env) => joinChecks(await detectChecks(root, env));
const PROGRAM = "#!/bin/sh\n";
const script = (test, more) => ({ "package.json": JSON.stringify({ scripts: { test }, ...more }) });
const placeholder = script('echo "Error: no test specified" && exit 1');
const python = { "tests/unit/test_a.py": "" };

test.each([
  ["npm test", script("jest")],
  ["npm test", { "package.json": `\uFEFF${script("jest")["package.json"]}\r\n` }],
  ["pnpm test", { ...script("jest"), "pnpm-lock.yaml": "" }],
  ["yarn test", { ...script("jest", { packageManager: "yarn@4.1.0" }), "package-lock.json": "" }],
  ["bun run test", { ...script("vitest"), "bun.lock": "" }],
  ["bun test", { "package.json": "{}", "bun.lock": "", "a.test.ts": "" }],
  [undefined, placeholder],
  [undefined, { "package.json": "{ not json" }],
  ["go test -v ./...", { ...placeholder, "go.mod": "" }],
  ["cargo test --no-fail-fast", { "Cargo.toml": "" }],
  ["mvn -B test", { "pom.xml": "" }],
  ["./mvnw -B test", { "pom.xml": "", mvnw: PROGRAM }],
  ["gradle test", { "build.gradle.kts": "" }],
  ["sh gradlew test", { "settings.gradle": "", gradlew: "" }],
  ["python3 -m pytest", python],
  ["python3 -m pytest", { "pyproject.toml": "[tool.pytest.ini_options]", "uv.lock": "" }],
  ["pytest", { ...python, "bin/pytest": PROGRAM }],
  [".venv/bin/python -m pytest", { ...python, ".venv/bin/pytest": PROGRAM }],
  ["uv run python -m pytest", { ...python, "uv.lock": "", "bin/uv": PROGRAM }],
  ["poetry run python -m pytest", { ...python, "poetry.lock": "", "bin/poetry": PROGRAM }],
  ["make test", { Makefile: "all:\r\n\tcc\r\nlint test: all\r\n\t./t\r\n" }],
  ["make check", { Makefile: "test := 1\ncheck:\n\t./t\n" }],
  [undefined, { Makefile: ".PHONY: test\nall:\n" }],
  [undefined, {}],
])("finds %s in %j", async (command, files) => {
  const root = tempFolder({ ".git/HEAD": "", ...files });
  for (const path of Object.keys(files)) if (files[path] === PROGRAM) chmodSync(join(root, path), 0o755);
  expect(await detectCheck(root, { PATH: join(root, "bin") })).toBe(command);
});

test("takes the package manager of the monorepo around the package", async () => {
  const root = tempFolder({ "pnpm-lock.yaml": "", "packages/a/package.json": script("jest")["package.json"] });
  expect(await detectCheck(join(root, "packages/a"), {})).toBe("pnpm test");
});

const TOOLS =
  "npm pnpm yarn bun cargo go mvn gradle python3 pytest deno bundle php mix swift dotnet cmake make ruff mypy";
const pkg = (test, more) => script(test, more)["package.json"];
const crate = (at) => ({ [`${at}/Cargo.toml`]: "[package]\n", [`${at}/src/lib.rs`]: "#[test]\nfn a() {}\n" });
const goModule = (at) => ({ [`${at}/go.mod`]: "", [`${at}/a_test.go`]: "" });
const UNITTEST = "import unittest\nclass A(unittest.TestCase):\n    def test_a(self): pass\n";
const CARGO = "cargo test --no-fail-fast";
const GO = "go test -v ./...";
const PYTEST = "python3 -m pytest";

function withPrograms(files) {
  const root = tempFolder(files);
  for (const path of Object.keys(files)) if (files[path] === PROGRAM) chmodSync(join(root, path), 0o755);
  return root;
}

function project(files, without = "") {
  const tools = TOOLS.split(" ").filter((tool) => tool !== without);
  const PATH = withPrograms(Object.fromEntries(tools.map((tool) => [tool, PROGRAM])));
  return [withPrograms({ ".git/HEAD": "", ...files }), { PATH }];
}

async function detect(files, without) {
  const { found, leftOut } = await detectChecks(...project(files, without));
  return { commands: found.map(({ command }) => command), keys: found.map(({ key }) => key), leftOut };
}

const LAYOUTS = [
  [
    "a Cargo workspace, and crates outside it",
    {
      "Cargo.toml":
        '[workspace]\nmembers = [\n  "crates/*", # all\n]\nexclude = ["tool"]\n[dependencies]\nb = { path = "b" }\n',
      ...crate("crates/a"),
      ...crate("b"),
      ...crate("tool"),
      "fuzz/Cargo.toml": "[workspace]\n",
    },
    ["cargo test --workspace --no-fail-fast", `cd tool && ${CARGO}`],
  ],
  ["Rust beside Python", { ...crate("."), ...python }, [CARGO, PYTEST]],
  ["Rust with no tests beside Python", { "Cargo.toml": "", "src/lib.rs": "", ...python }, [PYTEST]],
  ["nested Go modules", { ...goModule("."), ...goModule("v2"), "tools/go.mod": "" }, [GO, `cd v2 && ${GO}`]],
  [
    "go.work, and a module that it does not use",
    { "go.work": "use (\n\t./a // x\n\t// ./c\n)\nuse ./b\n", ...goModule("a"), ...goModule("b"), ...goModule("c") },
    ["go test -v $(go list -m -f '{{.Path}}/...')", `cd c && GOWORK=off ${GO}`],
  ],
  [
    "Maven modules",
    {
      "pom.xml": "<module>a</module><!-- <module>b</module> -->",
      "a/pom.xml": "",
      "a/src/test/A.java": "",
      "b/pom.xml": "",
      "b/src/test/B.java": "",
    },
    ["mvn -B test", "cd b && mvn -B test"],
  ],
  ["Gradle modules", { "settings.gradle": "", "a/build.gradle": "", "a/src/test/A.java": "" }, ["gradle test"]],
  [
    "a pnpm workspace with no root script",
    { "pnpm-workspace.yaml": "packages:\n  - 'packages/*'\n", "packages/demo/package.json": pkg("jest") },
    ["cd packages/demo && pnpm test"],
  ],
  [
    "Python projects in each other",
    { "pyproject.toml": "", ...python, "lib/pyproject.toml": "", "lib/tests/test_b.py": "" },
    [`${PYTEST} --ignore=lib`, `cd lib && ${PYTEST}`],
  ],
  [
    "testpaths that reach a project inside",
    { "pytest.ini": "[pytest]\ntestpaths =\n  lib/tests\n", "lib/setup.py": "", "lib/tests/test_b.py": "" },
    [PYTEST],
  ],
  [
    "a workspace's environment",
    { ".venv/bin/pytest": PROGRAM, "api/pyproject.toml": "", "api/tests/test_a.py": "" },
    ["cd api && ../.venv/bin/python -m pytest"],
  ],
  ["Django", { "site/manage.py": "import django", "site/a/tests.py": UNITTEST }, ["cd site && python3 manage.py test"]],
  ["Django with pytest", { "manage.py": "import django", "pytest.ini": "", "a/test_a.py": UNITTEST }, [PYTEST]],
  ["Deno", { "deno.json": '{"workspace":["a"]}', "a/deno.json": "{}", "a/a_test.ts": "" }, ["deno test -A"]],
  ["a Deno task", { "deno.jsonc": '// x\n{"tasks":{"test":"deno test"}}' }, ["deno task test"]],
  ["RSpec", { Gemfile: "", "spec/a/a_spec.rb": "" }, ["bundle exec rspec"]],
  ["Minitest", { Gemfile: "", Rakefile: "", "test/a_test.rb": "" }, ["bundle exec rake test"]],
  ["PHPUnit", { "composer.json": "{}", "phpunit.xml.dist": "" }, ["vendor/bin/phpunit"]],
  [
    "a mix umbrella",
    { "mix.exs": 'apps_path: "apps"', "apps/a/mix.exs": "", "apps/a/test/a_test.exs": "" },
    ["mix test"],
  ],
  ["Swift", { "Package.swift": ".testTarget(" }, ["swift test"]],
  [
    "a solution, and a test project outside it",
    { "A.sln": '"tests\\A\\A.csproj"', "tests/A/A.csproj": '"xunit"', "tests/B/B.Tests.csproj": "", "C/C.csproj": "" },
    ["dotnet test A.sln", "cd tests/B && dotnet test B.Tests.csproj"],
  ],
  [
    "CMake",
    { "CMakeLists.txt": "include(CTest)\n", "a/CMakeLists.txt": "enable_testing()\n" },
    [expect.stringMatching(/^build=\$\(mktemp -d\).* ctest /)],
  ],
  ["a Makefile beside a runner", { ...goModule("."), Makefile: "test:\n" }, [GO]],
  [
    "ignored, hidden and installed folders",
    {
      ".gitignore": "/out/\ngen*\n!general\n",
      ...goModule("out"),
      ...goModule("a/generated"),
      ...goModule("a/out"),
      ...goModule("general"),
      ...goModule(".cache"),
      ...goModule("node_modules/a"),
    },
    [`cd general && ${GO}`, `cd a/out && ${GO}`],
  ],
];

test.each(LAYOUTS)("covers %s, also with BOM and CRLF", async (_name, files, commands) => {
  const fromWindows = Object.entries(files).map(([path, text]) => [
    path,
    text === PROGRAM ? text : `\uFEFF${text.replaceAll("\n", "\r\n")}`,
  ]);
  expect(await detect(files)).toMatchObject({ commands, leftOut: [] });
  expect(await detect(Object.fromEntries(fromWindows))).toMatchObject({ commands, leftOut: [] });
});

test.each([
  ["npm test --workspaces --if-present", ""],
  ["pnpm -r test", ""],
  ["yarn workspaces foreach -A -p run test", ""],
  ["turbo run build test", ""],
  ["npm run all", ""],
  ["vitest run", "b"],
  ["vitest run src", "a b"],
  ["vitest run", "a b", { "vitest.config.ts": 'test: { include: ["src/**/*.test.ts"] }' }],
  ["vitest run", "b", { "vitest.config.ts": 'test: { projects: ["packages/*"] }' }],
  ["mocha", "a b"],
  ["npm run build --workspaces && mocha", "a b"],
  ["pnpm --filter @x/a test", "b"],
  ["pnpm -r --filter=!@x/a test", "a"],
  ["npm test -w packages/b", "a"],
  ["cd packages/a && npm test", "b"],
  ["nx affected -t test", "a b"],
])("beside the root script `%s`, these members run: %s", async (root, members, files = {}) => {
  const { keys } = await detect({
    "package.json": JSON.stringify({ workspaces: ["packages/*"], scripts: { test: root, all: "lerna run test" } }),
    "packages/a/package.json": pkg("vitest run", { name: "@x/a" }),
    "packages/b/package.json": pkg("jest", { name: "@x/b" }),
    ...files,
  });
  expect(keys).toEqual(["node:.", ...(members.match(/\w/g) ?? []).map((name) => `node:packages/${name}`)]);
});

test("takes unittest only where pytest is absent and not needed", async () => {
  const commandsOf = async (files, without) => (await detect(files, without)).commands;
  const files = { "tests/test_a.py": UNITTEST };
  expect(await commandsOf(files)).toEqual([PYTEST]);
  expect(await commandsOf(files, "pytest")).toEqual(["python3 -m unittest discover -v -s tests"]);
  expect(await commandsOf({ ...files, "tests/__init__.py": "" }, "pytest")).toEqual([
    "python3 -m unittest discover -v",
  ]);
  expect(await commandsOf({ ...files, "tests/test_b.py": "def test_b(): pass" }, "pytest")).toEqual([PYTEST]);
  expect(await commandsOf({ ...files, "tests/test_b.py": "class TestB:" }, "pytest")).toEqual([PYTEST]);
});

test.each([
  [/`cd a && cargo test.*cargo is not on PATH/, crate("a")],
  [/`cd a && npm test`.*Run `npm install`/, { "a/package.json": pkg("jest", { devDependencies: { absent: "1" } }) }],
  [/`cd a && npm test`.*browser/, { ...script("npm test -w a"), "a/package.json": pkg("playwright test") }],
  [/`npm run e2e`.*browser/, { "package.json": '{"scripts":{"e2e":"cypress run"}}' }],
  [/no test script/, { "a/package.json": "{}", "a/a.test.js": "" }],
  [/of examples\/a are not run.*`cd examples\/a && go test/, { ...goModule("examples/a"), "examples/b/go.mod": "" }],
  [/of test\/app are not run.*fixtures/, { "test/app/package.json": pkg("jest") }],
  [/does not list it/, { "Cargo.toml": "[workspace]\n", ...crate("a") }],
  [/`make test` is not run/, { Makefile: "test:\n" }],
  [/too large to search a\/a/, goModule(`${"a/".repeat(22)}b`)],
])("says %s", async (sentence, files) => {
  const { keys, leftOut } = await detect({ ...goModule("api"), ...files }, "cargo");
  expect([keys, leftOut]).toEqual([["go:api"], [expect.stringMatching(sentence)]]);
});

test("with too many projects it keeps each language, and names the rest", async () => {
  const modules = Array.from({ length: 45 }, (_, index) => goModule(`m${index + 10}`));
  const { keys, leftOut } = await detect(Object.assign({ "z/tests/test_a.py": "" }, ...modules));
  expect([keys.length, keys.at(-1)]).toEqual([40, "python:z"]);
  expect(leftOut).toEqual([expect.stringContaining("m49, m50, m51 and 3 more are not run")]);
});

test("keys stay as the project grows, and links are not followed", async () => {
  const [root, env] = project(crate("."));
  const keys = async () => (await detectChecks(root, env)).found.map(({ key }) => key);
  expect(await keys()).toEqual(["rust:."]);
  writeFiles(root, { "Cargo.toml": '[workspace]\nmembers = ["a"]', ...crate("a"), "api/tests/test_a.py": "" });
  const outside = tempFolder({ ...goModule("."), ...script("jest") });
  symlinkSync(outside, join(root, "linked"));
  symlinkSync(join(outside, "package.json"), join(root, "package.json"));
  expect(await keys()).toEqual(["rust:.", "python:api"]);
});

test("the joined line runs each command in its folder, whatever that is called", async () => {
  const names = ["-a", "it's $(b) c"];
  const [root, env] = project(Object.assign({}, ...names.map(goModule)));
  writeFiles(env.PATH, { go: '#!/bin/sh\necho "$PWD"\n' });
  const printed = execFileSync("/bin/sh", ["-c", await detectCheck(root, env)], { cwd: root, env, encoding: "utf8" });
  expect(printed.match(/[^/\n]+$/gm)).toEqual(names);
});

const scripts = (all, more) => JSON.stringify({ scripts: all, ...more });

test.each([
  [["npm run lint", "npm run typecheck"], { "package.json": scripts({ lint: "eslint .", typecheck: "tsc --noEmit" }) }],
  [["npm run lint:check"], { "package.json": scripts({ lint: "biome check --write", "lint:check": "biome check" }) }],
  [[], { "package.json": scripts({ lint: "npm run js -- --fix", js: "eslint .", types: "tsc" }) }],
  [[], { "package.json": scripts({ lint: "pnpm -r lint" }), "a/package.json": scripts({ lint: "prettier -w ." }) }],
  [["cd a && ruff check --no-fix", "cd a && mypy ."], { "a/pyproject.toml": "[tool.ruff.lint]\n[tool.mypy]\n" }],
  [["mypy"], { "mypy.ini": "[mypy]\nstrict = True\nfiles = src\n" }],
  [[".venv/bin/pyright"], { "pyrightconfig.json": "{}", ".venv/bin/pyright": PROGRAM }],
  [["go vet ./..."], { ...goModule("."), ...goModule("examples/a") }],
  [["cargo clippy --workspace -- -D warnings"], { "Cargo.toml": "[workspace.lints.clippy]\n" }],
  [[], { ...crate("."), "pyproject.toml": "" }],
])("offers %j for %j", async (linters, files) => {
  expect(await detectLinters(...project(files))).toEqual(linters);
});
