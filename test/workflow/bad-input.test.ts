import { expect, test } from "vitest";
import { cleanEnv, tempFolder } from "../support/folders.js";
import { spawnCli } from "../support/process.mjs";

const times = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join("\n");
const steps = (...lines) => `steps:\n${lines.map((line) => `  - ${line}`).join("\n")}\n`;
const rings = (workflow, phase) =>
  `[workflow]\ncompletion_signal = "FIN"\n${workflow}\n[[phases]]\nname = "a"\n${phase}\n`;

async function expectRefusal(name, text, message) {
  const cwd = tempFolder({ [name]: text, "role.md": "Work.\nOn {{branch}}." });
  const { code, stdout, stderr } = await spawnCli(["workflows", "show", name], { cwd, env: cleanEnv() }).ended;
  expect([code, stdout]).toEqual([2, ""]);
  expect(stderr).toMatch(message);
}

test.for([
  [
    "an unknown key",
    steps("id: a\n    prompt: Go on\n    modle: deep"),
    /a.yaml:4: .* unknown key "modle". Did you mean model\?/,
  ],
  ["a setting out of place", `maxCost: 5\n${steps("{ id: a, run: make }")}`, /a.yaml:1: .* Put it under "defaults"/],
  ["a wrong value", steps("id: a\n    run: make\n    timeout: soon"), /a.yaml:4: timeout must be a time such as/],
  [
    "a repeated id",
    steps("{ id: a, run: make }", "{ id: a, run: make }"),
    /a.yaml:3: two steps have the id "a". Rename one/,
  ],
  [
    "a route to nowhere",
    steps("{ id: build, run: make, on: { failed: biuld } }"),
    /a.yaml:2: there is no step "biuld".* Did you mean build\?/,
  ],
  [
    "one trigger on two roles",
    steps("{ id: a, run: make }", "{ id: b, run: make, triggers: a.done }", "{ id: c, run: make, triggers: a.done }"),
    /a.yaml:4: the trigger "a.done" is ambiguous.* Leave it to one/,
  ],
  [
    "two globs that fit equally",
    steps(
      "{ id: make, run: make }",
      "{ id: b, run: make, triggers: make.* }",
      '{ id: c, run: make, triggers: "*.done" }',
    ),
    /a.yaml:4: the event "make.done" is ambiguous.* Add the exact event/,
  ],
  [
    "a step after the end",
    steps("{ id: a, run: make, completes: true }", "{ id: b, run: make }"),
    /a.yaml:3: the step "b" can never run. Lead to it/,
  ],
  [
    "a role that no event reaches",
    steps("{ id: a, run: make }", "{ id: b, run: make, triggers: a.dnoe }"),
    /a.yaml:3: the step "b" can never run.* Did you mean a.done\?/,
  ],
  ["a flow with no end", `repeat: true\n${steps("{ id: a, run: make }")}`, /a.yaml:1: the flow can never complete/],
  [
    "a missing prompt file",
    steps("id: a\n    promptFile: gone.md"),
    /a.yaml:3: there is no prompt file "gone.md". Put it beside/,
  ],
  ["a missing prompt file under prompt", steps("{ id: a, prompt: gone.md }"), /a.yaml:2: there is no prompt file/],
  [
    "an unknown variable",
    steps("id: a\n    prompt: |\n      Work.\n      In {{cylce}}."),
    /a.yaml:5: unknown variable \{\{cylce\}\}. Did you mean cycle\?/,
  ],
  [
    "an unknown variable in a file",
    steps("{ id: a, promptFile: role.md }"),
    /role.md:2: unknown variable \{\{branch\}\}/,
  ],
  ["no steps", "name: idle\n", /a.yaml:1: the workflow has no steps/],
  ["an empty file", "", /a.yaml:1: a workflow is empty/],
  ["broken YAML", "steps:\n  - id: a\n   run: make\n", /a.yaml:3: this is not valid YAML/],
  ["a repeated key", steps("id: a\n    run: a\n    run: b"), /a.yaml:4: run is set twice/],
])("%s is exit 2, with the place and the fix", ([, text, message]) => expectRefusal("a.yaml", text, message));

