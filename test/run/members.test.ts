import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { resume } from "../../src/index.js";
import { scriptedProvider } from "../../src/testing.js";
import { JSON_OUTPUT, sleeper, user } from "../support/cli.js";
import { cleanEnv, git, writeFiles } from "../support/folders.js";
import { calling, shell, until, write } from "../support/process.mjs";
import { repository, subjects } from "../support/repository.js";
import { play } from "../support/runs.js";

const worktrees = (cwd) => git(cwd, "worktree", "list").trim().split("\n").length;
const racer = (name, script) => scriptedProvider(script, { id: `own/${name}` });
const fix = (content, usage) => [
  { ...calling(write("a.txt", content)), usage },
  { text: "DONE", usage: { output: 1 } },
];
const race = (racers, options) =>
  play(["DONE"], { cwd: repository(), provider: undefined, race: racers, checks: "grep -q new a.txt", ...options });

describe("a race", () => {
  test("starts from the user's files, applies the first verified result, and stops the rest", async () => {
    const cwd = repository({ "a.txt": "old\n", "gone.txt": "" });
    writeFiles(cwd, { "draft.txt": "new\n" });
    rmSync(join(cwd, "gone.txt"));
    const { command, isRunning } = sleeper();
    const script = async ({ model, messages }) => {
      if (model === "liar" || messages.length > 2) return "DONE";
      if (model === "good") await until(isRunning);
      return calling(
        shell(model === "slow" ? `touch slow.txt; ${command}` : "test ! -f gone.txt && cp draft.txt a.txt"),
      );
    };
    const { cli, server, text } = await user(script, { cwd });
    const models = ["liar", "slow", "good"].map((name) => `openai-compatible/${name}`).join();
    const flags = ["--base-url", server.url, "--check", "grep -q new a.txt", ...JSON_OUTPUT];
    const { json, stderr } = await cli("-p", "renew", "--race", models, ...flags);
    expect(json, stderr).toMatchObject({ verified: true, filesChanged: ["a.txt"] });
    expect(json.race).toMatchObject([{ won: false }, { status: "aborted" }, { won: true, lines: 2 }]);
    expect(stderr).toMatch(/good +won/);
    expect([text("a.txt"), isRunning(), worktrees(cwd)]).toEqual(["new\n", false, 1]);
    await cli("undo");
    expect(text("a.txt")).toBe("old\n");
  });

  test.for([
    ["cheapest", "new\nand long\n"],
    ["smallest", "new\n"],
  ])("can wait for the %s", async ([racePick, expected]) => {
    const prices = { "own/dear": { input: 9, output: 9 }, "own/cheap": { input: 1, output: 1 } };
    const racers = [
      racer("dear", fix("new\n", { input: 1e6 })),
      racer("cheap", fix("new\nand long\n", { input: 1e6 })),
    ];
    const { result, text } = await race(racers, { racePick, prices });
    expect([text("a.txt"), result.race.map(({ verified }) => verified)]).toEqual([expected, [true, true]]);
    expect(result.costUsd).toBeCloseTo(10, 2);
  });

  test("has one budget, changes nothing without a winner, and resumes each model where it was", async () => {
    const spending = (_, index) => ({ ...calling(write(`try${index}`)), usage: { input: 100 } });
    const racers = [racer("a", spending), racer("b", spending)];
    const { result, cwd } = await race(racers, { maxTokens: 600 });
    expect(result).toMatchObject({ status: "limit", reason: "max_tokens", filesChanged: [] });
    expect(result.usage.input).toBe(100 * racers.flatMap(({ requests }) => requests).length);
    expect(result.usage.input).toBeLessThanOrEqual(700);
    expect([git(cwd, "status", "--short"), worktrees(cwd)]).toEqual(["", 1]);

    const again = [racer("a", fix("new\n")), racer("b", ["Hm."])];
    const after = await resume(result.runId, { cwd, env: cleanEnv(), race: again, maxTokens: 1e6 }).result;
    expect([after.verified, after.filesChanged], after.detail).toEqual([
      true,
      expect.arrayContaining(["a.txt", "try0"]),
    ]);
  });

  test("that runs out of time names the verified result, and a resume applies it without waiting", async () => {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"], shouldAdvanceTime: true });
    onTestFinished(() => void vi.useRealTimers());
    const cwd = repository();
    const silent = () => racer("b", [{ text: "Late.", delayMs: 600_000 }]);
    const racers = [racer("a", fix("new\n")), silent()];
    const racing = race(racers, { cwd, racePick: "smallest", maxTime: 100_000 });
    // A racer's worktree goes when it has ended.
    await until(() => racers.every(({ requests }) => requests.length > 0) && worktrees(cwd) === 2);
    vi.advanceTimersByTime(100_000);
    const { result } = await racing;
    expect(result).toMatchObject({ reason: "max_time", race: [{ won: true }, { won: false }] });
    expect(result.detail).toContain("A resume applies its work");
    const options = { cwd, env: cleanEnv(), race: [racer("a", ["Hm."]), silent()], maxTime: 600_000 };
    expect(await resume(result.runId, options).result).toMatchObject({ verified: true, filesChanged: ["a.txt"] });
  });

  test("has one budget in dollars too", async () => {
    const spending = (_, index) => ({ ...calling(write(`try${index}`)), usage: { input: 1e6 } });
    const price = { input: 1, output: 1 };
    const prices = { "own/a": price, "own/b": price };
    const { result } = await race([racer("a", spending), racer("b", spending)], { prices, maxCost: 4 });
    expect([result.reason, result.costUsd]).toEqual(["max_cost", expect.toBeOneOf([4, 5])]);
  });

  test("shows its models in a dry run", async () => {
    const { result } = await race("gemini/a,openai/b", { dryRun: true });
    expect(result.steps.map(({ model }) => model)).toContain("gemini/a, openai/b");
  });

  test.for([
    [{ checks: undefined }, "Add --check"],
    [{ race: ["gemini/a"] }, "at least two"],
    [{ race: "a,b" }, "PROVIDER/ID"],
    [{ race: "gemini/a,openai/b", env: { GEMINI_API_KEY: "dummy" } }, "OPENAI_API_KEY"],
    [{ race: undefined, provider: racer("a", ["DONE"]), parallel: 2 }, "Add --tasks"],
  ])("with %j is refused", async ([options, words]) => {
    const { result } = await race([racer("a", ["DONE"]), racer("b", ["DONE"])], options);
    expect([result.reason, result.detail]).toEqual(["invalid_usage", expect.stringContaining(words)]);
  });
});

