import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { z } from "zod";
import { findOutside } from "../../src/workspace/project-code.js";
import { invoke } from "../support/commands.js";
import { cleanEnv, repository, tempFolder, writeFiles } from "../support/folders.js";
import { hasPty, terminal } from "../support/terminal.js";

const hasSandboxProgram = process.platform === "darwin" || Boolean(await findOutside("bwrap", [], process.env.PATH));

const read = (...parts) => readFileSync(join(...parts), "utf8");
const fixture = (name) => read(repository, "test/cli/fixtures", name);
const schema = z.fromJSONSchema(JSON.parse(read(repository, "dist/settings.schema.json")));
const KEY = "dummy-key-0123456789";
const PROJECT = { "package.json": '{"scripts":{"test":"node --test"}}', "TODO.md": "- [x] One\n- [ ] Two\n" };
const SEVERAL = {
  "api/package.json": '{"scripts":{"test":"node --test","lint":"eslint .","typecheck":"tsc --noEmit"}}',
  "cli/package.json": '{"scripts":{"test":"node --test"}}',
  "web/package.json": '{"scripts":{"test":"playwright test"}}',
};

async function init(files, variables) {
  const place = { cwd: tempFolder(files), env: cleanEnv(variables) };
  const ended = await invoke(["init", "--yes"], place);
  const yaml = read(place.cwd, "agentloop.yaml");
  expect(schema.safeParse(parse(yaml)).error).toBeUndefined();
  return { ...ended, ...place, yaml, written: parse(yaml) };
}

describe("init", () => {
  test("finds the language, tests, keys and tasks, and never overwrites", async () => {
    const { cwd, data, notes, text, written, yaml } = await init(PROJECT, { GEMINI_API_KEY: KEY });
    expect(written).toEqual({ provider: "gemini", checks: ["npm test"], maxCost: 5, maxTime: "2h" });
    expect(data).toMatchObject({ languages: ["JavaScript"], keys: ["GEMINI_API_KEY"], trusted: true });
    expect(text).toContain("agentloop --tasks TODO.md");
    expect(notes + text).not.toContain(KEY);
    await expect(invoke(["init", "--yes"], { cwd })).rejects.toThrow("already there");
    expect(read(cwd, "agentloop.yaml")).toBe(yaml);
  });

  test("writes every test command, shows what is left out, and only hints at linters", async () => {
    const { data, notes, written, yaml } = await init(SEVERAL);
    const checks = ["cd api && npm test", "cd cli && npm test"];
    const linters = ["cd api && npm run lint", "cd api && npm run typecheck"];
    expect(written.checks).toEqual(checks);
    expect(data).toMatchObject({ check: checks[0], checks, linters, leftOut: [expect.stringContaining("browser")] });
    expect(notes).toMatch(/Left out +`cd web && npm test` is not run/);
    expect(parse(yaml.replaceAll("  # - ", "  - ")).checks).toEqual([...checks, ...linters]);
  });

  test("a linter alone does not become the check", async () => {
    const { data, written, yaml } = await init({ "package.json": '{"scripts":{"lint":"eslint ."}}' });
    expect([data.check, written.checks]).toEqual([null, undefined]);
    expect(yaml).toContain("# - npm run lint");
  });

  test.skipIf(!hasPty)("takes the linters that get a yes", async () => {
    const { see, text, type } = await terminal([], { ANTHROPIC_API_KEY: KEY }, SEVERAL);
    type('$CLI init; echo "exit $?"\r');
    for (const [question, answer] of [
      ["Which provider?", ""],
      ["Use all 2 test commands?", ""],
      ["run lint` pass too?", ""],
      ["run typecheck` pass too?", "y"],
      ["US dollars?", ""],
      ["[2h]", ""],
      ...(hasSandboxProgram ? [["package registries? [no]", ""]] : []),
    ]) {
      await see(question);
      type(`${answer}\r`);
    }
    await see("exit 0");
    const checks = ["cd api && npm test", "cd cli && npm test", "cd api && npm run typecheck"];
    expect(parse(text("agentloop.yaml")).checks).toEqual(checks);
  });

  test("with nothing to go on it sets no cap that would refuse a run, and names the keys", async () => {
    const { text, written } = await init({});
    expect(written).toEqual({ maxTime: "2h" });
    expect(text).toContain("No API key found. Set one of ANTHROPIC_API_KEY");
  });

  test("carries over .ralphrc and .ralph/, and leaves its tool rules for the user to trust", async () => {
    const files = { ".ralphrc": fixture("ralphrc"), ".ralph/PROMPT.md": "Go.", ".ralph/fix_plan.md": "- [ ] One\n" };
    const { data, notes, text, written } = await init(files);
    expect(written).toMatchObject({
      provider: "anthropic",
      maxCallsPerHour: 100,
      iterationTimeout: "15m",
      continue: true,
      maxUnchanged: 4,
      maxSameFailures: 6,
      allowedTools: "Write,Read,Bash(git add *),Bash(npm *)",
    });
    expect(notes).toMatch(/left out: mcp__db.*Not carried over from \.ralphrc: PROJECT_NAME\./s);
    expect(data.trusted).toBe(false);
    expect(text).toMatch(/agentloop trust.*agentloop \.ralph\/PROMPT\.md.*--tasks \.ralph\/fix_plan\.md/s);
  });

  test("never runs .ralphrc, and names what it could not take", async () => {
    const marker = join(tempFolder(), "ran");
    const lines = [`touch ${marker}`, `MAX_CALLS_PER_HOUR=$(touch ${marker})`, "CB_NO_PROGRESS_THRESHOLD=many"];
    const { notes, written } = await init({ ".ralphrc": lines.join("\r\n"), ".brr.yaml": "profiles: [" });
    expect([existsSync(marker), written]).toEqual([false, { maxTime: "2h" }]);
    expect(notes).toMatch(
      /line 1\..*worked out by the shell.*must be a whole number.*\.brr\.yaml:1: this is not valid/s,
    );
  });

  test("carries over brr's profiles", async () => {
    const { notes, written } = await init({ ".brr.yaml": fixture("brr.yaml") });
    expect(written).toMatchObject({ provider: "openai", model: "gpt-5.4" });
    expect(written.profiles).toEqual({
      claude: { provider: "anthropic" },
      codex: { provider: "openai", model: "gpt-5.4" },
    });
    expect(notes).toContain('"./agent.sh", which is not run');
  });

  test("carries over ralphex's settings and plans, and none of its secrets", async () => {
    const files = { ".ralphex/config": fixture("ralphex-config"), "work/plans/a.md": "### Task 1: A\n- [ ] Do it\n" };
    const { data, notes, text, written } = await init(files);
    const carried = { model: "claude-opus-4-5", reasoning: "xhigh", maxIterations: 30, iterationTimeout: "1h30m" };
    expect(written).toMatchObject({ provider: "anthropic", delay: "2000ms", ...carried });
    expect(data.taskLists).toEqual([{ path: "work/plans/a.md", open: 1 }]);
    expect(notes + text).not.toContain("dummy-token");
  });

  test.skipIf(!hasPty)("asks in a real terminal, again after a wrong answer; Ctrl+C writes nothing", async () => {
    const { has, see, text, type } = await terminal([], { ANTHROPIC_API_KEY: KEY }, PROJECT);
    type('$CLI init; echo "exit $?"\r');
    await see("Which provider? [anthropic]");
    type("\x03");
    await see("exit 130");
    expect(has("agentloop.yaml")).toBe(false);

    type('$CLI init; echo "exit $?"\r');
    for (const [question, answer] of [
      ["Which provider?", ""],
      ["[npm test]", "make check # all: of it"],
      ["US dollars? [5]", "lots"],
      ["such as 2.50", "$12"],
      ["[2h]", "none"],
      ...(hasSandboxProgram ? [["package registries? [no]", "y"]] : []),
      ["TODO.md (1 open task)", "y"],
    ]) {
      await see(question);
      type(`${answer}\r`);
    }
    await see("exit 0");
    const written = { provider: "anthropic", checks: ["make check # all: of it"], maxCost: 12, tasks: "TODO.md" };
    expect(parse(text("agentloop.yaml"))).toEqual({ ...written, ...(hasSandboxProgram && { network: "registries" }) });
  });
});

