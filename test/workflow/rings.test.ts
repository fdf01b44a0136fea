import { join } from "node:path";
import { expect, test } from "vitest";
import { fixtures, load, loadText } from "./support.js";

const rings = (workflow, phase = "", rest = "") =>
  loadText(
    "a.rings.toml",
    `[workflow]\ncompletion_signal = "FIN"\n${workflow}\n[[phases]]\nname = "work"\n${/prompt/.test(phase) ? "" : 'prompt_text = "Work."\n'}${phase}\n${rest}`,
  );

test("phases become steps that repeat, and only the named ones can complete the run", async () => {
  const { workflow, ...loaded } = await load("greeting.rings.toml", { root: join(fixtures, "rings") });
  expect(loaded).toMatchObject({ format: "rings", warnings: [], needs: { prompt: false, tasks: false } });
  expect(loaded.defaults).toEqual({ provider: "anthropic", model: "claude-sonnet-4-6", maxCost: 2.5 });
  expect(workflow).toEqual({
    name: "greeting",
    repeat: true,
    maxCycles: 4,
    cycleGate: { command: "test ! -f HALT", onFail: "stop" },
    steps: [
      {
        id: "writer",
        kind: "agent",
        prompt: "As the writer, improve greeting.txt. This is run {{iteration}} of {{runs}} in cycle {{cycle}}.",
        runs: 2,
        produces: ["greeting.txt"],
        lenientFiles: true,
      },
      {
        id: "editor",
        kind: "agent",
        prompt: expect.stringMatching(/^As the editor/),
        runs: 1,
        promise: "PUBLISH_IT",
        promiseMode: "line",
        on: { done: "$end" },
        gate: { command: "test -f greeting.txt", onFail: "skip" },
        maxCost: 1,
        consumes: ["greeting.txt"],
        lenientFiles: true,
      },
    ],
  });
});

test("by default any phase may give the signal, anywhere in its message", async () => {
  expect((await rings("")).steps[0]).toMatchObject({ promise: "FIN", promiseMode: "substring", on: { done: "$end" } });
});

test("times are seconds or have a unit, and a phase's timeout wins", async () => {
  const times = 'delay_between_runs = 2\ndelay_between_cycles = "2m"\ntimeout_per_run_secs = 30';
  const second = '[[phases]]\nname = "très lent"\nprompt_text = "Wait."\ntimeout_per_run_secs = "1h"';
  const { workflow, defaults, steps } = await rings(times, "", second);
  expect([defaults.delay, workflow.cycleDelay]).toEqual([2000, 120_000]);
  expect(steps.map(({ id, iterationTimeout }) => [id, iterationTimeout])).toEqual([
    ["work", 30_000],
    ["tres-lent", 3_600_000],
  ]);
});

test.for([
  ['["--model", "claude-opus-4-6"]', "anthropic/claude-opus-4-6"],
  ['["--model=haiku"]', "fast"],
  ['["--model", "opus"]', "deep"],
  ['["--model", "claude-usual"]', undefined],
  ["[]", undefined],
])("a phase with the extra_args %s has the model %s", async ([args, model]) => {
  const executor = '[executor]\nbinary = "/usr/bin/claude"\nextra_args = ["--model", "claude-usual"]';
  const { steps, defaults } = await rings("", `executor.extra_args = ${args}`, executor);
  expect([steps[0].model, defaults.model]).toEqual([model, "claude-usual"]);
});

test("a model named by its size is explained", async () => {
  const { warnings } = await rings("", 'executor.extra_args = ["--model", "haiku"]');
  expect(warnings).toEqual([expect.stringContaining("--fast-model")]);
});

test("context_dir moves the gates and the globs, and the model is told", async () => {
  const { workflow, steps } = await rings('context_dir = "./my app"', 'gate.command = "make"\nconsumes = ["*.md"]');
  expect(steps[0]).toMatchObject({ gate: { command: "cd './my app' || exit\nmake" }, consumes: ["my app/*.md"] });
  expect(workflow.rules).toEqual([expect.stringContaining("Work in the folder my app.")]);
});

test("four braces are two, and an unknown variable stays as it is", async () => {
  const { steps, warnings } = await rings(
    "",
    'prompt_text = "{{{{cycle}}}} {{colour}} {{cost_so_far_usd}} {{workflow_name}}"',
  );
  expect(steps[0].prompt).toBe("\\{{cycle}} \\{{colour}} {{cost_usd}} a");
  expect(warnings).toEqual([expect.stringMatching(/^a.rings.toml:6: .* unknown \{\{colour\}\}/)]);
});

test("continue_signal leads back to the first phase from those whose prompt has it", async () => {
  const { steps } = await rings('continue_signal = "AGAIN"', "", '[[phases]]\nname = "b"\nprompt_text = "Say AGAIN."');
  expect(steps.map(({ on }) => on.AGAIN)).toEqual([undefined, "work"]);
});

test("every setting that is not honoured is named, with its line", async () => {
  const { warnings } = await rings(
    'snapshot_cycles = true\nlock_name = "x"\ncontext_dir = "../other"',
    'gate = { command = "make", timeout = 5 }\nruns_per_cylce = 2',
    '[executor]\nbinary = "claude"\nargs = ["-p", "--max-turns", "5"]',
  );
  expect(warnings).toEqual([
    "a.rings.toml:3: workflow.snapshot_cycles, workflow.lock_name are not honoured.",
    expect.stringMatching(/^a.rings.toml:5: workflow.context_dir is outside the workspace/),
    'a.rings.toml:13: executor.args has "--max-turns 5", which is not honoured.',
    "a.rings.toml:10: phases[0].runs_per_cylce is not honoured. Did you mean runs_per_cycle?",
    "a.rings.toml:9: phases[0].gate.timeout is not honoured.",
  ]);
});

test("a table named __proto__ is a key like any other", async () => {
  const { warnings } = await rings("", "", "[__proto__]\npolluted = true");
  expect([warnings, {}.polluted]).toEqual([[expect.stringContaining("__proto__ is not honoured")], undefined]);
});
