import { expect, test } from "vitest";
import { decide } from "../../src/engine/decide.js";
import { deliveryOf } from "../../src/journal/delivery.js";
import { reduce } from "../../src/journal/state.js";
import { settingsFor } from "../../src/options/settings.js";

const merge = { id: "merge", kind: "action", action: "merge", delegate: { steps: [] } };
const spec = {
  goal: { prompt: "", checks: [], tasks: "TODO.md", parallel: 2 },
  workflow: { steps: [{ id: "tasks", kind: "each", steps: [merge] }] },
  settings: settingsFor({}, { prompt: "" }),
  git: { branch: "main" },
};
const SCOPE = "tasks/1/merge";

/** The state of a run at the merge step of task "a", after these further facts. */
function fold(...facts) {
  const opening = [
    { type: "run.started", format: 1, spec },
    { type: "checkpoint.saved", commit: "c", tree: "t", reason: "start", files: [] },
    { type: "workflow.started", baseline: [] },
    { type: "step.started", step: "tasks", path: "tasks", kind: "each", scope: "tasks" },
    { type: "task.started", task: { id: "a", checks: [] }, baseline: [], listFiles: [], scope: "tasks/1" },
    { type: "step.started", step: "merge", path: "tasks/merge", kind: "action", scope: SCOPE },
  ];
  const stamp = (seq) => ({ runId: "run", scope: "", seq, at: new Date(0).toISOString() });
  return [...opening, ...facts].reduce(
    (state, fact, index) => reduce(state, { ...stamp(index + 1), ...fact }),
    undefined,
  );
}

const value = (key, value) => ({ type: "value.recorded", key, value });
const ready = value("parallel.ready", { scope: SCOPE, tasks: ["b", "c"] });
const working = (task) => value("parallel.member", { task, status: "working" });
const ended = (task) => value("parallel.member", { task, status: "ended" });

test.for([
  ["first lists the tasks that are ready", [], "listReadyTasks"],
  ["starts with the task in hand", [ready], "startMember a"],
  ["fills the next place", [ready, working("a")], "startMember b"],
  ["waits while all places are taken", [ready, working("a"), working("b")], "awaitMember"],
  ["gives a free place to the next task", [ready, working("a"), ended("b")], "startMember c"],
  ["waits when no task is left to start", [ready, working("a"), ended("b"), ended("c")], "awaitMember"],
  ["waits for a place for the task in hand", [ready, working("b"), working("c")], "awaitMember"],
  ["merges once the task in hand has ended", [ready, ended("a"), working("b")], "runAction"],
  ["starts no member for work that is merged", [value("merge a c", { ours: "c", conflicts: [] })], "runAction"],
  ["starts over after a resume", [ready, working("a"), { type: "run.resumed", spec }, ready], "startMember a"],
])("--parallel %s", ([, facts, expected]) => {
  const moves = decide(fold(...facts)).map(({ type, task = "" }) => `${type} ${task}`.trim());
  expect(moves).toEqual([expected]);
});

test("commits that an older journal lists whole go on with those that are recorded one by one", () => {
  const [a, b, c] = ["a", "b", "c"].map((commit) => ({ commit, subject: commit }));
  const state = fold(
    value("git.commits", [a]),
    value("git.commits", [a, b]),
    value("git.commit", b),
    value("git.commit", c),
  );
  expect(deliveryOf(state).commits).toEqual([a, b, c]);
});
