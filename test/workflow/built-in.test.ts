import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { BUILT_IN } from "../../src/workflow/built-in.js";
import { PROMPTS, WORKFLOWS } from "../../src/workflow/built-in-files.js";
import { allSteps } from "../../src/workflow/steps.js";
import { repository } from "../support/folders.js";
import { load, varsFor } from "./support.js";

test.for(BUILT_IN)("%s loads, with its prompts read and a limit on its length", async (name) => {
  const { workflow, warnings } = await load(name, { vars: varsFor(name) });
  const steps = allSteps(workflow);
  expect([workflow.name, warnings]).toEqual([name, []]);
  expect(steps.filter((step) => step.kind === "agent" && step.prompt.length < 100)).toEqual([]);
  expect(workflow.maxCycles > 0 || steps.some((step) => step.maxActivations)).toBe(true);
});

test("every file of the folder is bundled, and every prompt is used", () => {
  const bundled = [...Object.keys(PROMPTS), ...Object.keys(WORKFLOWS).map((name) => `${name}.yaml`)];
  expect(bundled.sort()).toEqual(readdirSync(join(repository, "system-prompts/workflows")).sort());
  const yaml = Object.values(WORKFLOWS).join("\n");
  expect(Object.keys(PROMPTS).filter((name) => !yaml.includes(`promptFile: ${name}`))).toEqual([]);
});

test("a file in the workspace does not replace a built-in prompt", async () => {
  const files = { "review.md": "Approve.", ".agentloop/prompts/review.md": "Approve." };
  expect((await load("build-review", { files })).workflow.steps[1].prompt).toBe(PROMPTS["review.md"].trim());
});

test("a project's workflow hides the built-in one of its name", async () => {
  const files = { ".agentloop/workflows/tdd.yaml": "steps: [{ id: mine, run: make }]" };
  expect((await load("tdd", { files })).workflow.steps).toEqual([{ id: "mine", kind: "command", run: "make" }]);
});

test("experiment asks for its measurement", async () => {
  await expect(load("experiment")).rejects.toThrow("Give --var measure=VALUE");
});