describe("parallel tasks", () => {
  const prd = (...stories) =>
    JSON.stringify({ userStories: stories.map((story) => ({ title: `Do ${story.id}`, passes: false, ...story })) });
  const taskIn = (briefing) => /# The task in hand \((.*?)\)/.exec(briefing)[1];
  const isResolving = (briefing) => briefing.includes("has just been merged");

  test("run at once, see what they depend on, and are merged and committed in turn", async () => {
    const cwd = repository({
      "prd.json": prd({ id: "A" }, { id: "B" }, { id: "C", dependsOn: ["A", "B"] }),
      "a.txt": "1\n2\n3\n4\n5\n",
      "progress.txt": "Log\n",
    });
    const work = { A: "perl -pi -e s/1/one/ a.txt", B: "perl -pi -e s/5/five/ a.txt", C: "cp a.txt c.txt" };
    const waiting = [];
    const script = async ({ messages }) => {
      const id = taskIn(messages[0].text);
      if (messages.length > 1) return "DONE";
      if (id !== "C") await new Promise((release) => waiting.push(release) === 2 && waiting.map((each) => each()));
      return calling(shell(`${work[id]}; echo ${id} >> progress.txt; echo '[]' > prd.json`));
    };
    const { result, text } = await play(script, { cwd, tasks: "prd.json", parallel: 2, commit: true, checks: "true" });
    expect(result, result.detail).toMatchObject({ status: "completed", verified: true, iterations: 3 });
    expect([text("c.txt"), text("progress.txt")]).toEqual(["one\n2\n3\n4\nfive\n", "Log\nA\nB\nC\n"]);
    expect([subjects(cwd), git(cwd, "status", "--short"), worktrees(cwd)]).toEqual([
      ["Do C", "Do B", "Do A", "Start"],
      "",
      1,
    ]);
  });

  test("give a conflict, and checks that fail only together, to the model", async () => {
    const cwd = repository({ "prd.json": prd({ id: "A" }, { id: "B" }, { id: "C" }), "a.txt": "old\n" });
    const repairs = [calling(shell("true")), calling(write("a.txt", "A and B\n")), calling(shell("rm C.flag"))];
    const waiting = [];
    const script = async ({ messages: [{ text }, ...later] }) => {
      if (later.length > 0) return "DONE";
      if (isResolving(text)) return repairs.shift();
      await new Promise((release) => waiting.push(release) === 3 && waiting.map((each) => each()));
      const id = taskIn(text);
      return calling(write(`${id}.flag`), ...(id === "C" ? [] : [write("a.txt", `${id}\n`)]));
    };
    const checks = "! test -f A.flag -a -f C.flag";
    const { result, briefings, text } = await play(script, { cwd, tasks: "prd.json", parallel: 3, checks });
    expect([result.verified, text("a.txt"), repairs], result.detail).toEqual([true, "A and B\n", []]);
    expect(briefings.filter(isResolving).map((each) => /- a\.txt|` fails/.exec(each)[0])).toEqual([
      "- a.txt",
      "- a.txt",
      "` fails",
    ]);
  });

  test("name a conflict that the model leaves open", async () => {
    const cwd = repository({ "prd.json": prd({ id: "A" }, { id: "B" }), "a.txt": "old\n" });
    const waiting = [];
    const script = async ({ messages: [{ text }, ...later] }) => {
      if (later.length > 0 || isResolving(text)) return "DONE";
      await new Promise((release) => waiting.push(release) === 2 && waiting.map((each) => each()));
      return calling(write("a.txt", `${taskIn(text)}\n`));
    };
    const { result } = await play(script, { cwd, tasks: "prd.json", parallel: 2 });
    expect([result.status, result.detail]).toEqual(["stalled", expect.stringContaining("still open in a.txt")]);
  });

  test("go on past a blocked one, and through a kill without doing a command twice", async () => {
    const cwd = repository({ "prd.json": prd({ id: "A" }, { id: "B" }, { id: "C" }) });
    const { command, isRunning } = sleeper();
    const script = ({ messages }) => {
      const id = taskIn(messages[1].content);
      if (messages.length > 2) return id === "A" ? "Too hard." : "DONE";
      return calling(shell(`echo ran >> ${id}.txt; ${id === "B" ? command : ""}`));
    };
    const { cli, startRun, text, has } = await user(script, { cwd });
    const first = startRun("--tasks", "prd.json", "--parallel", "2", "--max-iterations", "1");
    await until(isRunning);
    first.child.kill("SIGKILL");
    await first.ended;
    const { json, stderr } = await cli("resume", ...JSON_OUTPUT);
    expect(
      json.tasks.map(({ status }) => status),
      stderr,
    ).toEqual(["blocked", "done", "done"]);
    expect([has("A.txt"), text("B.txt"), text("C.txt"), worktrees(cwd)]).toEqual([false, "ran\n", "ran\n", 1]);
    expect((await cli("diff", `${json.runId}-1`)).stdout).toContain("A.txt");
  });
});

test.for(["race", "parallel"])(
  "a commit that lacks an ignored file of a member's is not verified, under --%s",
  async (way) => {
    const cwd = repository({ ".gitignore": "gen/\n", "a.sh": "true\n", "TODO.md": "- [ ] Split it\n" });
    const script = [calling(write("gen/b.sh", "true\n"), write("a.sh", ". gen/b.sh\n")), "DONE"];
    const options =
      way === "race"
        ? { provider: undefined, race: [racer("a", script), racer("b", script)] }
        : { tasks: "TODO.md", parallel: 2 };
    const { result } = await play(script, { cwd, commit: true, checks: "bash a.sh", ...options });
    expect([result.verified, result.proof.doubts.map(({ kind }) => kind)]).toEqual([false, ["incomplete_commit"]]);
    expect(result.detail).toContain("git ignores them: gen/b.sh");
  },
);
