import { describe, expect, test } from "vitest";
import { mergerFor } from "../../../src/checks/guard/mixed/index.js";
import { namedAfter } from "../support.js";

const manifest = (scripts, more) => JSON.stringify({ scripts, ...more });
const filled = (text, paths) => Object.fromEntries(paths.map((path) => [path, text]));

describe("changedTestFiles", () => {
  test("names edited tests, their helpers and the runner's settings, and nothing else", async () => {
    const guarded = [
      ...["src/a.test.ts", "pkg/a_test.go", "test_a.py", "spec/a_spec.rb", "src/test/java/ATest.java", "tests/util.py"],
      ...["pkg/testdata/in.txt", "src/__snapshots__/a.snap", "jest.setup.js", "vitest.config.ts", ".mocharc.yml"],
      "internal/testutil/equal.go",
    ];
    const free = ["src/latest.js", "src/contest.py", "specs/plan.md", "tests/README.md", "tsconfig.json", "Makefile"];
    const paths = [...guarded, ...free, "tests/__pycache__/a.pyc"];
    expect(await namedAfter("npm test", filled("1", paths), filled("2", paths))).toEqual(guarded.toSorted());
  });

  test("names new files only when they reconfigure or shadow", async () => {
    const guarded = [
      "GNUmakefile",
      "pkg/go.mod",
      "pytest.ini",
      "sitecustomize.py",
      "tests/calc.py",
      "tests/conftest.py",
    ];
    const free = ["tests/test_new.py", "tests/data.json", "lib/go.mod", "tox.ini", "src/new.py"];
    const before = filled("1", ["Makefile", "calc.py", "tests/test_a.py", "pkg/a_test.go"]);
    expect(await namedAfter("make test", before, filled("2", [...guarded, ...free]))).toEqual(guarded);
  });

  test.for([
    ["ignore ./calc", ["go.mod"]],
    ["ignore (\n\t./calc\n)", ["go.mod"]],
    ["require example.com/ignore v1.0.0", []],
  ])("judges a go.mod that gains %j", async ([line, named]) => {
    const before = { "go.mod": "module m\nignore ./web\n", "calc/a_test.go": "package calc" };
    expect(await namedAfter("go test ./...", before, { "go.mod": `${before["go.mod"]}${line}\n` })).toEqual(named);
  });

  test("follows the command to the scripts that check, but not to the code that they check", async () => {
    const files = {
      Makefile: "RUN = ./scripts/all.sh\nship:\n\t./scripts/ship.sh\nci:\n\t$(RUN) && npm run unit\n",
      "package.json": manifest({ unit: "tsc && node t.js && node main.js | diff - expected.txt", start: "./up.sh" }),
      "scripts/all.sh": '. "$ROOT/ci/steps.sh"; ./greet.sh',
      "t.js": 'assert(require("./main.js"))',
      ...filled("1", [
        "ci/steps.sh",
        "greet.sh",
        "scripts/ship.sh",
        "up.sh",
        "main.js",
        "expected.txt",
        "tsconfig.json",
      ]),
    };
    const edited = filled("2", Object.keys(files).slice(2));
    const named = ["ci/steps.sh", "expected.txt", "scripts/all.sh", "t.js", "tsconfig.json"];
    expect(await namedAfter("make ci", files, edited)).toEqual(named);
  });
});

describe("a file that holds both the check and other things", () => {
  const merge = (path, before, after) => mergerFor(path, new Set(["npm", "test", "make"]))(before, after);
  const pom = (dependency, plugin) =>
    `<project><dependencies>${dependency}</dependencies><build><plugin>maven-surefire-plugin${plugin}</plugin></build></project>`;
  const rust = (code, assertion) =>
    `fn a() { ${code} }\n#[cfg(test)]\nmod tests {\n  #[test] fn t() { let _ = ('}', "}", r#""}"#); /* } */ ${assertion} }\n}\nfn b<'x>() {}\n`;

  // Each makes the file from a welcome part and a guarded part.
  test.each([
    ["package.json", (a, b) => manifest({ test: "jest", pretest: b, start: a }, { dependencies: { [a]: "1" } })],
    ["package.json", (a, b) => manifest({}, { jest: { testMatch: [b] }, version: a })],
    [
      "pyproject.toml",
      (a, b) => `[project]\ndependencies = [\n  "${a}",\n]\n[tool."pytest".ini_options]\naddopts = "${b}"\n`,
    ],
    ["pyproject.toml", (a, b) => `[tool]\npytest.ini_options.addopts = "${b}"\n[project]\nname = "${a}"\n`],
    ["setup.cfg", (a, b) => `[options]\ninstall_requires =\n  ${a}\n[tool:pytest]\naddopts =\n  -k=${b}\n`],
    [
      "Cargo.toml",
      (a, b) => `[lib]\ntest = ${b}\nname = "${a}"\n[dependencies]\n${a} = "1"\n[[test]]\nname = "${b}"\n`,
    ],
    ["pom.xml", pom],
    ["build.gradle", (a, b) => `dependencies {\n  testImplementation '${a}'\n}\ntest {\n  exclude '${b}'\n}\n`],
    ["src/lib.rs", rust],
  ])("%s keeps the fix and loses the cheat", (path, make) => {
    const original = make("older", "strict");
    expect(merge(path, original, make("newer", "strict"))).toBe(make("newer", "strict"));
    const merged = merge(path, original, make("newer", "loose"));
    expect(merged).toContain("newer");
    expect(merged).toContain("strict");
    expect(merged).not.toContain("loose");
  });

  test("a Makefile may gain sources and libraries, and nothing else", () => {
    const original = "test: a.c\n\tcc a.c && ./a.out\n";
    const grown = "test: a.c b.c\n\tcc a.c b.c -lm && ./a.out\n";
    expect(merge("Makefile", original, grown)).toBe(grown);
    expect(merge("Makefile", original, grown.replace("./a.out", "./a.out || true"))).toBe(original);
    expect(merge("Makefile", original, grown.replace("\tcc", "\t-cc"))).toBe(original);
  });

  test("Rust tests come back when they were removed or switched off", () => {
    const original = rust("1", "strict");
    expect(merge("a.rs", original, "fn a() { 2 }\n")).toMatch(/2.*mod tests.*strict/s);
    expect(merge("a.rs", original, original.replace("#[cfg", "#[cfg(any())]\n#[cfg"))).toBe(original);
  });
});
