import { expect, test } from "vitest";
import { ProviderError } from "../../src/index.js";
import { scriptedProvider } from "../../src/testing.js";
import { sleeper } from "../support/cli.js";
import { calling, shell, write } from "../support/process.mjs";
import { play } from "../support/runs.js";

const prices = { "scripted/model": { input: 2, output: 10, cacheRead: 0.5 } };
const busy = (usage) => (_request, index) => ({ ...calling(write("n.txt", String(index))), usage });

test("the cost cap is tested before every request, within an iteration too", async () => {
  // 0.20 + 0.10 + 0.10 a request
  const { requests, result } = await play(busy({ input: 100_000, cacheRead: 200_000, output: 10_000 }), {
    prices,
    maxCost: 1,
  });
  expect(requests).toHaveLength(3);
  expect(result).toMatchObject({
    status: "limit",
    reason: "max_cost",
    costUsd: expect.closeTo(1.2),
    filesChanged: ["n.txt"],
  });
});

test("the token cap counts cached tokens", async () => {
  const { requests, result } = await play(busy({ input: 10, cacheRead: 490 }), { maxTokens: 1000 });
  expect(requests).toHaveLength(2);
  expect(result.reason).toBe("max_tokens");
});

test.for([
  ["max_tokens", { maxTokens: 3000 }],
  ["max_cost", { prices, maxCost: 0.006 }],
])("%s holds when the provider reports no usage", async ([reason, cap]) => {
  const { of, requests, result } = await play(busy(), { ...cap, maxSteps: 10, maxIterations: 1 });
  expect(requests.length).toBeLessThan(8);
  expect(result.reason).toBe(reason);
  expect(of("notice")).toMatchObject([{ text: expect.stringContaining("estimate") }]);
});

test("one count that is no number does not switch a cap off", async () => {
  const { requests, result } = await play(busy({ input: 600, output: Number.NaN }), { maxTokens: 1000, maxSteps: 3 });
  expect([requests.length, result.usage.output]).toEqual([2, 0]);
});

test("a request that failed after it was billed counts", async () => {
  const usage = { input: 500_000, cacheRead: 0, cacheWrite: 0, output: 0 };
  const { requests, result } = await play([new ProviderError("Cut.", { kind: "network", usage })], {
    prices,
    maxCost: 1,
  });
  expect(requests).toHaveLength(1);
  expect(result).toMatchObject({ reason: "max_cost", costUsd: 1 });
});

test("a cost cap is refused when any of the run's models has no price", async () => {
  const { requests, result } = await play(["DONE"], {
    prices,
    maxCost: 1,
    fallback: scriptedProvider(["DONE"], { id: "other/unpriced" }),
  });
  expect(result).toMatchObject({ reason: "invalid_usage", detail: expect.stringContaining("other/unpriced") });
  expect(requests).toEqual([]);
});

test("the time cap cuts a running command", async () => {
  const sleep = sleeper();
  const { result } = await play([calling(shell(sleep.command))], { maxTime: "1.5s" });
  expect(result).toMatchObject({ status: "limit", reason: "max_time" });
  expect(sleep.isRunning()).toBe(false);
});

test.for([
  ["a request", [{ text: "DONE", delayMs: 600_000 }], {}],
  ["a check", ["DONE"], { checks: "sleep 600" }],
  ["a back-off", [new ProviderError("Slow down.", { kind: "rate_limit", retryAfterMs: 600_000 })], {}],
  ["the delay between iterations", ["Later."], { delay: "10m" }],
])("the time cap cuts %s", async ([, script, options]) => {
  expect((await play(script, { ...options, maxTime: 700 })).result).toMatchObject({
    status: "limit",
    reason: "max_time",
  });
});

test("the hourly limit waits instead of asking", async () => {
  const controller = new AbortController();
  const script = (request, index) => {
    if (index === 1) setTimeout(() => controller.abort(), 2000);
    return { ...calling({ name: "unknown" }), text: request.messages.length.toString() };
  };
  const { of, requests } = await play(script, { maxCallsPerHour: 2, signal: controller.signal });
  expect(requests).toHaveLength(2);
  expect(of("wait.started")).toMatchObject([{ reason: "max_calls_per_hour", delayMs: expect.closeTo(3_600_000, -6) }]);
});

test("the iteration timeout ends the iteration, closes its calls, and the run goes on", async () => {
  const script = [calling(shell("sleep 600"), write("late.txt", "")), "DONE"];
  const { of, requests, result } = await play(script, { iterationTimeout: "2s", continue: true });
  expect(of("conversation.ended")[0].cause).toBe("timeout");
  expect(requests[1].messages.slice(2, 4).map(({ text }) => text)).toEqual([
    expect.stringContaining("interrupted"),
    expect.stringContaining("not run"),
  ]);
  expect(result).toMatchObject({ status: "completed", filesChanged: [] });
});
