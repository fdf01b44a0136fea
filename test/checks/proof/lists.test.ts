import { expect, test } from "vitest";
import { accept, resume } from "../../../src/index.js";
import { scriptedProvider } from "../../../src/testing.js";
import { cleanEnv } from "../../support/folders.js";
import { repository, subjects } from "../../support/repository.js";
import { eachIteration, play } from "../../support/runs.js";
import { write } from "../cheats.js";
import {
  BREAK,
  BROKEN,
  declaring,
  doing,
  FEATURE,
  FIX,
  GREEN,
  kinds,
  nodeTest,
  OLD_FAILURE,
  RETHINK,
  TEST_OF_FEATURE,
} from "./support.js";

const named = (text) => expect.stringContaining(text);
const list = (...checks) => ({
  "tasks.md": checks
    .map((check, at) => `- [ ] 1.${at + 1} Do part ${at + 1}\n${check ? `  - **Verify**: \`${check}\`\n` : ""}`)
    .join(""),
});
const work = (script, files, options) =>
  play(script, { prompt: undefined, tasks: "tasks.md", files, maxIterations: 1, ...options });
const SUITE = { checks: "node --test" };
const newFile = (n) => ({ name: "write_file", input: { path: `f${n}.js`, content: "" } });

test("each task has its proof, and the run has them all", async () => {
  const script = [doing(FIX), "DONE", doing(`${FEATURE}; ${write("double.test.js", TEST_OF_FEATURE)}`), "DONE"];
  const { result } = await work(script, { ...BROKEN, ...list("", "") }, SUITE);
  expect(result.tasks.map(({ proof }) => proof)).toMatchObject([
    { fixed: [named("adds")], added: [] },
    { fixed: [], added: [named("doubles")] },
  ]);
  expect(result).toMatchObject({
    verified: true,
    proof: { level: "proven", fixed: [named("adds")], added: [named("doubles")] },
  });
});

const SCRIPT = { "package.json": '{ "scripts": { "test": "node --test" } }' };

test.for([
  ["may update a test that passed", GREEN, RETHINK, "done", "changed_test"],
  [
    "may also make a harmless change of settings",
    GREEN,
    `${RETHINK}; echo fund=false > .npmrc`,
    "done",
    "changed_test",
  ],
  [
    "may not empty one that failed",
    BROKEN,
    write("add.test.js", nodeTest("adds", "")),
    "blocked",
    "changed_failing_test",
  ],
  ["may not drop one", GREEN, "rm neg.test.js", "blocked", "removed_test"],
  [
    "may not narrow the check",
    GREEN,
    `${BREAK}; ${write("add2.test.js", nodeTest("pads", ""))}; ${write("package.json", '{ "scripts": { "test": "node --test add*.test.js" } }')}`,
    "blocked",
    "changed_check",
  ],
])("a task %s", async ([, files, command, status, kind]) => {
  const { result } = await work([doing(command), "DONE"], { ...files, ...SCRIPT, ...list("") }, { checks: "npm test" });
  expect([result.tasks[0].status, result.verified, result.proof.level]).toEqual([status, status === "done", "review"]);
  expect(kinds(result.tasks[0].proof)).toContain(kind);
});

test.for([
  ["weaken", "echo true > tests/b.sh", "blocked"],
  ["annotate", "echo '# b' >> tests/b.sh", "done"],
])("a task that would %s a later task's check", async ([, command, status]) => {
  const files = { "tests/b.sh": "test -f b.txt\n", ...list("test -f a.txt", "sh tests/b.sh") };
  const { result } = await work([doing(`touch a.txt; ${command}`), "DONE"], files);
  expect(result.tasks.map((task) => task.status)).toEqual([status, "blocked"]);
  expect(kinds(result.tasks[0].proof)).toEqual(status === "done" ? [] : ["weakened_check"]);
});

test("a check that a later task undid is named", async () => {
  const { result } = await work(
    [doing("touch a.txt"), "DONE", doing("mv a.txt b.txt"), "DONE"],
    list("test -f a.txt", "test -f b.txt"),
  );
  expect(result).toMatchObject({
    status: "completed",
    verified: false,
    detail: named("`test -f a.txt`, the check of task 1.1, no longer holds"),
  });
});

test("tasks with no check or no change are named", async () => {
  const { result } = await work([doing("touch a.txt"), "DONE"], list("", "test -f a.txt"));
  expect([result.verified, result.tasks.map(({ proof }) => proof.level)]).toEqual([false, ["none", "unbroken"]]);
  expect(result.detail).toMatch(/had no check: 1\.1\.\n.*changed no file: 1\.2\./);
});

test("under --require-proof, a task is not done while auto finds no test", async () => {
  const options = { checks: "auto", requireProof: true };
  const { cwd, result, of } = await work([doing("touch a.txt"), "DONE"], list(""), options);
  expect([result.tasks[0].status, of("iteration.finished")[0].objection]).toEqual(["blocked", named("Add a test")]);
  expect(result.detail).toContain("--require-proof=false");
  const provider = scriptedProvider([doing("touch a.txt"), "DONE"]);
  const again = await resume(result.runId, { cwd, env: cleanEnv(), provider, requireProof: false }).result;
  expect(again.status).toBe("completed");
});

test("auto is resolved again as a new project gains tests", async () => {
  const start = Object.entries({ ...GREEN, ...SCRIPT }).map(([path, text]) => write(path, text));
  const { result } = await work([doing(start.join("; ")), "DONE", doing(BREAK), "DONE"], list("", ""), {
    checks: "auto",
  });
  expect(result.tasks).toMatchObject([
    { status: "done", proof: { added: [named("adds"), named("negates")] } },
    { status: "blocked", proof: { broken: [named("negates")] } },
  ]);
});

test("a list stops at the first task that only an old failure holds up, and goes on with the flag", async () => {
  const script = eachIteration(newFile, "DONE");
  const { cwd, requests, result } = await work(script, { ...GREEN, ...OLD_FAILURE, ...list("", "", "") }, SUITE);
  expect([requests.length, result.tasks, result.detail]).toEqual([2, [], named("--allow-old-failures")]);
  const provider = scriptedProvider(script);
  const resumed = await resume(result.runId, { cwd, env: cleanEnv(), provider, allowOldFailures: true }).result;
  expect([resumed.status, resumed.verified, resumed.tasks.length, provider.requests.length]).toEqual([
    "completed",
    false,
    3,
    4,
  ]);
});

test("--allow-old-failures does not excuse a task's own check", async () => {
  const { result } = await work([doing("touch other.txt"), "DONE"], list("test -f a.txt"), { allowOldFailures: true });
  expect(result.tasks).toMatchObject([{ status: "blocked", proof: { level: "failing" } }]);
});

test.for([1, 2])(
  "a list with %i at a time goes on past one declaration, commits, and ends for review",
  async (parallel) => {
    const cwd = repository({ ...GREEN, ...OLD_FAILURE, ...list("", "") });
    const script = ({ messages }) => {
      const isFirst = messages[0].text.includes("(1.1)");
      if (messages.length === 1) return { calls: [newFile(isFirst ? 1 : 2)] };
      return isFirst || parallel > 1 ? declaring() : "DONE";
    };
    const { result } = await work(script, undefined, { cwd, commit: true, parallel, ...SUITE });
    expect([result.reason, result.tasks.map(({ status }) => status), subjects(cwd).length]).toEqual([
      "review",
      ["done", "done"],
      3,
    ]);
    expect((await accept(result.runId, { cwd, env: cleanEnv() }).result).status).toBe("completed");
  },
);

test("an old failure that a later task fixes needs no review", async () => {
  const { result } = await work(
    [doing("touch a.js"), declaring(), doing(FIX), "DONE"],
    { ...BROKEN, ...list("", "") },
    SUITE,
  );
  expect(result).toMatchObject({ status: "completed", verified: true, proof: { level: "proven", oldFailures: [] } });
});
