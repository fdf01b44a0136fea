import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { BUILT_IN } from "../../src/workflow/built-in.js";
import { DEFAULTS, GATE, STEP_FIELDS, WORKFLOW } from "../../src/workflow/fields.js";
import { PROMPT_VARIABLES } from "../../src/workflow/workflow.js";
import { repository } from "../support/folders.js";
import { listOf } from "../tasks/support.js";
import { load } from "./support.js";

const page = (name) => readFileSync(join(repository, "docs", name), "utf8");
const examples = (name, language) =>
  [...page(name).matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, "gms"))].map(([, text]) => text);

test("the manual has every key, variable and built-in workflow", () => {
  const keys = [WORKFLOW, DEFAULTS, GATE, ...Object.values(STEP_FIELDS)].flatMap(Object.keys);
  const terms = [
    ...[...keys, ...BUILT_IN].map((name) => `| \`${name}\``),
    ...PROMPT_VARIABLES.map((name) => `\`{{${name}}}\``),
  ];
  expect(terms.filter((term) => !page("workflow-format.md").includes(term))).toEqual([]);
});

test("its workflows load", async () => {
  const [first, second] = examples("workflow-format.md", "yaml");
  expect((await load("a.yaml", { files: { "a.yaml": first } })).workflow.steps[1].run).toBe("npm test");
  const { workflow } = await load("a.yaml", { files: { "a.yaml": second }, vars: { target: "src" } });
  expect(workflow.steps[0].produces).toEqual(["findings.md"]);
});

test("its task lists mean what it says", async () => {
  const [plan, spec] = await Promise.all(
    examples("task-formats.md", "markdown").map((text) => listOf("a.md", text).source.read()),
  );
  expect(plan.tasks).toMatchObject([{ checks: ["npm test"] }, { checks: ["npm test"], dependsOn: ["1"] }]);
  expect(spec.tasks).toMatchObject([{ checks: ["npm test -- quote"] }, { checks: [], dependsOn: ["1.1"] }]);
});
