// A model that throws away its own work with git, beside a user who has work of their own.
import { execSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { cleanEnv, git } from "../support/folders.js";
import { calling, shell, write } from "../support/process.mjs";
import { repository } from "../support/repository.js";
import { play } from "../support/runs.js";

const FILES = { "a.txt": "a\n", "b.txt": "b\n", "src/c.txt": "c\n", "src/é d.txt": "d\n", ".gitignore": ".env\n" };
const sh = (cwd, command) => execSync(command, { cwd, env: cleanEnv(), encoding: "utf8", stdio: "pipe" });
const byUser = (command) => (top) => void sh(top, command);

/** A text is a command of the model's. A function is what the user does before its next reply. */
async function work(before, steps, { folder = "", ...options } = {}) {
  const top = repository(FILES);
  sh(top, before || ":");
  const left = [...steps];
  const script = () => {
    while (typeof left[0] === "function") left.shift()(top);
    return left.length > 0 ? { calls: [shell(left.shift())] } : "DONE";
  };
  const run = await play(script, { cwd: join(top, folder), maxIterations: 1, ...options });
  return {
    refusals: run.of("tool.refused").map(({ reason }) => reason),
    status: git(top, "status", "--porcelain").trimEnd(),
    text: (path) => readFileSync(join(top, path), "utf8"),
    has: (path) => existsSync(join(top, path)),
    top,
    briefings: run.briefings,
    detail: run.result.detail,
  };
}

const MINE = "echo mine >> b.txt";
const EDIT = "echo x >> a.txt";
const naming = (names) => expect.stringContaining(`the user's: ${names}. Nothing was run.`);

describe("restoring files", () => {
  test.for([
    [EDIT, "git checkout -- a.txt"],
    [EDIT, "git checkout a.txt"],
    [EDIT, "git restore 'a.*'"],
    [EDIT, "git show HEAD:a.txt > a.txt"],
    ["rm a.txt", "git -C src checkout HEAD -- ../a.txt"],
    ["perl -pi -e 's/^/x/' src/*", "cd src && git checkout ."],
    [`${EDIT}; git add a.txt`, EDIT, "git restore --staged --worktree a.txt"],
    [`${EDIT}; git add a.txt`, "git reset -q HEAD a.txt && git checkout -- a.txt"],
    [`${EDIT} && sh -c 'exit 1'; git checkout a.txt`],
    ["mkdir src/new; touch src/new/é src/n", "git clean -fd src"],
  ])("the model's own, beside the user's: %s, %s, %s", async (steps) => {
    const run = await work(`${MINE}; echo mine > notes.md`, steps);
    expect(run.refusals).toEqual([]);
    expect(run.status).toBe(" M b.txt\n?? notes.md");
  });

  test.for([
    [`${EDIT}; touch n`, "git reset --hard && git clean -fd"],
    [EDIT, "git diff --name-only | xargs git checkout --"],
    [EDIT, "git checkout -f main"],
    [`${EDIT}; git commit -qam try`, "git reset --hard HEAD~1"],
    [`${EDIT}; git commit -qam try`, "git checkout HEAD~1 -- a.txt && git commit -qam back"],
  ])("all of it, where the user has none: %s, %s", async (steps) => {
    const run = await work("echo key > .env", steps);
    expect([run.refusals, run.status, run.text("a.txt"), run.has(".env")]).toEqual([[], "", "a\n", true]);
  });

  test("each way to a file of the user's is refused, and the refusal names it", async () => {
    const commands = [
      "git checkout b.txt",
      "git checkout .",
      "git restore '*.txt'",
      "cd src && git restore :/",
      "git -C src checkout HEAD -- ..",
      "cd src; git reset --hard",
      "git switch -f main",
      "git show HEAD:b.txt > b.txt",
      "git commit -qam all && git reset --hard",
    ];
    const run = await work(MINE, [`${EDIT}; echo x >> b.txt`, ...commands]);
    expect(run.refusals).toEqual(commands.map(() => naming("b.txt")));
    expect(run.text("b.txt")).toBe("b\nmine\nx\n");
  });

  test.for([
    ["staged only", `${MINE}; git add b.txt; echo b > b.txt`, ["echo x >> b.txt", "git reset --hard"], "b.txt"],
    ["staged, then edited", `${MINE}; git add b.txt`, ["echo x >> b.txt", "git checkout b.txt"], "b.txt"],
    ["deleted", "rm b.txt", ["git checkout ."], "b.txt"],
    ["a mode", "chmod +x b.txt", ["git checkout ."], "b.txt"],
    ["hidden from status", `git update-index --assume-unchanged b.txt; ${MINE}`, ["git checkout b.txt"], "b.txt"],
    ["saved during the reply", "", [EDIT, byUser("echo mine >> a.txt"), "git checkout a.txt"], "a.txt"],
    ["saved beside a job", "", ["sleep 60 &", byUser(MINE), "git checkout ."], "b.txt"],
    ["committed by the model", MINE, ["git commit -qam all", "git reset --hard HEAD~1"], "b.txt"],
    ["popped by the model", `${MINE}; git stash`, ["git stash pop", "git checkout ."], "b.txt"],
    ["untracked", "mkdir d; echo mine > d/n", ["touch d/own", "git clean -fd"], "d/n"],
    ["untracked, and renamed", "echo mine > n", ["mv n m", "git clean -f"], "m"],
    ["untracked, and added first", "echo mine > n", ["git add -A && git reset --hard"], "n"],
    ["ignored", "echo key > .env", ["git clean -fX -- .env"], ".env"],
    ["no longer ignored", "echo key > .env", [": > .gitignore", "git clean -f"], ".env"],
    [
      "ignored, and on another branch",
      "git switch -qc b; touch .env; git add -f .env; git commit -qm b; git switch -q main; echo key > .env",
      ["git checkout b -- ."],
      ".env",
    ],
    [
      "in a nested repository",
      "git clone -q . lib; echo mine >> lib/b.txt",
      ["echo x >> lib/a.txt", "git -C lib checkout a.txt", "git -C lib checkout ."],
      "lib/b.txt",
    ],
  ])("the user's work is known when it is %s", async ([, before, steps, name]) => {
    expect((await work(before, steps)).refusals).toEqual([naming(name)]);
  });

  test("what cannot be worked out is refused", async () => {
    const ordered = [
      "git stash pop; git checkout .",
      "rm .gitignore; git clean -f",
      "mv .env a.txt; git checkout a.txt",
    ];
    const unknown = [
      'git checkout -- "$X"',
      "git --work-tree=.. checkout .",
      "git clean -fi",
      "git checkout -f nowhere",
    ];
    const run = await work(`echo key > .env; ${MINE}; git stash`, [...ordered, ...unknown]);
    expect(run.refusals).toEqual([
      ...ordered.map(() => expect.stringContaining("a command of its own")),
      ...unknown.map(() => expect.stringContaining("git restore FILE")),
    ]);
  });

  test("a clean of ignored files is told how to spare the run's state", async () => {
    const run = await work("", ["touch n", "git clean -fdx", "git clean -fdx -e .agentloop"]);
    expect([run.refusals, run.has("n")]).toEqual([[expect.stringContaining("-e .agentloop")], false]);
  });

  test("a reset keeps the user's commits", async () => {
    const run = await work(`${MINE}; git commit -qam mine`, ["git reset --hard HEAD~1"]);
    expect(run.refusals).toEqual([expect.stringContaining("commits of the user's")]);
  });

  test("in a subfolder, what is above it is the user's", async () => {
    const run = await work(MINE, ["echo x >> c.txt", "git reset --hard", "git checkout ."], { folder: "src" });
    expect([run.refusals, run.status]).toEqual([[naming("../b.txt")], " M b.txt"]);
  });

  test("line ends that git converts are not work", async () => {
    const run = await work("git config core.autocrlf true; rm a.txt; git checkout a.txt", [EDIT, "git checkout a.txt"]);
    expect([run.refusals, run.text("a.txt")]).toEqual([[], "a\r\n"]);
  });

  test("a repository that the model cloned is its own", async () => {
    const run = await work("", ["git clone -q . lib", "echo x >> lib/a.txt", "cd lib && git reset --hard"]);
    expect([run.refusals, run.text("lib/a.txt")]).toEqual([[], "a\n"]);
  });
});

describe("stashes", () => {
  const subjects = (run) => git(run.top, "stash", "list", "--format=%s");
  const OLD = `${MINE}; git stash push -m old`;

  test("the model drops its own, also in one line", async () => {
    const run = await work("", [
      EDIT,
      "git stash && sh -c true; git stash drop",
      `${EDIT}; git stash`,
      "git stash clear",
    ]);
    expect([run.refusals, run.status, subjects(run)]).toEqual([[], "", ""]);
  });

  test("and none of the user's, made before the run or during it", async () => {
    const run = await work(OLD, [
      "git stash; git stash drop",
      EDIT,
      "git stash",
      byUser("echo mine >> src/c.txt; git stash push -m new"),
      "git stash drop",
      "git stash clear",
      "git stash drop stash@{1} && git stash drop stash@{1}",
      "git worktree add -q $TMPDIR/w && cd $TMPDIR/w && git stash drop",
      "git stash drop stash@{1}",
    ]);
    expect(run.refusals).toHaveLength(5);
    expect(subjects(run)).toBe("On main: new\nOn main: old\n");
  });

  test("one that it leaves is named at the end, with a command that brings the user's work back", async () => {
    const run = await work(`${OLD}; ${MINE}; echo mine > draft`, ["git stash -u", byUser(`${EDIT}; git stash`)]);
    const commands = run.detail.match(/git stash pop [^`]+/g);
    expect([commands, run.detail]).toEqual([["git stash pop stash@{1}"], expect.stringContaining("b.txt, draft")]);
    sh(run.top, commands[0]);
    expect([run.text("b.txt"), run.text("draft")]).toEqual(["b\nmine\n", "mine\n"]);
  });

  test("and to the next iteration, until it is popped", async () => {
    const run = await work(MINE, ["git stash", "git stash pop"], { maxIterations: 3, maxSteps: 1 });
    expect(run.briefings.map((text) => text.includes("left changes in stash@{0}: b.txt"))).toEqual([
      false,
      true,
      false,
    ]);
    expect(run.detail).not.toContain("stash");
  });

  test("it does not drop its own that holds the user's work", async () => {
    const run = await work(MINE, ["echo x >> b.txt", "git stash; git stash drop", "git stash", "git stash drop"]);
    expect(run.refusals).toEqual([naming("b.txt"), expect.stringMatching(/holds: b\.txt\..*git stash pop/)]);
  });
});

test("the model removes its own worktrees, and none of the user's", async () => {
  const run = await work(
    "echo trees/ >> .git/info/exclude",
    [
      "git worktree add -q trees/own && touch trees/own/n",
      "git worktree add -q $TMPDIR/w; touch $TMPDIR/w/n; git worktree remove --force $TMPDIR/w",
      "git worktree add -q trees/again",
      byUser("git worktree add -q trees/mine; git worktree remove trees/again; git worktree add -q trees/again"),
      "git worktree remove --force mine",
      "git worktree remove -f trees/again",
      "git worktree remove --force trees/own",
    ],
    { sandbox: "off" },
  );
  expect(run.refusals).toHaveLength(2);
  expect(["own", "mine", "again"].map((name) => run.has(`trees/${name}`))).toEqual([false, true, true]);
});

test("a resumed run still knows what is its own, and what the user did meanwhile", async () => {
  const cwd = repository(FILES);
  const replies = [
    ...[shell(`${EDIT}; git stash`), write("a.txt", "x"), write("b.txt", "x")].map((call) => calling(call)),
    "Not yet.",
    ...["git checkout b.txt", "git checkout a.txt", "git stash drop"].map((command) => calling(shell(command))),
  ];
  const me = await user(() => replies.shift() ?? "DONE", { cwd });
  await me.run("-p", "Work.", "--max-iterations", "1", ...JSON_OUTPUT);
  sh(cwd, MINE);
  await me.cli("resume", "--max-iterations", "2");
  expect([git(cwd, "status", "--porcelain"), git(cwd, "stash", "list")]).toEqual([" M b.txt\n", ""]);
});
