import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { hosted } from "../github/support.js";
import { serve } from "../providers/support.js";
import { event } from "../providers/wires.js";
import { loginPath, storeLogin } from "../support/chatgpt-login.js";
import { planError, subscriber } from "../support/chatgpt-server.js";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { tempFolder } from "../support/folders.js";
import { calling, journalPath, read, readEvents, shell, until } from "../support/process.mjs";

const COVERED = "covered by your ChatGPT plan";
const DONE = { text: "DONE" };
const LIMIT = planError(429, "usage_limit_exceeded");

test("cost reads as covered wherever it is shown, and the caps say what they cannot do", async () => {
  const hook = await serve({ body: {} });
  const me = await subscriber([calling(read("a.txt")), DONE], { files: { "a.txt": "A" } });
  me.logIn();
  const ran = await me.runOnPlan("--max-cost", "0.01", "--max-tokens", "30000", "--notify-webhook", hook.url);
  const said = ran.stdout + ran.stderr;
  expect(ran.code, said).toBe(0);
  expect(said).toContain("Using ChatGPT plan. Manage usage: https://chatgpt.com/settings/usage");
  expect(said).toMatch(/--max-cost\) cannot apply to your ChatGPT plan.*--max-tokens limits/);
  expect(said).toContain("can pass --max-tokens");
  const [status, report, list, json] = await Promise.all(
    [["status"], ["report"], ["list"], ["report", ...JSON_OUTPUT]].map((args) => me.cli(...args)),
  );
  for (const text of [said, status.stdout, report.stdout, hook.requests[0].body.text]) {
    expect(text).toContain(COVERED);
    expect(text).not.toMatch(/\$0\.00\b|unknown/);
  }
  expect(list.stdout).toContain("ChatGPT plan");
  for (const data of [json.json, hook.requests[0].body, readEvents(me.cwd).at(-1).result])
    expect(data).toMatchObject({ costUsd: 0, coveredByPlan: { requests: 2, tokens: 2100 } });

  const endless = await me.runOnPlan("--max-cost", "5", "--max-iterations", "0");
  expect(endless).toMatchObject({ code: 2, stderr: expect.stringContaining("Nothing else limits this run") });
});

test("--max-tokens ends a run on a plan", async () => {
  const me = await subscriber([calling(read("a.txt"))], { files: { "a.txt": "A" } });
  me.logIn();
  const { json } = await me.runOnPlan("--max-tokens", "8000", ...JSON_OUTPUT);
  expect(json).toMatchObject({ status: "limit", reason: "max_tokens" });
  expect(json.coveredByPlan.tokens).toBeLessThanOrEqual(8000);
});

test("a paid fallback is counted and capped beside the plan", async () => {
  const prices =
    "prices: { openai-compatible/paid: { input: 1000, output: 1000 }, gpt-6.1-sol: { input: 9, output: 9 } }";
  const me = await subscriber([calling(read("agentloop.yaml")), LIMIT], { files: { "agentloop.yaml": prices } });
  me.logIn();
  await me.cli("trust");
  me.env.OPENAI_BASE_URL = me.server.flags[me.server.flags.indexOf("--base-url") + 1];
  const { json } = await me.runOnPlan("--fallback", "openai-compatible/paid", "--max-cost", "50", ...JSON_OUTPUT);
  expect(json).toMatchObject({ status: "completed", coveredByPlan: { requests: 1, tokens: 1050 } });
  expect(json.costUsd).toBeCloseTo((Object.values(json.usage).reduce((sum, count) => sum + count) - 1050) / 1000);
  expect(json.detail).toContain("holds only the other models");
  expect((await me.cli("report")).stdout).toMatch(new RegExp(`\\$[\\d.]+ of \\$50.00 with the rest ${COVERED}`));
  for (const secret of me.openai.secrets) expect(JSON.stringify(me.server.requests)).not.toContain(secret);
});

