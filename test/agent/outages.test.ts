import { expect, onTestFinished, test, vi } from "vitest";
import { ModelRoute } from "../../src/agent/route.js";
import { ProviderError } from "../../src/index.js";
import { scriptedProvider } from "../../src/testing.js";
import { calling, shell } from "../support/process.mjs";
import { play } from "../support/runs.js";

const failing = (kind, more) => new ProviderError(`A ${kind} failure.`, { kind, ...more });

test("an outage is only a delay: no iteration is spent and no tool runs twice", async () => {
  const script = [
    calling(shell("echo once >> log")),
    failing("overloaded"),
    failing("rate_limit", { retryAfterMs: 1200 }),
    "DONE",
  ];
  const { of, requests, result, text } = await play(script, { maxIterations: 1, maxSteps: 2 });
  expect(result.status).toBe("completed");
  expect(text("log")).toBe("once\n");
  expect(requests[3]).toEqual(requests[1]);
  expect(of("model.retry")[1].delayMs).toBeGreaterThanOrEqual(1200);
});

test("a silent stream is given up and tried again", async () => {
  const { of, result } = await play([{ text: "Late.", delayMs: 600_000 }, "DONE"], { idleTimeout: 500 });
  expect(of("model.retry")[0].kind).toBe("timeout");
  expect(result).toMatchObject({ status: "completed", iterations: 1 });
});

test("a stream that is slow but alive is not given up", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"], shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
  const scripted = scriptedProvider(["DONE"]);
  const generate = async (request, io) => {
    for (const showLife of [io.onProgress, () => io.onText("."), io.onProgress]) {
      vi.advanceTimersByTime(40_000);
      // A timeout first lets waiting input be read.
      await new Promise(setImmediate);
      showLife();
    }
    return scripted.generate(request, io);
  };
  const { of, result } = await play(["unused"], {
    provider: { ...scripted, generate },
    idleTimeout: "1m",
    retryFor: "1s",
  });
  expect([result.status, of("model.failed")]).toEqual(["completed", []]);
});

test.for([
  ["auth", failing("auth")],
  ["quota", failing("quota")],
  ["not_found", failing("not_found")],
  ["rate_limit", failing("rate_limit", { retryAfterMs: 3 * 86_400_000 })],
  ["error", new Error("A bug in the caller's provider.")],
])("%s stops the run at once", async ([reason, error]) => {
  const { requests, result } = await play([error]);
  expect(requests).toHaveLength(1);
  expect(result).toMatchObject({ status: "failed", reason, detail: expect.stringContaining(error.message) });
});

test("the fallback takes over in mid-conversation, and the first is tried again later", async () => {
  const fallback = scriptedProvider([calling(shell("sleep 1.1")), "Halfway."], { id: "scripted/spare" });
  const script = [calling(shell("echo first")), failing("overloaded"), failing("overloaded"), "DONE"];
  const { of, result } = await play(script, { fallback });
  expect(fallback.requests[0].messages.at(-1).text).toContain("first");
  expect(of("model.switched").map(({ reason }) => reason)).toEqual(["fallback", "recovery"]);
  expect(result).toMatchObject({ status: "completed", iterations: 2 });
});

const routeOf = (...ids) =>
  new ModelRoute(
    ids.map((id) => ({ provider: { id } })),
    { textProtocol: false, retryForMs: 3_600_000 },
  );

test("delays double up to a minute, with jitter, until the outage outlasts its limit", () => {
  const route = routeOf("a");
  const delays = [];
  for (let now = 0, delay = 0; delay !== undefined; now += delay ?? 0) {
    delay = route.failed(failing("server"), now);
    if (delay) delays.push(delay);
  }
  for (const [index, delay] of delays.entries()) {
    const most = Math.min(60_000, 500 * 2 ** index);
    expect(delay).toBeGreaterThanOrEqual(most / 2);
    expect(delay).toBeLessThanOrEqual(most);
  }
  expect(new Set(delays.slice(10)).size).toBeGreaterThan(10);
  expect(delays.reduce((sum, delay) => sum + delay)).toBeGreaterThan(3_540_000);
});

test("a server that never answered is given up soon, but one that went away is waited for", () => {
  const refused = failing("network", { problem: "unreachable" });
  const attempts = (route) => [1, 2, 3, 4].map(() => route.failed(refused, 0) !== undefined);
  expect(attempts(routeOf("a")).slice(0, 3)).toEqual([true, true, false]);
  const known = routeOf("a");
  known.succeeded();
  expect(attempts(known)).toEqual([true, true, true, true]);
});

test.for([
  ["a blip", [failing("server")], "a"],
  ["a second failure", [failing("server"), failing("server")], "b"],
  ["a long delay", [failing("rate_limit", { retryAfterMs: 60_000 })], "b"],
  ["an empty account", [failing("quota")], "b"],
  ["a bad key", [failing("auth")], undefined],
  ["a fallback with a bad key", [failing("rate_limit", { retryAfterMs: 60_000 }), failing("auth")], "a"],
  ["two empty accounts", [failing("quota"), failing("quota")], undefined],
])("after %s the next model is as expected", ([, errors, expected]) => {
  const route = routeOf("a", "b");
  const delay = errors.map((error) => route.failed(error, 0)).at(-1);
  expect(delay === undefined ? undefined : route.current.provider.id).toBe(expected);
});

test("the first model is not tried again before the time that it asked for", () => {
  const route = routeOf("a", "b");
  route.failed(failing("rate_limit", { retryAfterMs: 60_000 }), 0);
  expect([route.recover(59_000, true), route.recover(70_000, false), route.recover(300_000, false)]).toEqual([
    false,
    false,
    true,
  ]);
});

test("a web page in place of a reply is an outage, once the address has answered", async () => {
  const page = failing("not_found", { problem: "unreachable" });
  expect((await play([calling(shell("true")), page, "DONE"])).result.status).toBe("completed");
  expect((await play([page, "DONE"])).result).toMatchObject({ status: "failed", reason: "not_found" });
});
