import { describe, expect, test } from "vitest";
import { NO_USAGE } from "../../providers/messages.js";
import { decide } from "../../src/engine/decide.js";
import { hourlyWaitMs } from "../../src/engine/limits.js";
import { reduce } from "../../src/journal/state.js";
import { settingsFor } from "../../src/options/settings.js";

const specWith = (settings) => ({
  goal: { prompt: "task", checks: [] },
  workflow: { steps: [{ id: "main", kind: "agent", prompt: "task", promise: "DONE", promiseMode: "line" }] },
  settings: settingsFor(settings, { prompt: "task" }),
  providerId: "scripted/model",
});

/** Folds facts after a run's start. A fact's `afterMs` is the time since the one before. */
function fold(settings, facts) {
  const opening = [
    { type: "run.started", format: 1, spec: specWith(settings), scope: "" },
    { type: "checkpoint.saved", commit: "c", tree: "start", reason: "start", files: [], scope: "" },
    { type: "workflow.started", baseline: [], scope: "" },
    { type: "step.started", step: "main", path: "main", kind: "agent" },
  ];
  let time = 0;
  return [...opening, ...facts].reduce((state, { afterMs = 0, ...fact }, index) => {
    time += afterMs;
    return reduce(state, { runId: "run", scope: "main", seq: index + 1, at: new Date(time).toISOString(), ...fact });
  }, undefined);
}

function next(settings, facts) {
  const [action] = decide(fold(settings, facts));
  return action.type === "finish" ? `${action.ending.status}:${action.ending.reason}` : action.type;
}

/** One word an iteration: the content after it, and after a colon the way its check failed. "start" is the first content. */
function iterations(story, lastOutcome = "unfinished", from = { iteration: 0, tree: "start" }) {
  const words = story.split(" ");
  let before = from.tree;
  return words.flatMap((word, index) => {
    const [tree, fingerprint] = word.split(":");
    const iteration = from.iteration + index + 1;
    const filesChanged = tree === before ? [] : ["a.js"];
    const checks = fingerprint && [{ command: "test", passed: fingerprint === "pass", output: "boom", fingerprint }];
    const outcome = index === words.length - 1 ? lastOutcome : "unfinished";
    before = tree;
    return [
      { type: "iteration.started", iteration, fresh: true },
      { type: "iteration.finished", iteration, outcome, tree, commit: tree, filesChanged, checks },
    ];
  });
}

const open = { type: "iteration.started", iteration: 1, fresh: true };
const reply = (usage, costUsd) => ({
  type: "message",
  message: { role: "assistant", parts: [] },
  usage: { ...NO_USAGE, ...usage },
  costUsd,
});
const later = (afterMs) => ({ type: "notice", text: "", afterMs });
const ended = { type: "conversation.ended", cause: "reply", text: "DONE" };
const finished = (status) => ({ type: "run.finished", result: { status } });
const resumed = (settings, afterMs) => ({ type: "run.resumed", spec: specWith(settings), afterMs });