test.for([
  ["a.toml", "[workflow]\nmax_cycles = = 3", /a.toml:2: this is not valid TOML/],
  [
    "a.toml",
    '[workflow]\ncompletion_singal = "FIN"',
    /a.toml:1: workflow has no completion_signal. Rename completion_singal/,
  ],
  ["a.toml", '[workflow]\ncompletion_signal = "FIN"', /a.toml:1: phases is missing or empty/],
  ["a.toml", rings("", 'prompt = "gone.md"'), /a.toml:6: there is no prompt file "gone.md"/],
  ["a.toml", rings("", 'prompt = "role.md"\nprompt_text = "Go."'), /a.toml:6: .* both set. Keep one/],
  [
    "a.toml",
    rings("", 'prompt_text = "Go."\nruns_per_cycle = 0'),
    /a.toml:7: phases\[0\].runs_per_cycle must be a whole number above 0/,
  ],
  ["a.toml", rings('completion_signal_phases = ["z9"]', 'prompt_text = "Go."'), /a.toml:3: .* "z9", which is no phase/],
  ["a.toml", rings("", 'prompt_text = "Go."\n[[phases]]\nname = "a"'), /a.toml:8: .* earlier phase. Rename one/],
  ["brr.yaml", "stages:\n  - { prompt: gone, max: 1 }", /brr.yaml:2: .* Put it in .brr\/prompts\/gone.md/],
  ["brr.yaml", "stages:\n  - { prompt: role }", /brr.yaml:2: stages\[0\] has no max/],
  ["brr.yaml", "version: 3\nstages: []", /brr.yaml:1: version must be 1 or 2/],
  [
    "brr.yaml",
    "version: 2\ncycle: { target: biuld, max: 1 }\nstages: [{ id: build }]",
    /brr.yaml:2: .* Did you mean build\?/,
  ],
  [
    "ralph.yml",
    "hats:\n  a: { triggers: [go] }\n  b: { triggers: [go] }",
    /ralph.yml:3: the trigger "go" is ambiguous/,
  ],
  ["ralph.yml", "hats: [a, b]", /ralph.yml:1: hats must be a set of keys and values/],
])("%s holding %j is exit 2", ([name, text, message]) => expectRefusal(name, text, message));

test.for([
  ["size", "a.yaml", () => "#".repeat(512 * 1024 + 1), /larger than 524,288 bytes/],
  ["nesting", "a.yaml", () => "[".repeat(500_000), /a.yaml:1: .* more than 32 levels/],
  [
    "aliases",
    "a.yaml",
    () => `k0: &k0 text\n${times(20, (n) => `k${n + 1}: &k${n + 1} [${`*k${n},`.repeat(9)}]`)}`,
    /a.yaml:\d+: the aliases expand to more than 1,048,576/,
  ],
  ["an alias inside itself", "a.yaml", () => "steps: &loop [*loop]", /a.yaml:1: no &loop ends before \*loop/],
  ["steps", "a.yaml", () => `steps:\n${times(201, (n) => `  - { id: s${n}, run: make }`)}`, /more than 200 steps/],
  [
    "a list",
    "a.yaml",
    () => steps(`{ id: a, prompt: Go on, checks: [${"x,".repeat(201)}] }`),
    /checks has more than 200 items/,
  ],
  [
    "variables' text",
    "a.yaml",
    () => `vars: { v: ${"x".repeat(100_000)} }\n${steps(`{ id: a, prompt: "${"{{v}}".repeat(41)}" }`)}`,
    /over 4,000,000 characters/,
  ],
  ["hats", "ralph.yml", () => `hats:\n${times(201, (n) => `  h${n}: {}`)}`, /hats has more than 200 items/],
  [
    "nested tables",
    "a.toml",
    () => `a = ${"{ a = ".repeat(40)}1${" }".repeat(40)}`,
    /a.toml:1: .* more than 32 levels/,
  ],
  [
    "nested arrays",
    "a.toml",
    () => `a = ${"[".repeat(200_000)}${"]".repeat(200_000)}`,
    /a.toml: .* more than 32 levels/,
  ],
  ["dotted keys", "a.toml", () => `${"a.".repeat(200_000)}a = 1`, /a.toml:1: .* more than 32 levels/],
  ["keys", "a.toml", () => times(40_000, (n) => `k${n} = 1`), /more than 5,000 keys and tables/],
])("a workflow past the limit on %s is refused", ([, name, text, message]) => expectRefusal(name, text(), message));
