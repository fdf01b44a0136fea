import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { Stopwatch } from "../../src/awake-time.js";
import { heldReply, inTurn } from "../dashboard/support.js";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { repository, tempFolder, writeFiles } from "../support/folders.js";
import { calling, readEvents, shell, until } from "../support/process.mjs";

const HOUR = 3_600_000;

/** Moves the wall clock of a CLI that is started with `env`, and not its timers. */
function wallClock() {
  const folder = tempFolder({
    offset: "0",
    "clock.cjs": `const Real = Date, now = () => Real.now() + Number(require("fs").readFileSync(__dirname + "/offset", "utf8"));
globalThis.Date = class extends Real { constructor(...a) { super(...(a.length ? a : [now()])); } static now = now; };`,
  });
  return {
    env: { NODE_OPTIONS: `--require ${folder}/clock.cjs` },
    set: (ms) => writeFiles(folder, { offset: `${ms}` }),
  };
}

/** Stops the process for longer than any limit here. `meanwhile` lets what it waits for come to an end. */
async function suspend({ child }, meanwhile) {
  child.kill("SIGSTOP");
  await sleep(4500);
  child.kill("SIGCONT");
  await sleep(100);
  meanwhile();
}

const typesIn = (cwd) => readEvents(cwd).map(({ type }) => type);

test("a night's sleep counts for neither --retry-for nor --max-time", async () => {
  const { env, set } = wallClock();
  const script = ({ index }) => {
    if (index === 1) set(9 * HOUR);
    return index < 2 ? { status: 503 } : "DONE";
  };
  const me = await user(script, { env });
  expect((await me.run("-p", "x", "--max-time", "1h")).code).toBe(0);
  expect((await me.cli("report", ...JSON_OUTPUT)).json.elapsedMs).toBeLessThan(HOUR / 2);
});

test.for(["during the run", "before a resume"])(
  "a clock that went back %s adds nothing to the hourly wait",
  async (when) => {
    const { env, set } = wallClock();
    const isLive = when === "during the run";
    const me = await user(() => (isLive && set(-9 * HOUR)) || "Working.", { env });
    const flags = ["-p", "x", "--max-calls-per-hour", "1"];
    if (isLive) me.startRun(...flags);
    else {
      await me.run(...flags, "--max-iterations", "1");
      set(-9 * HOUR);
      me.start(["resume", "--max-iterations", "2"]);
    }
    await until(() => me.server.requests.length > 0);
    const { delayMs } = await until(() => readEvents(me.cwd).find(({ type }) => type === "wait.started"));
    expect(Math.round(delayMs / (HOUR / 10))).toBe(10);
  },
);

test("the time in which the process is stopped ends no request, iteration, run, command, check or MCP call", async () => {
  const reply = heldReply();
  const waitFor = "touch started; until test -f go; do sleep 0.05; done";
  const server = {
    command: process.execPath,
    args: [join(repository, "test/mcp/unruly-server.mjs")],
    timeout: "4s",
  };
  const [request, command, check, mcp] = await Promise.all([
    user(inTurn(reply.reply)),
    user([calling(shell(waitFor, { timeout_seconds: 4 })), "DONE"]),
    user(),
    user([calling({ name: "mcp__s__pid", input: { until: "go" } }), "DONE"]),
  ]);
  writeFiles(mcp.env.HOME, { ".config/agentloop/config.yaml": JSON.stringify({ mcpServers: { s: server } }) });
  const go = (me) => writeFiles(me.cwd, { go: "" });
  const cases = [
    [
      request,
      ["--idle-timeout", "4s", "--iteration-timeout", "4s", "--max-time", "4s"],
      () => request.server.requests.length,
      () => reply.give("DONE"),
    ],
    [command, [], () => command.has("started"), go],
    [check, ["--check", waitFor, "--check-timeout", "4s"], () => check.has("started"), go],
    [mcp, [], () => mcp.has("started"), go],
  ];
  const endings = [];
  for (const [me, flags, isWaiting, release] of cases) {
    const run = me.startRun("-p", "x", ...flags);
    await until(isWaiting);
    endings.push(suspend(run, () => release(me)).then(() => run.ended));
  }
  for (const { code, stderr } of await Promise.all(endings)) expect(code, stderr).toBe(0);
  expect(typesIn(request.cwd).filter((type) => /^(?:model|iteration)\./.test(type))).toEqual([
    "iteration.started",
    "model.requested",
    "iteration.finished",
  ]);
  expect([command, mcp].map(({ server }) => server.requests[1].messages.at(-1).content)).toEqual([
    expect.stringMatching(/^Exit code 0/),
    "went on",
  ]);
});

test("time in which the process computes is not taken for sleep", () => {
  const watch = new Stopwatch();
  const before = process.cpuUsage();
  while (process.cpuUsage(before).user + process.cpuUsage(before).system < 1_200_000);
  watch.stop();
  expect(watch.elapsedMs()).toBeGreaterThan(1000);
});
