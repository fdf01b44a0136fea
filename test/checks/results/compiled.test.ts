import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { writeFiles } from "../../support/folders.js";
import { installed, named, onPath, outcomes, project } from "./support.js";

const go = (name, body) => `package ${name}\nimport "testing"\n${body}\n`;
const GO = {
  "go.mod": "module sample\ngo 1.18\n",
  Makefile: "test:\n\tgo list ./sum > list\n\tgo test ./... > log\n",
  "sum/sum_test.go": go(
    "sum",
    `func TestAdds(t *testing.T) { t.Log("chatter"); t.Run("zero", func(t *testing.T) {}) }
    func TestCarries(t *testing.T) { t.Run("one", func(t *testing.T) { t.Error("the \\"carry\\" <was> lost\\\\n") }) }
    func TestOwn(t *testing.T) { t.Run("fine", func(t *testing.T) {}); t.Error("its own fault") }
    func TestOverflows(t *testing.T) { t.Skip() }`,
  ),
  "text/text_test.go": go("text", "func TestAdds(t *testing.T) {}"),
  "util/util_test.go": go("util", "func TestNew(t *testing.T) { Missing() }"),
};

describe.skipIf(!onPath("go"))("go (needs go)", () => {
  test.for(["go test ./...", "go test -json ./...", "make test"])("`%s` names each test", async (command) => {
    const run = await (await project(GO))(command);
    expect(outcomes(run)).toEqual({
      "sample/sum > TestAdds/zero": "passed",
      "sample/sum > TestCarries/one": "failed",
      "sample/sum > TestOwn/fine": "passed",
      "sample/sum > TestOwn": "failed",
      "sample/sum > TestOverflows": "skipped",
      "sample/text > TestAdds": "passed",
      "sample/util": "unloaded",
    });
    expect(new Set(run.tests.map(({ file }) => file))).toEqual(new Set(["sum", "text", "util"]));
    expect(run.output).toContain("its own fault");
    expect(run.output).not.toContain("chatter");
  });

  test("prints text as go does, and leaves go's other commands alone", async () => {
    const check = await project(GO);
    await check("make test");
    expect(readFileSync(join(check.root, "list"), "utf8")).toBe("sample/sum\n");
    expect(readFileSync(join(check.root, "log"), "utf8")).toContain('the "carry" <was> lost\\n\n');
  });

  test("runs only the tests that are asked for, and not from the cache", async () => {
    const check = await project(GO);
    const only = named(await check("go test ./sum"), "zero");
    await check("go test ./sum", { only });
    const run = await check("go test ./sum > log", { only });
    expect([run.narrowed, outcomes(run)]).toEqual([true, { "sample/sum > TestAdds/zero": "passed" }]);
    expect(readFileSync(join(check.root, "log"), "utf8")).not.toContain("cached");
  });

  test("fails the test that panics", async () => {
    const panics = go("sum", 'func TestPanics(t *testing.T) { t.Run("in", func(t *testing.T) { panic("boom") }) }');
    const run = await (await project({ ...GO, "sum/sum_test.go": panics }))("go test ./sum");
    expect(outcomes(run)).toMatchObject({ "sample/sum > TestPanics/in": "failed" });
    expect(run.output).toContain("panic: boom");
  });
});

const crate = (name) => `[package]\nname = "${name}"\nversion = "0.1.0"\nedition = "2021"\n`;
const RUST = {
  "Cargo.toml": '[workspace]\nmembers = ["a", "b"]\nresolver = "2"\n',
  "a/Cargo.toml": crate("my-sum"),
  "a/src/lib.rs": `/// \`\`\`
/// assert!(true);
/// \`\`\`
pub fn one() {}
#[test] fn adds() { println!("chatter"); }
#[test] fn carries() { panic!("the carry was lost"); }
#[test] #[ignore] fn overflows() {}
`,
  "a/tests/it.rs": "#[test] #[should_panic] fn trims() { panic!(); }",
  "b/Cargo.toml": crate("b"),
  "b/src/lib.rs": "",
  "b/tests/it.rs": "#[test] fn trims() {}",
};

describe.skipIf(!onPath("cargo"))("cargo (needs cargo)", () => {
  test("names each test of each crate, past a target that fails", async () => {
    const check = await project(RUST);
    for (const command of ["cargo test", "sh -c 'cargo test -q'", "cargo test -- --nocapture --test-threads=1"]) {
      const run = await check(command);
      expect(outcomes(run), command).toEqual({
        "my_sum > src/lib.rs > adds": "passed",
        "my_sum > src/lib.rs > carries": "failed",
        "my_sum > src/lib.rs > overflows": "skipped",
        "my_sum > tests/it.rs > trims": "passed",
        "my_sum > doc > a/src/lib.rs - one": "passed",
        "b > tests/it.rs > trims": "passed",
      });
      expect(run.output).toContain("the carry was lost");
    }
    const run = await check("cargo test", { only: named(await check("cargo test"), "adds") });
    expect([run.narrowed, outcomes(run)]).toEqual([true, { "my_sum > src/lib.rs > adds": "passed" }]);
  });

  test("names the crate that does not compile", async () => {
    const run = await (await project({ ...RUST, "a/tests/it.rs": "#[test] fn new() { missing(); }" }))("cargo test");
    expect(run.tests).toEqual([
      { id: "my_sum", file: "my_sum", outcome: "unloaded", message: expect.stringContaining("cannot find function") },
    ]);
  });

  test("nextest names each test, and no doctests are not no tests", async ({ skip }) => {
    skip(!installed("nextest/bin/cargo-nextest"), "needs cargo-nextest in TEST_RUNNERS");
    const check = await project(RUST, { bin: "nextest/bin" });
    const run = await check("cargo nextest run --retries 1");
    expect(outcomes(run)).toEqual({
      "my_sum > lib > adds": "passed",
      "my_sum > lib > carries": "failed",
      "my_sum > lib > overflows": "skipped",
      "my_sum > it > trims": "passed",
      "b > it > trims": "passed",
    });
    expect(run.output).toContain("the carry was lost");
    expect(outcomes(await check("cargo nextest run", { only: named(run, "adds") }))).toEqual({
      "my_sum > lib > adds": "passed",
    });
    writeFiles(check.root, { "a/src/lib.rs": "" });
    expect(await check("cargo nextest run && cargo test --doc")).toMatchObject({ passed: true, counts: { passed: 2 } });
  });
});
