// What runCheck itself spends on 5,000 and on 50,000 results, in each format. Exits 1 if it grows out of proportion.
import { execFileSync } from "node:child_process";
import { mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const SIZES = [5000, 50_000];
/** Ten times the tests, and half as much again for noise. */
const MAX_GROWTH = 15;
/** The heap grows in steps, so a smaller figure than this says nothing. */
const MIN_MB = 8;

const WHY = "the carry was lost";
const fails = (n) => n % 10 === 0;
const each = (size, line) => Array.from({ length: size }, (_, n) => line(n)).join("\n");
const toHooks = (name) => `cp input "$PYTHONPATH/reports/${name}"`;
const goEvent = (n, fields) => JSON.stringify({ Package: `sample/p${n % 100}`, Test: `TestCase${n}`, ...fields });

/** For each format, a command that stands in for the runner, and what the runner would give. */
const FORMATS = {
  "Node and Python hooks": [
    toHooks("1.jsonl"),
    (size) =>
      `${each(size, (n) => JSON.stringify({ file: `t/${n % 100}.py`, name: `case ${n}`, outcome: fails(n) ? "failed" : "passed", message: WHY }))}\n{"runner":"pytest"}`,
  ],
  go: [
    toHooks("1.go"),
    (size) =>
      `${each(size, (n) => [{ Action: "run" }, { Action: "output", Output: WHY }, { Action: fails(n) ? "fail" : "pass" }].map((fields) => goEvent(n, fields)).join("\n"))}\n{"Ended":true}`,
  ],
  cargo: [
    "cat input",
    (size) =>
      `   Doc-tests sample\nrunning ${size} tests\n${each(size, (n) => `test case_${n} ... ${fails(n) ? "FAILED" : "ok"}`)}`,
  ],
  TAP: [
    "cat input",
    (size) =>
      `1..${size}\n${each(size, (n) => (fails(n) ? `not ok ${n + 1} case ${n}\n  ---\n  message: ${WHY}\n  ...` : `ok ${n + 1} case ${n}`))}`,
  ],
  "JUnit, all of one name": [
    "cp input report.xml",
    (size) =>
      `<testsuite>${each(size, (n) => `<testcase classname="Sum" name="case">${fails(n) ? `<failure>${WHY}</failure>` : ""}</testcase>`)}</testsuite>`,
  ],
};

async function measure(root, command) {
  const { openWorkspace, runCheck } = await import(pathToFileURL(join(root, "bundle.cjs"))).then(
    (module) => module.default,
  );
  const lists = { secrets: [], passEnv: [], writablePaths: [], hiddenPaths: [], readOnlyPaths: [] };
  const places = { root, memoryFile: join(root, "memory.md"), outputDir: join(root, "output") };
  const workspace = await openWorkspace({
    ...lists,
    ...places,
    env: { PATH: process.env.PATH },
    sandbox: "off",
    network: "on",
    isProtected: () => false,
  });
  const reports = command.includes("report.xml") ? ["report.xml"] : [];
  const [cpu, memory] = [process.cpuUsage(), process.resourceUsage().maxRSS];
  const { tests } = await runCheck(workspace, command, {
    signal: new AbortController().signal,
    timeoutMs: 120_000,
    reports,
  });
  const { user, system } = process.cpuUsage(cpu);
  const mb = Math.round((process.resourceUsage().maxRSS - memory) / 1024);
  await workspace.close();
  console.log(JSON.stringify({ tests: tests?.length, ms: Math.round((user + system) / 1000), mb }));
}

async function compare(root) {
  const contents = 'export * from "../../src/checks/run-check.ts"; export * from "../../src/workspace/index.ts";';
  await (await import("esbuild")).build({
    stdin: { contents, resolveDir: fileURLToPath(new URL(".", import.meta.url)) },
    outfile: join(root, "bundle.cjs"),
    bundle: true,
    platform: "node",
    external: ["@vscode/ripgrep"],
    logLevel: "error",
  });
  for (const [name, [command, input]] of Object.entries(FORMATS)) {
    const [small, large] = SIZES.map((size) => {
      writeFileSync(join(root, "input"), `${input(size)}\n`);
      return JSON.parse(execFileSync(process.execPath, [fileURLToPath(import.meta.url), root, command]));
    });
    const isMet =
      large.tests === SIZES[1] &&
      large.ms <= small.ms * MAX_GROWTH &&
      large.mb <= Math.max(small.mb, MIN_MB) * MAX_GROWTH;
    const figures = [small, large].map(({ tests, ms, mb }) => `${tests} tests: ${ms} ms of CPU, ${mb} MB more`);
    console.log(`${name.padEnd(24)}${figures.join("; ")}${isMet ? "" : "  MISSED"}`);
    if (!isMet) process.exitCode = 1;
  }
}

if (process.argv.length > 2) await measure(...process.argv.slice(2));
else {
  const root = realpathSync(mkdtempSync(join(tmpdir(), "agentloop-bench-")));
  await compare(root).finally(() => rmSync(root, { recursive: true }));
}
