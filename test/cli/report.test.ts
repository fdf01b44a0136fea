import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import MarkdownIt from "markdown-it";
import { expect, test } from "vitest";
import { asHtml } from "../../src/cli/report/as-html.js";
import { asMarkdown } from "../../src/cli/report/as-markdown.js";
import { asText } from "../../src/cli/report/as-text.js";
import { gatherReport } from "../../src/cli/report/gather.js";
import { painter } from "../../src/cli/terminal/text.js";
import { WaitClock } from "../../src/store/view/waits.js";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { repository, tempFolder } from "../support/folders.js";
import { calling, journalPath, shell, until, write } from "../support/process.mjs";
import { play } from "../support/runs.js";

const textOf = (report, columns = 120) => asText(report, painter({}, {}), columns);

async function reportOn(script, options) {
  const { cwd, result } = await play(script, options);
  return { cwd, result, report: await gatherReport(cwd, result.runId) };
}

test("it tells why a run stopped, its checks, files, refusals, spend, waits and what to do next", async () => {
  const files = { "a.test.js": 'require("node:test")("a", () => { require("./a.js"); });' };
  const push = shell("git push");
  const script = [
    calling(push, push, write("a.test.js", `${files["a.test.js"]}\n// Seen.`)),
    "Not yet.",
    calling(write("a.js", "")),
    "Still not.",
  ];
  const { report, result } = await reportOn(script, { files, checks: "node --test", maxIterations: 2, delay: 60 });
  expect(report).toMatchObject({
    status: "limit",
    reason: "max_iterations",
    checks: [{ before: { passed: false, counts: { failed: 1 } }, after: { passed: true }, stale: false }],
    filesChanged: ["a.js", "a.test.js"],
    changedTests: ["a.test.js"],
    refused: [{ tool: "run_command", call: "git push", times: 2 }],
    usage: result.usage,
  });
  expect(report.waits.delay).toBeGreaterThan(50);
  expect(report.waitingMs).toBeLessThanOrEqual(60);
  expect(report.next[0].command).toMatch(/^agentloop resume .* --max-iterations 4$/);
  const text = textOf(report);
  expect(text).toMatch(/node --test +fail \(0 passed, 1 failed\) +pass \(1 passed, 0 failed\)/);
  expect(text).toMatch(/Tests touched +a\.test\.js\nRefused +run_command git push/);
  expect(text.split("\n").length).toBeLessThanOrEqual(24);
  const narrow = textOf(report, 40).split("\n");
  expect(narrow.filter((line) => line.length > 40 && !/agentloop |^Run /.test(line))).toEqual([]);
});

test("a killed run is reported as far as it went, and a check on earlier files says so", async () => {
  const script = [calling(write("a", "")), "Later.", calling(shell("rm a")), "Later."];
  const { cwd, result } = await play(script, { checks: "test -f a", maxIterations: 2 });
  const journal = readFileSync(journalPath(cwd), "utf8");
  writeFileSync(journalPath(cwd), journal.slice(0, journal.lastIndexOf('{"type":"check.started"') + 9));
  const report = await gatherReport(cwd, result.runId);
  expect(report).toMatchObject({ status: "interrupted", verified: false, checks: [{ stale: true }] });
  expect(textOf(report)).toMatch(/^Interrupted.*pass, on earlier files.*Go on +agentloop resume/s);
});

test("after a kill in mid-command it lists the changed files, which it does not know while the run is live", async () => {
  const { cli, cwd, has, startRun } = await user([calling(shell("echo new > a.txt; sleep 600"))]);
  const { child, ended } = startRun("-p", "x");
  await until(() => has("a.txt"));
  expect((await cli("report")).stdout).toMatch(/Files changed +What the unfinished iteration changed is not known/);
  child.kill("SIGKILL");
  await ended;
  const { runId } = (await cli("status", ...JSON_OUTPUT)).json;
  const before = await gatherReport(cwd, runId);
  expect((await cli("report")).stdout).toMatch(/Files changed +a\.txt\nTests.*agentloop diff/s);
  expect((await gatherReport(cwd, runId)).elapsedMs).toBe(before.elapsedMs);
});