describe("budgets", () => {
  test.for([
    ["under the cost cap", { maxCost: 1 }, [open, reply({}, 0.99)], "converse"],
    ["at the cost cap", { maxCost: 1 }, [open, reply({}, 0.5), reply({}, 0.5)], "limit:max_cost"],
    [
      "a failed request that was billed",
      { maxCost: 1 },
      [open, { ...reply({}, 1), type: "model.failed" }],
      "limit:max_cost",
    ],
    ["under the token cap", { maxTokens: 100 }, [open, reply({ input: 99 })], "converse"],
    [
      "every kind of token",
      { maxTokens: 100 },
      [open, reply({ input: 25, cacheRead: 25, cacheWrite: 25, output: 25 })],
      "limit:max_tokens",
    ],
    ["under the time cap", { maxTime: 1000 }, [open, later(999)], "converse"],
    ["at the time cap", { maxTime: 1000 }, [open, later(1000)], "limit:max_time"],
    [
      "time between a kill and a resume",
      { maxTime: 1000 },
      [open, later(900), resumed({ maxTime: 1000 }, 1e6)],
      "converse",
    ],
    [
      "time on both sides of a resume",
      { maxTime: 1000 },
      [open, later(900), resumed({ maxTime: 1000 }, 1e6), later(100)],
      "limit:max_time",
    ],
    [
      "spend before a resume",
      { maxCost: 1 },
      [open, reply({}, 1), finished("limit"), resumed({ maxCost: 1 })],
      "limit:max_cost",
    ],
    ["a raised cap", { maxCost: 1 }, [open, reply({}, 1), finished("limit"), resumed({ maxCost: 2 })], "converse"],
    ["a spent budget between iterations", { maxCost: 1 }, [reply({}, 1), ...iterations("a")], "limit:max_cost"],
    ["a reply to judge, over budget", { maxCost: 1 }, [open, reply({}, 2), ended], "review"],
    ["success over budget", { maxCost: 1 }, [reply({}, 2), ...iterations("a", "completed")], "finishStep"],
    ["under the iteration limit", { maxIterations: 2 }, iterations("a"), "startIteration"],
    ["at the iteration limit", { maxIterations: 2 }, iterations("a b"), "limit:max_iterations"],
    ["the default limit", {}, iterations("a b c d e f g h i j"), "limit:max_iterations"],
    ["no limit", { maxIterations: 0 }, iterations("a b c d e f g h i j k"), "startIteration"],
    ["success on the last iteration", { maxIterations: 2 }, iterations("a b", "completed"), "finishStep"],
    ["a question on the last iteration", { maxIterations: 1 }, iterations("a", "blocked"), "needs_input:blocked"],
    [
      "an answered question",
      {},
      [...iterations("a", "blocked"), finished("needs_input"), resumed({})],
      "startIteration",
    ],
    [
      "a question that a kill kept from the user",
      {},
      [...iterations("a", "blocked"), resumed({})],
      "needs_input:blocked",
    ],
    ["a stop", {}, [open, { type: "run.stopping", status: "aborted", reason: "SIGTERM" }], "aborted:SIGTERM"],
  ])("%s", ([, settings, facts, expected]) => expect(next(settings, facts)).toBe(expected));

  test("the hourly limit waits until the oldest counted call is an hour old", () => {
    const request = (afterMs) => ({ type: "model.requested", afterMs });
    expect(hourlyWaitMs(fold({ maxCallsPerHour: 2 }, [request(0)]), 0)).toBe(0);
    const state = fold({ maxCallsPerHour: 2 }, [request(0), request(1000), request(1000)]);
    expect(hourlyWaitMs(state, 2000)).toBe(3_599_000);
    expect(hourlyWaitMs(state, 3_601_000)).toBe(0);
  });
});

describe("the breaker", () => {
  test.for([
    ["start start", {}, "startIteration"],
    ["start start start", {}, "stalled:no_change"],
    ["a a a", {}, "startIteration"],
    ["a a a a", {}, "stalled:no_change"],
    ["start start a a a", {}, "startIteration"],
    ["start", { maxUnchanged: 1 }, "stalled:no_change"],
    ["start start start start", { maxUnchanged: 0 }, "startIteration"],
    ["start start start", { maxIterations: 3 }, "limit:max_iterations"],
    ["a:x b:x c:x d:x", {}, "startIteration"],
    ["a:x b:x c:x d:x e:x", {}, "stalled:same_failure"],
    ["a:x b:x b c:x d:x", {}, "stalled:same_failure"],
    ["a:x b:x c:y d:x e:x f:x", {}, "startIteration"],
    ["a:x b:x c:x d:pass e:x", {}, "startIteration"],
    ["a:pass b:pass c:pass d:pass e:pass", {}, "startIteration"],
    ["a:x b:x", { maxSameFailures: 2 }, "stalled:same_failure"],
    ["a b a b", {}, "startIteration"],
    ["a b a b a", {}, "stalled:flipping"],
    ["a start a start", {}, "stalled:flipping"],
    ["a b b a a b a", {}, "stalled:flipping"],
    ["a b a c a d a", {}, "startIteration"],
    ["start start start", { escalate: "x/y" }, "escalate"],
  ])("after %s with %j: %s", ([story, settings, expected]) => expect(next(settings, iterations(story))).toBe(expected));

  test("a stronger model gets a full allowance, and only once", () => {
    const before = [...iterations("start start start"), { type: "model.switched", reason: "escalation" }];
    const more = (story) => [...before, ...iterations(story, "unfinished", { iteration: 3, tree: "start" })];
    expect(next({ escalate: "x/y" }, more("start start"))).toBe("startIteration");
    expect(next({ escalate: "x/y" }, more("start start start"))).toBe("stalled:no_change");
  });

  test("a resume forgives a stall that the user saw, but a kill resets nothing", () => {
    const stuck = iterations("start start start");
    expect(next({}, [...stuck, finished("stalled"), resumed({})])).toBe("startIteration");
    expect(next({}, [...stuck, resumed({})])).toBe("stalled:no_change");
  });

  test("a stall comes with its evidence", () => {
    const [{ ending }] = decide(fold({}, iterations("a:x b:x c:x d:x e:x")));
    expect(ending.detail).toBe("The checks failed in the same way in the last 5 iterations.\n$ test\nboom");
  });
});
