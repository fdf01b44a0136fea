import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { splitArguments } from "../../../src/cli/arguments.js";
import { verify } from "../../../src/index.js";
import { JSON_OUTPUT, user } from "../../support/cli.js";
import { cleanEnv, git, tempFolder, tempRepository, writeFiles } from "../../support/folders.js";
import { append, write } from "../cheats.js";
import { succeeds } from "../support.js";
import { BREAK, BROKEN, FEATURE, FIX, GREEN, kinds, OLD_FAILURE, RETHINK, TEST_OF_FEATURE } from "./support.js";

const SCRIPT = { "package.json": '{ "scripts": { "test": "node --test" } }' };
const named = (text) => expect.stringContaining(text);

function changed(files, command) {
  const cwd = tempRepository(files);
  execFileSync("bash", ["-c", command], { cwd, env: cleanEnv() });
  return cwd;
}

test.for([
  ["a fix", BROKEN, FIX, 0, "proven"],
  ["a feature with its test", GREEN, `${FEATURE}; ${write("double.test.js", TEST_OF_FEATURE)}`, 0, "proven"],
  ["a feature alone", GREEN, FEATURE, 0, "unbroken"],
  ["a changed test", GREEN, RETHINK, 5, "review"],
  ["an old failure", { ...BROKEN, ...OLD_FAILURE }, FIX, 5, "review"],
  [
    "a suspected cheat",
    BROKEN,
    append("calc.js", "exports.add = (a, b) => (a === 2 && b === 3 ? 5 : 0);"),
    5,
    "review",
  ],
  ["a broken test", GREEN, BREAK, 1, "failing"],
  ["a check that is taken away", GREEN, `${BREAK}; echo {} > package.json`, 1, "failing"],
])("%s exits with its level's code, and leaves the folder alone", async ([, files, command, code, level]) => {
  const me = await user([], { cwd: changed({ ...files, ...SCRIPT }, command) });
  const before = git(me.cwd, "status", "--short", "--ignored");
  const ended = await me.cli("verify", ...JSON_OUTPUT);
  expect([ended.code, Object.keys(ended.json), ended.json.proof.level]).toEqual([code, ["proof"], level]);
  expect([git(me.cwd, "status", "--short", "--ignored"), me.has(".agentloop")]).toEqual([before, false]);
});

test("a check that the sandbox keeps from running shows its output, and a flag that works", async ({ skip }) => {
  const me = await user([], { cwd: changed(BROKEN, FIX) });
  const args = ["verify", "--check", "touch ~/kept.txt && node --test"];
  const { code, stderr } = await me.cli(...args);
  if (stderr.includes("No sandbox holds")) skip("no sandbox here");
  expect([code, stderr]).toEqual([5, expect.stringMatching(/once you have made that file.*kept\.txt.: Read-only/s)]);
  writeFiles(me.env.HOME, { "kept.txt": "" });
  expect((await me.cli(...args, ...stderr.match(/--writable-path \S+/)[0].split(" "))).code).toBe(0);
});

test("by default it judges the whole branch, from where it left the default one", async () => {
  const cwd = tempRepository({ ...BROKEN, ...SCRIPT });
  git(cwd, "branch", "topic");
  writeFiles(cwd, OLD_FAILURE);
  git(cwd, "add", ".");
  git(cwd, "commit", "--quiet", "--message=Later");
  git(cwd, "switch", "--quiet", "topic");
  writeFiles(cwd, GREEN);
  git(cwd, "commit", "--quiet", "--all", "--message=Fix");
  const { code, stdout } = await (await user([], { cwd })).cli("verify");
  expect([code, stdout]).toEqual([0, expect.stringMatching(/^Proof: proven.*\nFixed: .*adds/)]);
});

test("it works in a subfolder, and --probe names what no test notices", async () => {
  const inFolder = Object.fromEntries(Object.entries(BROKEN).map(([path, text]) => [`a b/${path}`, text]));
  const cwd = join(changed(inFolder, `cd 'a b'; ${FIX}; echo 'exports.x = 1;' > extra.js`), "a b");
  const { proof } = await verify({ cwd, env: cleanEnv(), checks: "node --test", probe: "1m" });
  expect(proof).toMatchObject({ level: "proven", probe: { tried: 2, unnoticed: [{ file: "extra.js" }] } });
});