test("a usage limit is waited out, whether or not it names its end", async () => {
  const inStream = { sse: event({ type: "response.failed", response: LIMIT.body }) };
  const named = { status: 429, body: { error: { ...LIMIT.body.error, resets_in_seconds: 0.01 } } };
  const me = await subscriber([named, inStream]);
  me.logIn();
  const { seen } = me.start(["-p", "Work", ...me.flags]);
  await until(() => /asks again at .*, in 10m/.test(seen.stdout + seen.stderr));
  expect(seen.stdout + seen.stderr).toContain("manage at https://chatgpt.com/settings/usage");
  expect(me.openai.requests).toHaveLength(2);
});

test("a refused token is renewed in mid-run, and no token reaches the model or the journal", async () => {
  const leak = () => {
    writeFileSync(join(me.cwd, "leak.txt"), `found ${me.openai.secrets.join(" ")}`);
    return calling(read("leak.txt"));
  };
  const me = await subscriber([() => me.openai.endAccess() ?? calling(read("none")), leak, DONE]);
  me.logIn();
  expect((await me.runOnPlan()).code).toBe(0);
  const seen = me.openai.requests.at(-1).raw + readFileSync(journalPath(me.cwd), "utf8");
  expect([seen.includes("found "), me.openai.secrets.length]).toEqual([true, 4]);
  for (const secret of me.openai.secrets) expect(seen).not.toContain(secret);
});

test("a login made while a command runs is hidden from it, and from the file tools", async ({ skip }) => {
  // Commands have a /tmp of their own, so only inside the workspace would the login be in sight.
  const cwd = tempFolder();
  const file = loginPath(cwd);
  const command = `touch started; until [ -e go ]; do sleep 0.02; done; cat ${file}; echo looked`;
  const script = [calling(shell(command)), calling(read(file)), "DONE"];
  const me = await user(script, { cwd, env: { XDG_CONFIG_HOME: join(cwd, ".config") } });
  const { ended } = me.startRun("-p", "Work", ...JSON_OUTPUT);
  await until(() => me.has("started"));
  storeLogin(cwd, "http://127.0.0.1:1", { access: "plain-words-only", refresh: "plain-words-only" });
  writeFileSync(join(cwd, "go"), "");
  skip(!(await ended).json.sandbox.active);
  const told = JSON.stringify(me.server.requests.at(-1));
  expect(told).toMatch(/(No such file|not permitted)[^"]*looked/);
  expect(told).not.toContain("plain-words-only");
});

test("the token goes to no other address", async () => {
  const other = await serve({ body: {} });
  const me = await subscriber(undefined, {
    env: { OPENAI_BASE_URL: other.url, OPENAI_API_KEY: "dummy-key-0123456789" },
  });
  me.logIn();
  const led = await me.cli("-p", "Work", "--provider", "chatgpt", "--base-url", other.url);
  expect(led).toMatchObject({ code: 2, stderr: expect.stringContaining("is sent nowhere else") });
  me.env.AGENTLOOP_CHATGPT_TEST_ISSUER = other.url;
  me.logIn({ expiresAt: 0 });
  expect((await me.runOnPlan()).code).toBe(0);
  expect(other.requests).toEqual([]);
});

test("a worker uses the plan for its own queue, and not for --watch or an issue", async () => {
  const { cwd, variables } = await hosted({
    issues: [{ number: 1, title: "Theirs", body: "Do it.", labels: ["ready"] }],
  });
  const me = await subscriber([DONE], { cwd, env: variables });
  me.logIn();
  await me.cli("queue", "add", "-p", "Work");
  const watching = await me.cli("worker", "--drain", "--watch", "github:label", ...me.flags);
  expect(watching.stderr).toContain("is for its owner's work only, and --watch can bring other people's");
  expect(me.openai.requests).toEqual([]);
  expect((await me.cli("worker", "--drain", ...me.flags)).stderr).toContain(COVERED);
  expect((await me.cli("queue", "list")).stdout).toContain("ChatGPT plan");

  await me.cli("queue", "add", "--tasks", "github:ready");
  expect((await me.cli("worker", "--drain", ...me.flags)).stderr).toContain("a queued issue may be somebody else's");
  expect(me.openai.requests).toHaveLength(1);
});