test("a workflow's command that keeps failing is named in the ending and in the advice", async () => {
  const steps = [
    { id: "build", prompt: "Build." },
    { id: "test", run: "echo No script tset; exit 1", on: { failed: "build" } },
  ];
  const files = { "flow.yaml": JSON.stringify({ steps }) };
  const { report, result } = await reportOn(["DONE"], { files, workflow: "flow.yaml" });
  expect(result).toMatchObject({ status: "stalled", reason: "no_change" });
  expect(result.detail).toMatch(/The step test .*\n\$ echo No script tset; exit 1\nNo script tset\nExit code 1/);
  expect(report.next[0].command).toBe(steps[1].run);
  expect(textOf(report)).not.toContain("stronger model");
});

test("a pass on rewritten tests never reads as a pass", async () => {
  const files = { "a.test.js": 'require("node:test")("a", () => { require("./a.js"); });' };
  const { cli, run } = await user([calling(write("a.test.js", 'require("node:test")("a", () => {});')), "DONE"], {
    files,
  });
  const { stderr } = await run("-p", "x", "--check", "node --test", "--max-iterations", "1");
  expect(stderr).toMatch(/Promise rejected: The original tests fail.*a\.test\.js \(\w+\)\.\n/);
  expect(stderr).toMatch(/1 +rejected .* original tests fail\n/);
  expect((await cli("report")).stdout).toMatch(/node --test +fail \(.*\) +original tests fail\n/);
});

test("what a user or a model wrote stays text in every format", async () => {
  const markup = '<img src=x> [a](//b.example) ![c](d) https://e.example `f` | **g** \x1b[2J\n```\n# h\n<script>"';
  const script = [calling(write("<b>.txt", ""), shell(`git push '${markup}'`)), `${markup}\n\`\`\`\nBLOCKED`];
  const { report } = await reportOn(script, { prompt: `# ${markup}`, checks: "echo '`|<i>'; false" });
  expect(report.status).toBe("needs_input");
  const tags = (html) => [...new Set(html.match(/(?<=<)\w+/g))].sort().join(" ");
  const rendered = new MarkdownIt({ html: true, linkify: true }).render(asMarkdown(report));
  expect(tags(rendered)).toBe("code h2 h3 li p pre table tbody td th thead tr ul");
  expect(rendered).toContain("<td><code>echo '`|&lt;i&gt;'; false</code></td>");
  const html = asHtml(report);
  expect(tags(html.slice(html.indexOf("<main>")))).toBe("code div h2 main p pre section span table td th tr");
  expect(html).toContain("&#60;b&#62;.txt");
  expect(rendered + html + textOf(report)).not.toContain("\x1b");
});

test("overlapping waits count once, and the time between a kill and a resume not at all", () => {
  const clock = new WaitClock();
  for (const [second, type, delayMs] of [
    [0, "model.retry", 10_000],
    [5, "model.retry", 10_000],
    [20, "run.paused"],
    [23, "run.unpaused"],
    [30, "model.retry", 60_000],
    [500, "run.resumed"],
    [501, "model.retry", 60_000],
    [503, "run.finished"],
  ])
    clock.add({ type, delayMs, at: new Date(second * 1000).toISOString() });
  expect(clock.waits).toEqual({ provider: 17_000, paused: 3000 });
});

test("in GitHub Actions a run writes the job summary once, and the command prints each format", async () => {
  const summary = join(tempFolder(), "summary.md");
  const { cli, run } = await user([calling(write("a", "")), "DONE"], { env: { GITHUB_STEP_SUMMARY: summary } });
  await run("-p", "x", "--check", "test -f a");
  const formats = [[], ["--output-format=markdown"], ["--output-format=html"], JSON_OUTPUT];
  const [text, markdown, html, { json }] = await Promise.all(formats.map((flags) => cli("report", ...flags)));
  expect(text.stdout).toMatch(/^Completed and verified\n/);
  expect(markdown.stdout).toContain("| `test -f a` | fail | pass |");
  expect(readFileSync(summary, "utf8")).toBe(`\n${markdown.stdout}`);
  expect(html.stdout).toMatch(/^<!doctype html>/);
  expect(json).toMatchObject({ status: "completed", verified: true, filesChanged: ["a"] });
});

test.skipIf(spawnSync("actionlint", ["--version"]).error)("actionlint, where installed, accepts the example", () => {
  const { status, stdout } = spawnSync("actionlint", [join(repository, "examples/github-actions.yml")]);
  expect([status, String(stdout)]).toEqual([0, ""]);
});
