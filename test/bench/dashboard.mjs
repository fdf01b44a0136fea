// Usage: npm run build && node test/bench/dashboard.mjs [FOLDER]
// Times the dashboard, in Chromium, on a real run of 100,000 events. SCALE=10 makes it a million.
// Making the run takes minutes, so a FOLDER keeps it for the next time.
import assert from "node:assert/strict";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { availableParallelism, loadavg, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { addressOf, launchBrowser, SCREENS } from "../support/browser.mjs";
import { calling, journalPath, read, spawnCli, write } from "../support/process.mjs";

const SCALE = Number(process.env.SCALE ?? 1);
const ITERATIONS = Math.round(500 * SCALE);
const scratch = realpathSync(mkdtempSync(join(tmpdir(), "agentloop-bench-")));
const cwd = resolve(process.argv[2] ?? join(scratch, "project"));
const env = { PATH: process.env.PATH, HOME: join(scratch, "home"), GAUGE_FILE: join(scratch, "gauge.json") };

/** Each iteration reads 93 files, writes one and runs a check. */
async function makeRun() {
  mkdirSync(cwd);
  const names = Array.from({ length: 93 }, (_, n) => `${n}.txt`);
  for (const name of names) writeFileSync(join(cwd, name), `${name} holds a line of some words\n`.repeat(15));
  const replies = Array.from({ length: ITERATIONS }, (_, n) => [
    ...[0, 31, 62].map((from) => calling(...names.slice(from, from + 31).map(read))),
    calling(write("count.txt", `count ${n + 1}\n`)),
    n + 1 === ITERATIONS ? "The last. DONE" : `Finished round ${n + 1}.`,
  ]);
  const script = join(scratch, "replies.json");
  writeFileSync(script, JSON.stringify(replies.flat()));
  const flags = ["--provider", "replay", "--model", script, "--max-iterations", "0", "--check", "true", "--quiet"];
  const { code, stderr } = await spawnCli(["-p", "work", ...flags], { cwd, env }).ended;
  assert.equal(code, 0, stderr.slice(-2000));
}

function hold(what, value, most, unit) {
  console.log(`${what.padEnd(44)}${value.toFixed(0).padStart(7)} ${unit} (allowed: ${most})`);
  if (!(value <= most)) process.exitCode = 1;
}

async function time(what, mostMs, act) {
  const started = performance.now();
  await act();
  hold(what, performance.now() - started, mostMs, "ms");
}

async function measure(page, url) {
  // Playwright's own waits look too seldom to time with.
  const sees = (selector, text) =>
    page.waitForFunction(
      ([selector, text]) => document.querySelector(selector)?.textContent.includes(text),
      [selector, text],
    );
  const go = (view) => page.evaluate((view) => location.assign(location.hash.replace(/[^/]*$/, view)), view);
  const wholeMs = 5000 * Math.max(1, SCALE);
  await time("First look, which reads the journal", wholeMs, async () => {
    await page.goto(url);
    await sees(".timeline", `Iteration ${ITERATIONS}`);
  });
  await time("Reload", 1000, async () => {
    await page.reload();
    await sees(".timeline", `Iteration ${ITERATIONS}`);
  });
  await time("Transcript, at its end", 1000, () => go("transcript").then(() => sees(".transcript", "The last.")));
  await time("Transcript, at iteration 7", 1000, () =>
    go("transcript?iteration=7").then(() => sees(".transcript", "Iteration 7")),
  );
  await go("transcript").then(() => sees(".transcript", "The last."));
  await time("Search that reads the whole run", wholeMs, async () => {
    await page.getByRole("searchbox").fill("round 1.");
    await sees(".transcript", "Finished round 1.");
  });
  await time("Changes", 1000, () => go("changes").then(() => sees(".diff", `+count ${ITERATIONS}`)));

  await go("transcript").then(() => sees(".transcript", "The last."));
  for (let pages = 0; pages < 10; pages++) {
    const first = await page.locator(".entry").first().getAttribute("id");
    await page.getByText("Show earlier").click();
    await page.waitForFunction((id) => document.querySelector(".entry").id !== id, first);
  }
  hold("Elements after paging back ten times", await page.locator("*").count(), 6000, "  ");

  const ask = async (path) => (await fetch(url.replace("/?", `/api/runs${path}`))).json();
  const [{ runId }] = (await ask("?")).runs;
  const { seq } = await ask(`/${runId}?`);
  assert.ok(seq >= 100_000 * SCALE, `the run has only ${seq} events`);
  const started = performance.now();
  for (let polls = 0; polls < 50; polls++) await ask(`/${runId}?since=${seq}&`);
  hold("Asking what is new, mean of 50", (performance.now() - started) / 50, 50, "ms");
  console.log(`${seq} events, ${ITERATIONS} iterations, ${(statSync(journalPath(cwd)).size / 1e6).toFixed(0)} MB`);
}

try {
  if (!existsSync(cwd)) await makeRun();
  const nodeFlags = ["--import", new URL("gauge.mjs", import.meta.url).href];
  const browser = await launchBrowser();
  const server = spawnCli(["serve", "--port", "0"], { cwd, env, nodeFlags });
  try {
    const page = await browser.newPage({ viewport: SCREENS.wide });
    page.setDefaultTimeout(120_000);
    await measure(page, await addressOf(server));
  } finally {
    server.child.kill();
    await Promise.all([server.ended, browser.close()]);
  }
  const { cpuMs, peakMb } = JSON.parse(readFileSync(env.GAUGE_FILE));
  hold("The server's CPU for all of that", cpuMs, 5000 * Math.max(1, SCALE), "ms");
  hold("The server's peak memory", peakMb, 150 + 50 * SCALE, "MB");
  console.log(`${availableParallelism()} cores, load ${loadavg()[0].toFixed(1)}`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
