import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { z } from "zod";
import { BUILT_IN } from "../../src/workflow/built-in.js";
import { WORKFLOWS } from "../../src/workflow/built-in-files.js";
import { DEFAULTS, STEP_FIELDS, WORKFLOW } from "../../src/workflow/fields.js";
import { toDefinition, toYaml } from "../../src/workflow/write.js";
import { repository } from "../support/folders.js";
import { fixtures, IMPORTS, load, loadText, varsFor } from "./support.js";

const read = (path) => readFileSync(join(repository, path), "utf8");
const schema = z.fromJSONSchema(JSON.parse(read("dist/workflow.schema.json")));
const everyKey = read("test/workflow/fixtures/every-key.yaml");
const KEYS = [WORKFLOW, DEFAULTS, ...Object.values(STEP_FIELDS)].flatMap(Object.keys);

test.for(BUILT_IN)("the shipped schema accepts %s", (name) => {
  expect(schema.safeParse(parse(WORKFLOWS[name])).error).toBeUndefined();
});

test("it accepts every key of the format", () => {
  const text = `${everyKey}  - { id: last, action: commit, with: { all: true } }`;
  expect(
    KEYS.filter((key) => !text.includes(` ${key}:`) && !text.includes(`\n${key}:`) && !text.startsWith(key)),
  ).toEqual([]);
  expect(schema.safeParse(parse(text)).error).toBeUndefined();
});

test.for([
  "name: no steps",
  "steps: []",
  "steps: [{ run: make }]",
  "steps: [{ id: a }]",
  "steps: [{ id: a, run: make, prompt: Go on }]",
  "steps: [{ id: a, run: make, model: deep }]",
  "steps: [{ id: a, run: make, timeout: soon }]",
  "steps: [{ id: a, prompt: Go on, runs: 0 }]",
  "steps: [{ id: a, each: [{ id: b, rn: make }] }]",
  "steps: [{ id: a, run: make, gate: { command: x, onFail: retry } }]",
  "colour: red\nsteps: [{ id: a, run: make }]",
])("the schema and the reader both refuse %j", async (text) => {
  expect(schema.safeParse(parse(text)).success).toBe(false);
  await expect(loadText("a.yaml", text)).rejects.toMatchObject({ name: "UsageError" });
});

test.for([...BUILT_IN.map((name) => [".", name]), [".", "every-key.yaml"], ...IMPORTS])(
  "written as YAML, %s %s fits the schema and reads back the same",
  async ([folder, source]) => {
    const loaded = await load(source, { root: join(fixtures, folder), vars: varsFor(source) });
    const yaml = toYaml(toDefinition(loaded));
    const { workflow, defaults, needs } = await loadText(`${loaded.workflow.name}.yaml`, yaml);
    expect(schema.safeParse(parse(yaml)).error).toBeUndefined();
    expect([workflow, defaults, needs]).toEqual([loaded.workflow, loaded.defaults, loaded.needs]);
  },
);
