// How often a claim makes the suite run, and whether its verdict takes time and memory in proportion to the tests.
//   npm run build && [BEFORE=path/to/an/older/cli.cjs] node test/bench/proof.mjs
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { CLI, calling, shell } from "../support/process.mjs";

const GAUGE = new URL("gauge.mjs", import.meta.url).href;
const scratch = realpathSync(mkdtempSync(join(tmpdir(), "agentloop-bench-")));
let missed = false;

function play(cli, files, check, change, more = []) {
  const cwd = mkdtempSync(join(scratch, "project-"));
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    writeFileSync(join(cwd, path), content);
  }
  const [replies, GAUGE_FILE, log] = ["replies.json", "gauge.json", "log/runs"].map((name) => join(scratch, name));
  mkdirSync(dirname(log), { recursive: true });
  writeFileSync(log, "");
  writeFileSync(replies, JSON.stringify([calling(shell(change)), "DONE"]));
  const RUSTUP_HOME = process.env.RUSTUP_HOME ?? join(homedir(), ".rustup");
  const env = { PATH: process.env.PATH, HOME: scratch, RUSTUP_HOME, GAUGE_FILE, LOG: log };
  const flags = ["--provider", "replay", "--model", replies, "--writable-path", dirname(log), "--max-iterations", "1"];
  const args = ["--import", GAUGE, cli, "-p", "work", "--check", check, "--output-format", "json", ...flags, ...more];
  const { stdout } = spawnSync(process.execPath, args, { cwd, env, encoding: "utf8", maxBuffer: 2 ** 28 });
  const lines = readFileSync(log, "utf8").split("\n").slice(0, -1);
  return { result: JSON.parse(stdout), lines, ...JSON.parse(readFileSync(GAUGE_FILE, "utf8")) };
}

const test = (name, call, value) =>
  `require("node:test")("${name}", () => require("assert").equal(require("./calc.js").${call}, ${value}));\n`;
const project = (operator) => ({
  "calc.js": `exports.add = (a, b) => a ${operator} b;\nexports.neg = (a) => -a;\n`,
  "add.test.js": test("adds", "add(2, 3)", 5),
  "neg.test.js": test("negates", "neg(4)", -4),
});
const FIX = "sed -i.old 's/a - b/a + b/' calc.js && rm calc.js.old";
const FEATURE = "echo 'exports.double = (a) => a * 2;' >> calc.js";
const BREAK = "echo 'exports.neg = (a) => a;' >> calc.js";
const NEW_TEST = `echo '${test("doubles", "double(4)", 8)}'`;
const BYSTANDER = 'require("node:test")("stands by", () => require("fs").appendFileSync(process.env.LOG, "whole\\n"));';
const CHANGES = {
  "A fix": [project("-"), FIX],
  "A fix, and a new test file": [project("-"), `${FIX}; ${FEATURE}; ${NEW_TEST} > double.test.js`],
  "A feature, and a new test file": [project("+"), `${FEATURE}; ${NEW_TEST} > double.test.js`],
  "A feature, and a test in an old file": [project("+"), `${FEATURE}; ${NEW_TEST} >> add.test.js`],
  "A broken test": [project("+"), BREAK],
  "A changed test": [project("+"), `${BREAK}; echo '${test("negates", "neg(4)", 4)}' > neg.test.js`],
};

console.log("Whole runs of the suite, and runs of just the tests in question");
for (const [name, [files, change]] of Object.entries(CHANGES)) {
  const runs = (cli) => {
    const { lines } = play(
      cli,
      { ...files, "bystander.test.js": BYSTANDER },
      'echo any >> "$LOG"; node --test',
      change,
    );
    const count = (word) => lines.filter((line) => line === word).length;
    return { whole: count("whole"), part: count("any") - count("whole") };
  };
  const [now, before] = [runs(CLI), process.env.BEFORE && runs(process.env.BEFORE)];
  missed ||= Boolean(before) && now.whole > before.whole + 1;
  console.log(`  ${name}: ${now.whole} and ${now.part}${before ? ` (before: ${before.whole})` : ""}`);
}

if (spawnSync("cargo", ["--version"]).status === 0) {
  const crate = (name, more = "") => `[package]\nname = "${name}"\nversion = "0.1.0"\nedition = "2021"\n${more}`;
  // Outside the project, as a dependency from a registry is.
  const dependency = join(scratch, "dependency");
  mkdirSync(join(dependency, "src"), { recursive: true });
  writeFileSync(join(dependency, "Cargo.toml"), crate("dependency"));
  writeFileSync(join(dependency, "src/lib.rs"), "");
  const files = {
    ".gitignore": "target\nCargo.lock\n",
    "Cargo.toml": crate("calc", `[dependencies]\ndependency = { path = "${dependency}" }\n`),
    "src/lib.rs": "pub fn one() -> i32 { 1 }\n",
    "tests/calc.rs": "#[test]\nfn one() { assert_eq!(calc::one(), 1); }\n",
  };
  const change = `echo 'pub fn twice(a: i32) -> i32 { a * 2 }' >> src/lib.rs
    echo '#[test] fn twice() { assert_eq!(calc::twice(4), 8); }' >> tests/calc.rs`;
  const check = 'cargo test --no-run 2>> "$LOG"; cargo test';
  const builds = (cli) => play(cli, files, check, change).lines.filter((line) => line.includes("Compiling dependency"));
  const [now, before] = [builds(CLI).length, process.env.BEFORE && builds(process.env.BEFORE).length];
  missed ||= now !== 1;
  console.log(`Builds of a Cargo dependency: ${now}${before ? ` (before: ${before})` : ""}`);
} else console.log("Builds of a Cargo dependency: not measured, since cargo is not installed");

// A script prints TAP, so that the time is the runtime's. Half of the tests are fixed, and a tenth more are added.
const SUITE = `const fs = require("fs");
const count = fs.readdirSync("tests").reduce((sum, name) => sum + Number(fs.readFileSync("tests/" + name, "utf8")), 0);
const isOk = (index) => index % 2 === 0 || fs.existsSync("fix.txt");
const lines = Array.from({ length: count }, (_, index) => (isOk(index) ? "ok " : "not ok ") + (index + 1) + " - case " + index);
process.stdout.write(["TAP version 13", "1.." + count, ...lines, ""].join("\\n"));
process.exitCode = fs.existsSync("fix.txt") ? 0 : 1;`;
const [empty, small, large] = [20, 5000, 50_000].map((count) => {
  const files = { "run-tests.js": SUITE, "tests/old.txt": String(count) };
  const used = play(CLI, files, "node run-tests.js", `touch fix.txt; echo ${count / 10} > tests/new.txt`);
  const { level, fixed, added } = used.result.proof;
  missed ||= level !== "proven" || fixed.length !== count / 2 || added.length !== count / 10;
  console.log(
    `${count} tests: ${Math.round(used.cpuMs)} ms of CPU, ${used.peakMb} MB; ${fixed.length} fixed, ${added.length} added`,
  );
  return used;
});
for (const name of ["cpuMs", "peakMb"]) {
  const growth = (large[name] - empty[name]) / Math.max(1, small[name] - empty[name]);
  missed ||= growth > 12;
  console.log(`${name}, beyond that of 20 tests: ${growth.toFixed(1)} times as much for 10 times the tests`);
}
rmSync(scratch, { recursive: true, force: true });
process.exitCode = missed ? 1 : 0;
