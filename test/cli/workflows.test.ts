import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { BUILT_IN } from "../../src/workflow/built-in.js";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { repository, tempFolder } from "../support/folders.js";
import { fixtures, IMPORTS } from "../workflow/support.js";

const json = async (me, ...args) => (await me.cli("workflows", ...args, ...JSON_OUTPUT)).json;

test("the list has the project's workflows, even broken ones, then the built-in ones", async () => {
  const me = await user([], {
    files: {
      ".agentloop/workflows/tdd.yaml": "description: Our own\nsteps: [{ id: a, run: make }]",
      ".agentloop/workflows/broken.yaml": "steps: [",
      ".brr/workflows/old.yaml": "stages: [{ prompt: Do it, max: 1 }]",
    },
  });
  const listed = await json(me);
  expect(listed.map(({ name }) => name)).toEqual([
    "broken",
    "tdd",
    "old",
    ...BUILT_IN.filter((name) => name !== "tdd"),
  ]);
  expect(listed.slice(0, 3)).toMatchObject([
    { error: expect.stringContaining("not valid YAML") },
    { description: "Our own" },
    { format: "brr" },
  ]);
  const { stdout } = await me.cli("workflows", "list");
  expect(stdout).toMatch(/^tdd +\.agentloop\/workflows\/tdd\.yaml +Our own$/m);
  expect(stdout).toMatch(/^ship +built-in +Spec, plan/m);
});

test("show prints steps and routes, and writes nothing", async () => {
  const me = await user();
  const { stdout } = await me.cli("workflows", "show", "ship");
  expect(stdout).toMatch(/^build +each +tasks of agentloop-plan.md\n {2}task +agent/m);
  expect(stdout).toMatch(/^review +agent +model deep; read-only;.* review.rejected → plan$/m);
  expect(me.has(".agentloop")).toBe(false);
});

test("show names a variable that must be given, and takes --var", async () => {
  const me = await user();
  expect((await me.cli("workflows", "show", "experiment")).stdout).toMatch(/--var measure=VALUE .*\(required\)/);
  expect((await json(me, "show", "experiment", "--var", "measure=./bench n=5")).steps[0].run).toBe("./bench n=5");
});

test.for(IMPORTS)("a %s file converts to one that shows the same steps", async ([folder, file]) => {
  const cwd = tempFolder();
  cpSync(join(fixtures, folder), cwd, { recursive: true });
  const me = await user([], { cwd });
  writeFileSync(join(cwd, "ours.yaml"), (await me.cli("workflows", "convert", file)).stdout);
  const [before, after] = [await json(me, "show", file), await json(me, "show", "ours.yaml")];
  expect([after.format, after.steps, after.defaults]).toEqual(["agentloop", before.steps, before.defaults]);
});

test("a built-in workflow converts to one file that keeps its variables", async () => {
  const me = await user();
  writeFileSync(join(me.cwd, "mine.yaml"), (await me.cli("workflows", "convert", "ship")).stdout);
  const show = (source) => json(me, "show", source, "--var", "plan=TODO.md");
  const { steps } = await show("mine.yaml");
  expect([steps, steps[2].tasks]).toEqual([(await show("ship")).steps, "TODO.md"]);
});

test("warnings go to standard error, so that the output can be saved", async () => {
  const me = await user([], { files: { "ralph.yml": "cli: { backend: claude }\nhooks: {}" } });
  const { stdout, stderr } = await me.cli("workflows", "convert", "ralph.yml");
  expect(stderr).toMatch(/^Warning: .*ralph.yml:2: hooks is not honoured/);
  expect(stdout).not.toContain("hooks");
});

test("schema prints the file that the package ships", async () => {
  const { stdout } = await (await user()).cli("workflows", "schema");
  expect(stdout).toBe(readFileSync(join(repository, "dist/workflow.schema.json"), "utf8"));
});

test.for([
  [["shwo", "tdd"], "Did you mean show?"],
  [["show"], "Name a workflow"],
  [["show", "buildreview"], "Did you mean build-review?"],
  [["list", "tdd"], 'Unexpected "tdd"'],
  [["show", "ship", "--var", "plan"], "NAME=VALUE"],
  [["show", "ship", "--var", "plna=x"], "Did you mean plan?"],
  [["convert", "a.yaml"], "already in agentloop's format"],
])("workflows %j is wrong usage", async ([args, message]) => {
  const me = await user([], { files: { "a.yaml": "steps: [{ id: a, run: make }]" } });
  expect(await me.cli("workflows", ...args)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});
