import { join } from "node:path";
import { expect, test } from "vitest";
import { fixtures, load, loadText } from "./support.js";

const ralph = (text, files) => loadText("ralph.yml", text, files);
const hat = (fields, top = "") => ralph(`hats:\n  a: {triggers: [go], ${fields}}\n${top}`);

test("hats become roles of one iteration each, with a coordinator", async () => {
  const { workflow, ...loaded } = await load("ralph.yml", { root: join(fixtures, "hats") });
  expect(loaded).toMatchObject({ format: "ralph-orchestrator", warnings: [], needs: { prompt: false } });
  expect(loaded.defaults).toMatchObject({
    prompt: "Greet the reader in greeting.txt.\n",
    provider: "anthropic",
    maxTime: 600_000,
  });
  expect(workflow).toMatchObject({
    startEvent: "draft.wanted",
    coordinator: "coordinator",
    requiredEvents: ["draft.approved"],
    maxActivations: 12,
    maxCycles: 0,
  });
  expect(workflow.rules[0]).toBe("Keep the greeting to one line.");
  const finishes = { runs: 1, promise: "GREETING_SENT", on: { done: "$end" } };
  expect(workflow.steps).toMatchObject([
    {
      id: "writer",
      triggers: ["draft.wanted", "*.rejected"],
      defaultEvent: "draft.ready",
      maxActivations: 3,
      ...finishes,
    },
    {
      id: "editor",
      publishes: ["draft.approved", "draft.rejected"],
      disallowedTools: ["Write", "Edit"],
    },
    { id: "coordinator", triggers: [], publishes: ["draft.wanted", "*.rejected", "draft.ready"], ...finishes },
  ]);
});

test("with no hats, the file is a plain loop that needs a prompt", async () => {
  const { steps, needs, defaults } = await ralph("cli: {backend: gemini}\nevent_loop: {max_iterations: 7}\nhats: ~");
  expect(steps).toMatchObject([{ id: "main", promise: "LOOP_COMPLETE", maxIterations: 7, verify: true }]);
  expect([needs.prompt, defaults.provider]).toEqual([true, "gemini"]);
});

test("the flat keys of the first version are read", async () => {
  const { steps, defaults, warnings } = await ralph(
    "agent: codex\nprompt_file: goal.md\nmax_iterations: 3\nmax_runtime: 60\nmax_cost: 1.5",
    { "goal.md": "Go." },
  );
  expect([steps[0].maxIterations, warnings]).toEqual([3, []]);
  expect(defaults).toMatchObject({ prompt: "Go.", provider: "openai", maxTime: 60_000, maxCost: 1.5 });
});

test("with enforce_hat_scope, only a hat that publishes the promise can give it", async () => {
  const { steps } = await ralph(
    "event_loop: {enforce_hat_scope: true}\nhats:\n  a: {triggers: [a]}\n  b: {triggers: [b], publishes: [LOOP_COMPLETE]}",
  );
  expect(steps.map(({ promise }) => promise)).toEqual([undefined, "LOOP_COMPLETE", "LOOP_COMPLETE"]);
});

test.for([
  ["backend: claude", undefined],
  ["backend: gemini", expect.stringMatching(/^gemini\/gemini-/)],
  ["backend: {type: codex, args: [--model, gpt-x]}", "openai/gpt-x"],
  ["backend_args: [--model, opus]", "deep"],
  ["backend: {type: kiro, args: [--model, theirs]}", undefined],
])("a hat with %s runs on the matching model", async ([fields, model]) => {
  expect((await hat(fields, "cli: {backend: claude}")).steps[0].model).toEqual(model);
});

test("anchors, extra instructions and notes on events reach the prompt", async () => {
  const { steps, warnings } = await ralph(
    "_shared: &shared Be brief.\nevents: {go: {on_trigger: Look first.}}\nhats:\n  a: {name: Ann, triggers: [go], instructions: 'Use {{x}}.', extra_instructions: [*shared]}",
  );
  expect([steps[0].prompt, warnings]).toEqual(["Your role: Ann\n\nUse {{x}}.\n\nBe brief.\n\nOn go: Look first.", []]);
});

test("a promise that is a hat's default event completes the run", async () => {
  expect((await hat("default_publishes: LOOP_COMPLETE")).steps[0].on).toEqual({ done: "$end", LOOP_COMPLETE: "$end" });
});

test("a hat may be called coordinator, and its default event may be a list", async () => {
  const { steps, workflow } = await ralph("hats: {coordinator: {triggers: [go], default_publishes: [went]}}");
  expect([steps[0].defaultEvent, workflow.coordinator]).toEqual(["went", "coordinator-2"]);
});

test("every setting that is not honoured is named, with its line", async () => {
  const { warnings, defaults } = await ralph(
    "hooks: {}\nevent_loop:\n  max_runtime_seconds: 999999999\n  prompt_file: gone.md\nhats:\n  a:\n    triggers: [go]\n    concurrency: 3\n    aggregate: {mode: wait_for_all}\n  idle: {}",
  );
  expect(defaults.maxTime).toBeUndefined();
  expect(warnings.map((line) => line.split(" ", 4).join(" "))).toEqual([
    "ralph.yml:1: hooks is not",
    "ralph.yml:4: event_loop.prompt_file names a",
    "ralph.yml:3: event_loop.max_runtime_seconds is over",
    "ralph.yml:9: hats.a.aggregate is not",
    "ralph.yml:8: hats.a.concurrency is not",
    'ralph.yml:10: the step "idle"',
  ]);
});