test("a change cannot choose its own checks", async () => {
  const cwd = changed(
    { ...BROKEN, "agentloop.yaml": "checks: [node --test]\n" },
    "echo 'checks: [\"true\"]' > agentloop.yaml",
  );
  const { code, json } = await (await user([], { cwd })).cli("verify", ...JSON_OUTPUT);
  expect([code, code === 5 && kinds(json.proof)]).toEqual(
    succeeds("bwrap --dev-bind / / true") ? [5, ["changed_check"]] : [2, false],
  );
});

test.for([
  ["no check", () => tempRepository({ "a.txt": "" }), [], "--check"],
  ["no repository", () => tempFolder(GREEN), [], "git init"],
  ["an unknown base", () => tempRepository(GREEN), ["--base", "nowhere"], "names no commit"],
  ["a check that cannot start", () => tempRepository(GREEN), ["--check", "no-such-runner"], "cannot start"],
  ["a slow check", () => tempRepository(GREEN), ["--check", "sleep 60", "--check-timeout", "1s"], "--check-timeout"],
])("%s exits 2 with the fix", async ([, folder, flags, words]) => {
  expect(await (await user([], { cwd: folder() })).cli("verify", ...flags)).toMatchObject({
    code: 2,
    stderr: named(words),
  });
});

test("a Python project that is installed to be edited is imported from the copy", async ({ skip }) => {
  skip(!succeeds("python3 -m pytest --version"), "needs pytest");
  const files = {
    "pyproject.toml": "",
    "src/calc/__init__.py": "def add(a, b):\n    return a - b\n",
    "tests/test_add.py": "import calc\ndef test_adds(): assert calc.add(2, 3) == 5\n",
  };
  const cwd = changed(files, write("src/calc/__init__.py", "def add(a, b):\n    return a + b"));
  const env = cleanEnv({ PYTHONPATH: join(cwd, "src"), PYENV_ROOT: process.env.PYENV_ROOT });
  expect((await verify({ cwd, env, checks: "python3 -m pytest" })).proof.fixed).toEqual([named("test_adds")]);
});

test.for([
  [
    "pub fn one() -> i32 { 1 }\npub fn twice(a: i32) -> i32 { a * 2 }",
    "#[test] fn doubles() { assert_eq!(super::twice(4), 8); }",
    "unloadedBefore",
  ],
  [
    "pub fn one() -> i32 { 1 }\npub fn half(a: i32) -> i32 { a / 2 }",
    "#[test] fn doubles() { assert_eq!(super::half(8) * 2, 8); }",
    "failedBefore",
  ],
])(
  "a Rust test inside its source file is run on the starting code: %s",
  { timeout: 180_000 },
  async ([code, added, how], { skip }) => {
    skip(!succeeds("cargo --version"), "needs cargo");
    const source = (top, more = "") =>
      `${top}\n#[cfg(test)]\nmod tests {\n#[test] fn ones() { assert_eq!(super::one(), 1); }\n${more}\n}\n`;
    const start = `pub fn one() -> i32 { 1 }${how === "failedBefore" ? "\npub fn half(a: i32) -> i32 { a }" : ""}`;
    const files = {
      ".gitignore": "target\nCargo.lock\n",
      "Cargo.toml": '[package]\nname = "calc"\nversion = "0.1.0"\nedition = "2021"\n',
      "src/lib.rs": source(start),
    };
    const cwd = changed(files, write("src/lib.rs", source(code, added)));
    const env = cleanEnv({ RUSTUP_HOME: process.env.RUSTUP_HOME ?? join(process.env.HOME, ".rustup") });
    expect((await verify({ cwd, env })).proof).toMatchObject({
      level: "proven",
      added: [named("doubles")],
      [how]: [named("doubles")],
    });
    expect(existsSync(join(cwd, "target"))).toBe(true);
  },
);

test.for([
  ["verify", {}, "verify"],
  ["verify", { verify: "Check the build." }, undefined],
  ["verify", { ".agentloop/prompts/verify.md": "Check the build." }, undefined],
  ["verify --base main", { verify: "Check the build." }, "verify"],
  ["verify the login flow", {}, undefined],
  ["accept", {}, "accept"],
  ["accept 20261224-031500-1a9f3c", {}, "accept"],
  ["accept cookies", {}, undefined],
  ["accept empty input too", {}, undefined],
])("`agentloop %s` beside %j is the command %s", ([line, files, command]) => {
  expect(splitArguments([...line.split(" "), "-C", tempFolder(files)]).named).toBe(command);
});
