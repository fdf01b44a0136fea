import { join } from "node:path";
import { expect, test } from "vitest";
import { tempFolder } from "../support/folders.js";
import { fixtures, load, loadText } from "./support.js";

const PROMPTS = { ".brr/prompts/build.md": "Build.", ".brr/prompts/review.md": "Review." };
const brr = (text, files) => loadText("flow.yaml", text, { ...PROMPTS, ...files });

test("version 2 opens by its name, with signal files for outcomes", async () => {
  const { workflow, format, warnings, defaults } = await load("greeting", { root: join(fixtures, "brr") });
  expect([format, warnings, defaults.provider, workflow.maxCycles]).toEqual(["brr", [], "anthropic", 3]);
  expect(workflow.steps).toMatchObject([
    { id: "write", runs: 3, literal: true, prompt: expect.stringContaining("{{name}}"), on: { cycle: "write" } },
    { id: "check", kind: "command", run: "sh -c 'test -s greeting.txt'" },
    { id: "proofread", runs: 2, on: { cycle: "write" } },
  ]);
  expect(workflow.steps[0].signalFiles).toEqual({
    ".brr-complete": "done",
    ".brr-cycle": "cycle",
    ".brr-failed": "failed",
    ".brr-needs-approval": "blocked",
  });
});

test("in the first form, steps are named after their prompts", async () => {
  const { steps, workflow } = await brr(
    "max_cycles: 5\nstages:\n- {prompt: review, max: 1}\n- {prompt: build, max: 9, cycle: true}\n- {prompt: review.md, max: 1}\n- {prompt: Tidy up, max: 1}",
  );
  expect(steps.map(({ id, prompt, runs }) => [id, prompt, runs])).toEqual([
    ["review", "Review.", 1],
    ["build", "Build.", 9],
    ["review-2", "Review.", 1],
    ["stage", "Tidy up", 1],
  ]);
  expect([steps[2].on, workflow.maxCycles]).toEqual([{ cycle: "build" }, 6]);
});

test("with no stage to go back to, asking for a cycle is a failure", async () => {
  expect((await brr("stages: [{prompt: build, max: 1}]")).steps[0].signalFiles[".brr-cycle"]).toBe("failed");
});

test("profiles in .brr.yaml give providers and models", async () => {
  const config =
    "default: main\nprofiles:\n  main: {command: claude, args: [-p, --model, claude-x]}\n  second: {command: codex, args: [exec, -m, gpt-x]}\n  odd: {command: aider}";
  const stages = ["main", "second", "odd"].map((profile) => `\n- {prompt: build, max: 1, profile: ${profile}}`);
  const { steps, defaults, warnings } = await brr(`stages:${stages.join("")}`, { ".brr.yaml": config });
  expect(defaults).toMatchObject({ provider: "anthropic", model: "claude-x" });
  expect(steps.map(({ model }) => model)).toEqual([undefined, "openai/gpt-x", undefined]);
  expect(warnings).toEqual([
    expect.stringMatching(/^\.brr\.yaml:5: profiles\.odd\.command is "aider", which is not run/),
  ]);
});

test("a workflow kept outside the workspace finds the prompts beside its folder", async () => {
  const home = tempFolder({
    "brr/workflows/a.yaml": "stages: [{prompt: mine, max: 1}]",
    "brr/prompts/mine.md": "Mine.",
  });
  expect((await load(join(home, "brr/workflows/a.yaml"))).workflow.steps[0].prompt).toBe("Mine.");
});

test("a prompt outside the workspace is refused", async () => {
  const outside = join(tempFolder({ "notes.md": "Private." }), "notes.md");
  await expect(brr(`stages: [{prompt: ${outside}, max: 1}]`)).rejects.toThrow("is outside the workspace");
});
