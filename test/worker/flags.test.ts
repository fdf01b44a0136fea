import { expect, test } from "vitest";
import { flagName, NOTIFY_OPTIONS, OPTION_NAMES, OPTIONS } from "../../src/options/table.js";
import { byBriefing } from "../github/support.js";
import { git, tempFolder } from "../support/folders.js";
import { calling, readEvents, write } from "../support/process.mjs";
import { repository } from "../support/repository.js";
import { PRICES, team } from "./support.js";

const REFUSED = ["branch", "dryRun", "race", "racePick", "parallel", "headers", "apiKeyCommand", ...NOTIFY_OPTIONS];
/** These change what a job is, and have tests of their own. */
const ELSEWHERE = ["prompt", "cwd", "tasks", "workflow", "vars", "pr", "worktree", "provider", "model", "baseUrl"];
const MODEL = "openai-compatible/scripted";
const TEXTS = {
  completionPromise: "DONE",
  memoryFile: "notes.md",
  doneFile: "finished",
  checks: `grep new a.txt && echo '<testsuite><testcase name="renews"/></testsuite>' > report.xml`,
  testReports: "report.xml",
  allowedTools: "write_file",
  disallowedTools: "search",
  sandbox: "off",
  network: "on",
  allowedHosts: "example.test",
  setup: "true",
  headers: "X-Team: billing",
  race: `${MODEL},${MODEL}`,
  ...Object.fromEntries(
    ["fallback", "escalate", "deepModel", "fastModel", "outsideModel"].map((name) => [name, MODEL]),
  ),
};
const BY_KIND = {
  limit: ["4321", 4321],
  count: ["54321", 54321],
  usd: ["12", 12],
  duration: ["77m", 77 * 60_000],
  pause: ["1s", 1000],
  clock: Array(2).fill(new Date(Date.now() + 8 * 3_600_000).toTimeString().slice(0, 5)),
};

/** What to type for an option, and what a run should record. */
function sample(name, text = TEXTS[name]) {
  const { kind } = OPTIONS[name];
  const flag = `--${flagName(name)}`;
  if (kind === "switch") return { args: [flag], value: true };
  const word = text ?? (Array.isArray(kind) ? kind[1] : "main");
  const [typed, value] = BY_KIND[kind] ?? [word, kind === "list" ? [word] : word];
  return { args: [flag, typed], value };
}

test("every other flag of a run reaches a job's run", async () => {
  const names = OPTION_NAMES.filter(
    (name) => OPTIONS[name].flag !== false && ![...REFUSED, ...ELSEWHERE].includes(name),
  );
  const texts = { writablePaths: tempFolder() };
  const argsOf = (some) => some.flatMap((name) => sample(name, texts[name]).args);
  const me = await team([calling(write("a.txt", "new\n")), "DONE"], { settings: PRICES });
  await me.add("Renew", ...argsOf(names));
  await me.drain(
    ...argsOf([
      "sandbox",
      "passEnv",
      "writablePaths",
      "readablePaths",
      "allowedHosts",
      "network",
      "keepServices",
      "trustAuthors",
    ]),
  );
  const [{ runId, detail, status }] = await me.list();
  expect(status, detail).toBe("completed");
  const { goal, settings } = readEvents(me.cwd, runId)[0].spec;
  expect({ ...goal, ...settings }).toMatchObject(
    Object.fromEntries(names.map((name) => [name, sample(name, texts[name]).value])),
  );
});

test("a flag that a job cannot have is refused by name", async () => {
  const me = await team([]);
  for (const args of [...REFUSED.map((name) => sample(name).args), ["--verbose"]]) {
    const { code, stderr } = await me.cli("queue", "add", "-p", "Work", "--check", "true", ...args);
    expect([code, stderr]).toEqual([2, expect.stringContaining(args[0])]);
  }
  expect(await me.list()).toEqual([]);
});

test("a job follows a workflow in the folder that it was added from, and waits there for approval", async () => {
  const workflow = `
vars: { colour: red }
steps:
  - { id: paint, prompt: "Paint it {{colour}}" }
  - { id: ask, approval: "Is it good?" }
  - { id: sign, run: "echo signed > signed.txt" }
`;
  const cwd = repository({ "my wäll/flow.yaml": workflow });
  const me = await team(byBriefing(["Paint it blue", [calling(write("a.txt", "blue\n")), "DONE"]]), { cwd });
  await me.cli("queue", "add", "-C", "my wäll", "--workflow", "flow.yaml", "--var", "colour=blue");
  await me.drain();
  const [{ id, ...waiting }] = await me.list();
  expect(waiting).toMatchObject({ status: "needs_input", reason: "approval" });
  const refused = await me.cli("queue", "retry", id, "-p", "Please don't sign this");
  expect([refused.code, (await me.show(id)).status], refused.stderr).toEqual([2, "needs_input"]);
  await me.cli("queue", "retry", id);
  await me.drain();
  const { status, branch } = await me.show(id);
  expect(status).toBe("completed");
  expect(git(cwd, "show", `${branch}:my wäll/a.txt`, `${branch}:my wäll/signed.txt`)).toBe("blue\nsigned\n");
  expect(me.server.requests).toHaveLength(2);
});

test("a job that asks before any model has worked takes an answer where its step routes one", async () => {
  const workflow = `
steps:
  - { id: ask, approval: "Which colour?", on: { answered: paint, done: $end } }
  - { id: paint, run: "echo blue > a.txt" }
`;
  const cwd = repository({ "flow.yaml": workflow });
  const me = await team(byBriefing(), { cwd });
  await me.cli("queue", "add", "--workflow", "flow.yaml");
  await me.drain();
  const [{ id }] = await me.list();
  await me.cli("queue", "retry", id, "-p", "Not red");
  await me.drain();
  const { status, branch } = await me.show(id);
  expect([status, git(cwd, "show", `${branch}:a.txt`)]).toEqual(["completed", "blue\n"]);
});
