// Breaks the product on purpose, one fault of mutations/*.txt at a time, and sees that the named tests notice.
// Usage: node test/trials/mutations.mjs [WORDS...]. With words, only faults whose table or name holds one are tried.
import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { readFaults } from "./faults.mjs";

const root = fileURLToPath(new URL("../..", import.meta.url));
/** The faults go into a copy, so that a kill cannot leave one in the source. */
const copy = join(root, ".mutated");
const COPIED =
  "dist examples providers scripts src system-prompts test tools package.json tsconfig.json vitest.config.js";

/** Even a broken guard meets only an empty home and temporary folders. */
function node(...args) {
  const env = { PATH: process.env.PATH, HOME: mkdtempSync(join(tmpdir(), "agentloop-mutated-")) };
  const result = spawnSync(process.execPath, args, { cwd: copy, env, encoding: "utf8" });
  rmSync(env.HOME, { recursive: true, force: true });
  return result;
}

/** The tests that ran, of those in `files` with one of `titles` in their names. It stops at the first that fails. */
function runTests(files, titles) {
  const report = join(copy, "report.json");
  const pattern = titles.map((title = "") => title.replace(/[^\w ]/g, "\\$&")).join("|");
  const flags = ["--bail=1", "--maxWorkers=1", "--experimental.fsModuleCache", "-t", pattern];
  rmSync(report, { force: true });
  node("node_modules/vitest/vitest.mjs", "run", ...files, ...flags, "--reporter=json", `--outputFile=${report}`);
  return JSON.parse(readFileSync(report, "utf8"))
    .testResults.flatMap(({ name, assertionResults }) => assertionResults.map((result) => ({ ...result, file: name })))
    .filter(({ status }) => status === "passed" || status === "failed");
}

const failureIn = (results) => results.find(({ status }) => status === "failed");

const startsCli = (name) =>
  /support\/(?:cli|terminal|team)\.|spawnCli/.test(readFileSync(join(copy, `${name}.test.ts`), "utf8"));

function runBroken(fault, source) {
  const needsBundle = fault.tests.split(" ").some(startsCli);
  writeFileSync(join(copy, fault.path), source);
  if (needsBundle) {
    const { status, stderr } = node(
      "--input-type=module",
      "-e",
      'await (await import("./scripts/bundle.mjs")).bundle()',
    );
    if (status !== 0) throw new Error(`"${fault.name}" does not build:\n${stderr}`);
  }
  const results = runTests(fault.tests.split(" "), [fault.title]);
  for (const path of needsBundle ? [fault.path, "dist"] : [fault.path])
    cpSync(join(pristine, path), join(copy, path), { recursive: true });
  return results;
}

function judge(fault) {
  const pieces = readFileSync(join(pristine, fault.path), "utf8").split(fault.from);
  if (pieces.length !== 2) return ["STALE", `${fault.path} holds its text ${pieces.length - 1} times`];
  const results = runBroken(fault, pieces.join(fault.to));
  const failure = failureIn(results);
  if (!failure) return results.length > 0 ? ["MISSED", `${results.length} tests passed`] : ["STALE", "no test ran"];
  return ["caught", failure.title, failure];
}

const words = process.argv.slice(2);
const faults = readFaults().filter(
  ({ table, name }) => words.length === 0 || words.some((word) => table === word || name.includes(word)),
);
const pristine = join(copy, ".pristine");
rmSync(copy, { recursive: true, force: true });
for (const name of COPIED.split(" ")) {
  for (const folder of [copy, pristine]) cpSync(join(root, name), join(folder, name), { recursive: true });
}
symlinkSync(join(root, "node_modules"), join(copy, "node_modules"));

const catchers = [];
for (const fault of faults) {
  const [verdict, detail, catcher] = judge(fault);
  if (catcher) catchers.push(catcher);
  console.log(`${verdict.padEnd(8)}${fault.table}: ${fault.name} (${detail.slice(0, 80)})`);
}
// A test that fails anyway proves nothing.
const all = (key) => [...new Set(catchers.map((catcher) => catcher[key]))];
const unbroken = catchers.length > 0 ? runTests(all("file"), all("fullName")) : [];
const isSound = ({ fullName }) => unbroken.some((test) => test.fullName === fullName && test.status === "passed");
const caught = catchers.filter(isSound).length;
if (failureIn(unbroken)) console.log(`This fails without any fault: ${failureIn(unbroken).fullName}`);
rmSync(copy, { recursive: true });
console.log(`${caught} of ${faults.length} faults were caught.`);
process.exitCode = faults.length > 0 && caught === faults.length ? 0 : 1;
