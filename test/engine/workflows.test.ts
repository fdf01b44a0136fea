import { readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { resume } from "../../src/index.js";
import { scriptedProvider } from "../../src/testing.js";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { cleanEnv } from "../support/folders.js";
import { shell, write } from "../support/process.mjs";
import { play } from "../support/runs.js";

const tag = (topic, payload = "") => `<event topic="${topic}">${payload}</event>`;
const agent = (id, more) => ({ id, prompt: `You are ${id}.`, ...more });
const stepIn = ({ messages }) => /You are (\w+)\./.exec(messages[0].text)[1];

/** Each step's replies, in order; the last repeats. */
function byStep(replies) {
  const used = {};
  return (request) => {
    const id = stepIn(request);
    used[id] = (used[id] ?? 0) + 1;
    const own = [replies[id] ?? "DONE"].flat();
    return own[Math.min(used[id], own.length) - 1];
  };
}

async function playFlow(workflow, replies = {}, options = {}) {
  const played = await play(typeof replies === "function" ? replies : byStep(replies), { workflow, ...options });
  const { result, cwd, of } = played;
  return {
    ...played,
    ending: `${result.status}:${result.reason}`,
    path: of("step.finished")
      .map(({ step, outcome }) => `${step}:${outcome}`)
      .join(" "),
    again: (script, more) =>
      resume(result.runId, { cwd, env: cleanEnv(), provider: scriptedProvider(script), ...more }).result,
  };
}

const COMPLETED = "completed:workflow";
const judge = (more) =>
  agent("judge", { readOnly: true, publishes: ["yes", "no"], on: { yes: "$end", no: "make" }, ...more });
const role = (id, triggers, publishes, more) => agent(id, { triggers, publishes, ...more });

describe("routing", () => {
  test.for([
    [
      "steps in order",
      { steps: [agent("a"), { id: "b", run: "true" }, agent("c")] },
      {},
      "a:done b:done c:done",
      COMPLETED,
    ],
    ["a failing command", { steps: [{ id: "b", run: "false" }, agent("c")] }, {}, "b:failed", "failed:step_failed"],
    [
      "a routed failure",
      {
        steps: [
          { id: "t", run: "test -f ok", on: { done: "$end", failed: "$next" } },
          agent("fix", { on: { done: "t" } }),
        ],
      },
      { fix: [{ calls: [write("ok")] }, "DONE"] },
      "t:failed fix:done t:done",
      COMPLETED,
    ],
    [
      "a gate that skips",
      { steps: [agent("a", { gate: { command: "false", onFail: "skip" } }), agent("b")] },
      {},
      "a:skipped b:done",
      COMPLETED,
    ],
    [
      "a gate that stops",
      { steps: [agent("a", { gate: { command: "false", onFail: "stop" } }), agent("b")] },
      {},
      "a:stopped",
      COMPLETED,
    ],
    [
      "a gate that fails",
      { steps: [agent("a", { gate: { command: "false", onFail: "error" } })] },
      {},
      "a:failed",
      "failed:step_failed",
    ],
    [
      "a cycle's gate that skips each cycle",
      { maxCycles: 2, cycleGate: { command: "false", onFail: "skip" }, steps: [agent("a")] },
      {},
      "",
      "limit:max_cycles",
    ],
    [
      "a file to read that is not there",
      { steps: [agent("a", { consumes: "docs/*.md" })] },
      {},
      "a:failed",
      "failed:step_failed",
    ],
    [
      "a cap on cycles",
      { maxCycles: 2, steps: [agent("make"), judge()] },
      { judge: tag("no") },
      "make:done judge:no make:done judge:no",
      "limit:max_cycles",
    ],
    [
      "cycles that change nothing",
      { steps: [agent("make"), judge()] },
      { judge: tag("no") },
      "make:done judge:no ".repeat(3).trim(),
      "stalled:no_change",
    ],
    [
      "a judge's promise, which is no verdict",
      { steps: [agent("make"), judge({ maxIterations: 5 })] },
      {},
      "make:done",
      "limit:max_iterations",
    ],
    [
      "an event inside a code fence",
      { steps: [agent("make"), judge({ maxIterations: 1 })] },
      { judge: `\`\`\`\n${tag("yes")}\n\`\`\`` },
      "make:done",
      "limit:max_iterations",
    ],
    [
      "the builder giving the judge's event",
      { steps: [agent("make", { maxIterations: 1 }), judge()] },
      { make: tag("yes") },
      "",
      "limit:max_iterations",
    ],
    [
      "a default event",
      { steps: [agent("make"), judge({ defaultEvent: "yes" })] },
      { judge: "Looks fine." },
      "make:done judge:yes",
      COMPLETED,
    ],
    [
      "the specific trigger before the wildcard",
      {
        startEvent: "go",
        steps: [
          role("a", "go", ["x.one", "x.two"]),
          role("any", "x.*", "go"),
          agent("two", { triggers: "x.two", completes: true }),
        ],
      },
      { a: [tag("x.one"), tag("x.two")], any: tag("go") },
      "a:x.one any:go a:x.two two:done",
      COMPLETED,
    ],
    [
      "a cap on activations, and a coordinator",
      { startEvent: "go", coordinator: "boss", steps: [role("a", "go", "go", { maxActivations: 2 }), agent("boss")] },
      { a: tag("go") },
      "a:go a:go boss:done",
      COMPLETED,
    ],
    [
      "an event that is another role's to publish",
      {
        startEvent: "go",
        coordinator: "boss",
        steps: [
          role("a", "go", "ready"),
          role("b", "ready", "ok"),
          agent("ship", { triggers: "ok", completes: true }),
          agent("boss"),
        ],
      },
      { a: tag("ok") },
      "a:ok boss:done",
      COMPLETED,
    ],
    [
      "a required event",
      {
        coordinator: "boss",
        requiredEvents: "ok",
        steps: [role("b", "check", "ok"), agent("boss", { publishes: "check", promise: "DONE" })],
      },
      { boss: ["DONE", tag("check"), "DONE"], b: tag("ok") },
      "boss:done $proof:failed boss:check b:ok boss:done",
      COMPLETED,
    ],
    [
      "patience",
      { steps: [agent("a", { patience: 2, on: { done: "a", unchanged: "$end" } })] },
      {},
      "a:done a:unchanged",
      COMPLETED,
    ],
  ])("%s", async ([, workflow, replies, path, ending]) => {
    const played = await playFlow(workflow, replies);
    expect([played.path, played.ending], played.result.detail).toEqual([path, ending]);
  });
});

describe("a step", () => {
  test("has its own model, tools, promise and checks, and its cost is reported", async () => {
    const deepModel = scriptedProvider([{ text: "PLANNED", usage: { input: 1_000_000 } }], { id: "own/deep" });
    const steps = [
      agent("a", { model: "deep", tools: "Read", promise: "PLANNED" }),
      agent("b", { model: "fast", checks: "test -f x" }),
    ];
    const prices = { "own/deep": { input: 3, output: 3 }, "scripted/model": { input: 1, output: 1 } };
    const { result, requests } = await playFlow(
      { steps },
      { b: ["DONE", { calls: [write("x")] }, "DONE"] },
      { deepModel, prices },
    );
    expect(deepModel.requests[0].tools.map(({ name }) => name)).not.toContain("run_command");
    expect(requests.map(stepIn)).toEqual(["b", "b", "b"]);
    expect(result).toMatchObject({
      verified: true,
      steps: [
        { id: "a", costUsd: 3 },
        { id: "b", iterations: 2 },
      ],
    });
  });

  test("stops at its own cost cap, which a resume can raise", async () => {
    const prices = { "scripted/model": { input: 1, output: 1 } };
    const spend = { text: "More.", usage: { input: 1_000_000 } };
    const { ending, again, requests } = await playFlow(
      { steps: [agent("a", { maxCost: 2 })] },
      { a: spend },
      { prices },
    );
    expect([ending, requests.length]).toEqual(["limit:max_cost", 2]);
    expect((await again(["DONE"], { maxCost: 5 })).status).toBe("completed");
  });

  test("that only reads changes nothing by any route, and does not trip the breaker", async () => {
    const tries = [
      { calls: [write("a.txt", "x"), shell("echo x > b.txt; echo x > report.md")] },
      "Hm.",
      "Hm.",
      "Hm.",
      "Hm.",
      "DONE",
    ];
    const { result, requests } = await playFlow(
      { steps: [agent("a", { readOnly: true, produces: "report.md" })] },
      { a: tries },
    );
    expect(result).toMatchObject({ status: "completed", iterations: 5, filesChanged: ["report.md"] });
    expect(requests[1].messages.at(-2).text).toContain("may not change a.txt");
  });

  test("that asks for approval stops the run, and a resume goes on from there on a plain yes", async () => {
    const { result, again } = await playFlow({
      steps: [agent("a"), { id: "ok", approval: "Ship {{prompt}}?" }, agent("b")],
    });
    expect(result).toMatchObject({ status: "needs_input", reason: "approval", text: "Ship fix the tests?" });
    expect(await again(["DONE"], { prompt: "Yes, on Friday" })).toMatchObject({ reason: "invalid_usage" });
    const heard = [];
    const after = await again(({ messages }) => heard.push(messages[0].text) && "DONE", { prompt: "Yes, go ahead" });
    expect([after.status, heard]).toEqual(["completed", [expect.stringMatching(/You are b[\s\S]*go ahead/)]]);
  });

  test("that failed runs again on resume", async () => {
    const { again, ending } = await playFlow({ steps: [{ id: "t", run: "test -f seen || ! touch seen" }, agent("a")] });
    expect([ending, (await again(["DONE"])).status]).toEqual(["failed:step_failed", "completed"]);
  });

  test("that holds the tests cannot undo the test that the step before it wrote", async () => {
    const steps = [agent("red"), agent("green", { verify: true, holdTests: true, maxIterations: 1 })];
    const replies = {
      red: [{ calls: [write("test/run.sh", "exit 1")] }, "DONE"],
      green: [{ calls: [write("test/run.sh", "exit 0")] }, "DONE"],
    };
    const { ending } = await playFlow({ steps }, replies, {
      checks: "sh test/run.sh",
      files: { "test/run.sh": "exit 0" },
    });
    expect(ending).toBe("limit:max_iterations");
  });
});

test("parallel steps converse at once, and their payloads are joined", async () => {
  const waiting = [];
  const script = async (request) => {
    const id = stepIn(request);
    if (id === "fix") return "DONE";
    await new Promise((release) => waiting.push(release) === 2 && waiting.map((each) => each()));
    return id === "a" ? tag("clean") : tag("faults", "line 3 is wrong");
  };
  const reviewer = (id) => agent(id, { readOnly: true, publishes: ["clean", "faults"] });
  const steps = [
    {
      id: "all",
      parallel: [reviewer("a"), reviewer("b"), { id: "lint", run: "echo tidy" }],
      on: { done: "$end", faults: "fix" },
    },
    agent("fix"),
  ];
  const { path, briefings, result } = await playFlow({ steps }, script);
  expect(path).toMatch(/all:faults fix:done$/);
  expect(briefings.at(-1)).toMatch(/## b: faults\n\nline 3 is wrong[\s\S]*tidy/);
  expect(result.steps.map(({ id }) => id)).toEqual(["all", "all/a", "all/b", "all/lint", "fix"]);
});

test("a workflow with no list of its own runs whole for each task", async () => {
  const { path, text } = await playFlow(
    { steps: [agent("make"), judge()] },
    { judge: tag("yes") },
    { tasks: "TODO.md", files: { "TODO.md": "- [ ] A\n- [ ] B\n" } },
  );
  expect(path).toBe(`${"make:done judge:yes $tick:done ".repeat(2)}tasks:done`);
  expect(text("TODO.md")).toBe("- [x] A\n- [x] B\n");
});

describe("other tools' signals in a plain loop", () => {
  const block = (status, exit) =>
    `\`\`\`\n---RALPH_STATUS---\nSTATUS: ${status}\nEXIT_SIGNAL: ${exit}\n---END_RALPH_STATUS---\n\`\`\``;
  const statusPrompt = { prompt: "Work, and end with EXIT_SIGNAL: true | false" };
  test.for([
    ["a status block", statusPrompt, [block("IN_PROGRESS", false), block("COMPLETE", true)], "completed 2"],
    ["a blocked status", statusPrompt, [block("BLOCKED", false)], "needs_input 1"],
    ["a status block that nobody asked for", {}, [block("COMPLETE", true)], "limit 2"],
    ["a done file", { doneFile: "out/.done" }, [{ calls: [write("out/.done")] }, "Finished."], "completed 1"],
    ["a done file from before", { doneFile: ".done", files: { ".done": "" } }, ["Working."], "limit 2"],
    [
      "a done file with failing checks",
      { doneFile: ".done", checks: "false" },
      [{ calls: [write(".done")] }, "Finished."],
      "limit 2",
    ],
    [
      "brr's failure",
      { prompt: "Create .brr-failed if so" },
      [{ calls: [write(".brr-failed", "no disk")] }, "Oh."],
      "failed 1",
    ],
    [
      "brr's question",
      { prompt: "Create .brr-needs-approval" },
      [{ calls: [write(".brr-needs-approval", "May I?")] }, "Oh."],
      "needs_input 1",
    ],
    [
      "the promise as an event",
      { prompt: "End with ralph emit DONE" },
      [{ calls: [shell("ralph emit DONE")] }, "Bye."],
      "completed 1",
    ],
  ])("%s", async ([, options, script, expected]) => {
    const { result } = await play(script, { maxIterations: 2, ...options });
    expect(`${result.status} ${result.iterations}`).toBe(expected);
    expect(result.filesChanged.filter((path) => path !== ".done")).toEqual([]);
  });
});

test("--dry-run shows steps, models, checks and limits, with no key and no write", async () => {
  const { cli, cwd } = await user([], { files: { "TODO.md": "- [ ] A\n" } });
  const flags = [
    "--workflow",
    "build-review",
    "--tasks",
    "TODO.md",
    "--check",
    "npm test",
    "--deep-model",
    "gemini/big",
    "--max-cost",
    "2",
    "--dry-run",
  ];
  const [text, data] = await Promise.all([cli(...flags), cli(...flags, ...JSON_OUTPUT)]);
  expect(text.stdout).toMatch(/build \(agent\)[\s\S]*check: npm test[\s\S]*model: gemini\/big[\s\S]*maxCost \$2/);
  expect(data.json.steps.map(({ id }) => id)).toEqual(["tasks", "tasks/build", "tasks/review"]);
  expect([text.code, readdirSync(cwd)]).toEqual([0, ["TODO.md"]]);
});

test.for([
  [{ workflow: "build-review", prompt: undefined }, "needs a prompt"],
  [{ workflow: "ship", tasks: "TODO.md" }, "list of its own"],
  [{ tasks: "missing.md" }, "missing.md"],
  [{ doneFile: "../out" }, "--done-file must be"],
  [{ workflow: { steps: [agent("a", { tools: "Raed" })] } }, "names no tool"],
])("%j is refused before any request", async ([options, words]) => {
  const { result, requests } = await play(["DONE"], { files: { "TODO.md": "- [ ] A\n" }, ...options });
  expect([result.reason, result.detail, requests]).toEqual(["invalid_usage", expect.stringContaining(words), []]);
});

test.for([
  [3, 1, 1],
  [0, 2, 2],
  [2, 5, 2],
])("a step that allows %i iterations, under a user's limit of %i, gets %i", async ([own, maxIterations, expected]) => {
  const workflow = { steps: [{ id: "work", prompt: "Work.", maxIterations: own }] };
  expect((await play(["Later."], { workflow, maxIterations })).result.iterations).toBe(expected);
});