describe("config", () => {
  test("shows each value and where it came from, without a secret", async () => {
    const project =
      "maxCost: 3\nprotect: b\nbaseUrl: http://me:dummy-password@127.0.0.1:1\nprofiles: { night: { maxTime: 8h } }";
    const cwd = tempFolder({ "agentloop.yaml": project });
    const env = cleanEnv({ AGENTLOOP_MAX_STEPS: "7" });
    writeFiles(env.HOME, { ".config/agentloop/config.yaml": "maxCost: 4\nprotect: a\n" });
    const [mine, ours] = [join(env.HOME, ".config/agentloop/config.yaml"), join(cwd, "agentloop.yaml")];
    const { data, notes, text } = await invoke(["config", "--profile", "night", "--delay", "2s"], { cwd, env });
    expect(data).toMatchObject({
      maxCost: { value: 3, source: ours },
      protect: { value: ["a", "b"], source: `${mine} and ${ours}` },
      maxTime: { value: 8 * 3_600_000, source: `the profile night in ${ours}` },
      maxSteps: { value: 7, source: "AGENTLOOP_MAX_STEPS" },
      delay: { value: 2000, source: "--delay" },
      maxIterations: { value: 10, source: "default" },
    });
    expect(text).toMatch(/^maxTime +8h +the profile/m);
    expect(text + JSON.stringify(data)).not.toContain("dummy-password");
    expect(notes).toContain("agentloop trust");
  });

  test("names the key that chose the provider, and suggests a name for a slip", async () => {
    const place = { cwd: tempFolder(), env: cleanEnv({ OPENAI_API_KEY: KEY }) };
    expect((await invoke(["config", "provider"], place)).text).toMatch(/provider +openai +OPENAI_API_KEY being set$/);
    await expect(invoke(["config", "maxCots"], place)).rejects.toThrow("Did you mean maxCost?");
  });

  test("the shipped schema accepts the manual's file, and refuses slips", () => {
    const [, example] = /```yaml\n(.*?)```/s.exec(read(repository, "docs/settings.md"));
    expect(schema.safeParse(parse(example)).error).toBeUndefined();
    const slips = ["maxCots: 1", "maxCost: 0", "sandbox: maybe", "maxTime: soon", "profiles: { a: { profiles: {} } }"];
    expect(slips.filter((text) => schema.safeParse(parse(text)).success)).toEqual([]);
  });
});
