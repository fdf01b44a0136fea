import { execSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { JSON_OUTPUT, sleeper, user } from "../support/cli.js";
import { git, tempFolder, writeFiles } from "../support/folders.js";
import { calling, journalPath, shell, until, write } from "../support/process.mjs";
import { repository } from "../support/repository.js";
import { hasBubblewrap } from "../workspace/shell/support.js";

const NOTES = ["--memory-file", ".agentloop/memory/notes.md"];

/** A model that changes a.txt and takes a note, and goes on with `rest` once the user has done `act`. */
function around(act, rest = ["DONE"]) {
  return ({ index }) => {
    if (index === 0) return calling(write("a.txt", "model\n"), write(NOTES[1], "a note\n"));
    if (index === 1) act();
    return rest[index - 1] ?? "DONE";
  };
}

function expectUnseenByGit(top) {
  expect(git(top, "status", "--porcelain", "--untracked-files=all")).not.toContain(".agentloop");
  expect(git(top, "add", "--all", "--dry-run")).not.toContain(".agentloop");
}

const layouts = {
  "the top": () => repository(),
  "a subfolder": () => join(repository({ "pkg/a.txt": "old\n" }), "pkg"),
  "a linked worktree": () => {
    const linked = join(tempFolder(), "linked");
    git(repository(), "worktree", "add", "--quiet", linked);
    return linked;
  },
  "a project that ignores the folder": () => repository({ "a.txt": "old\n", ".gitignore": ".agentloop/\n" }),
};

test.each(Object.keys(layouts))("the record outlives every clean, during a run and after it, in %s", async (name) => {
  const cwd = layouts[name]();
  writeFiles(cwd, { "a.txt": "uncommitted\n" });
  let locks: string[] = [];
  const clean = () => {
    for (const flags of ["-fdx", "-fdX", "-fd", "-fx"]) {
      git(cwd, "clean", flags, ":/");
      expectUnseenByGit(cwd);
    }
    locks = readdirSync(join(cwd, ".agentloop"), { recursive: true }).filter((path) => /^locks\/[^/]+$/.test(path));
  };
  let locksInRun: string[] = [];
  const me = await user(
    around(() => {
      clean();
      locksInRun = locks;
    }),
    { cwd },
  );
  const { json } = await me.run("-p", "x", ...NOTES, ...JSON_OUTPUT);
  expect([json.status, json.filesChanged, locksInRun.length]).toEqual(["completed", ["a.txt"], 1]);
  clean();
  expect(readFileSync(journalPath(cwd, json.runId), "utf8")).toContain("run.finished");
  expect(me.text(NOTES[1])).toContain("a note");
  expect((await me.cli("diff")).stdout).toContain("-uncommitted\n+model");
  expect((await me.cli("undo")).code).toBe(0);
  expect(me.text("a.txt")).toBe("uncommitted\n");
});

test.each(["--all", "--include-untracked"])("git stash %s takes no run data, and pops afterwards", async (flag) => {
  const cwd = repository();
  const me = await user(
    around(() => git(cwd, "stash", flag)),
    { cwd },
  );
  expect((await me.run("-p", "x", ...NOTES)).code).toBe(0);
  expectUnseenByGit(cwd);
  expect(git(cwd, "ls-tree", "-r", "--name-only", "stash^3").replace(".agentloop/.gitignore\n", "")).toBe("");
  git(cwd, "stash", "pop");
  expect([me.text("a.txt"), me.text(NOTES[1]).slice(0, 6)]).toEqual(["model\n", "a note"]);
});

test("after a clean a run still holds the folder, can be stopped, and resumes", async () => {
  const cwd = repository();
  const me = await user([calling(shell("touch .git/started; sleep 600")), "DONE"], { cwd });
  const { ended } = me.startRun("-p", "x", ...JSON_OUTPUT);
  await until(() => me.has(".git/started"));
  git(cwd, "clean", "-fdx");
  expect((await me.run("-p", "y")).stderr).toContain("already working");
  await me.cli("stop");
  expect((await ended).json.reason).toBe("stop");
  git(cwd, "clean", "-fdx");
  const resumed = await me.cli("resume", ...JSON_OUTPUT);
  expect(resumed.json.status).toBe("completed");
});

test.skipIf(!hasBubblewrap)("a command that runs across a clean can write its notes, and no other state", async () => {
  const cwd = repository();
  const tries = "for f in .agentloop/new .agentloop/.gitignore $(echo .agentloop/runs/*)/new; do echo x > $f; done";
  const command = `touch .git/started; until [ -e .git/go ]; do sleep 0.05; done; ${tries}; echo kept >> ${NOTES[1]}`;
  const me = await user([calling(shell(command)), "DONE"], { cwd });
  const { ended } = me.startRun("-p", "x", "--sandbox", "required", ...NOTES);
  await until(() => me.has(".git/started"));
  git(cwd, "clean", "-fdx");
  writeFiles(cwd, { ".git/go": "" });
  expect((await ended).code).toBe(0);
  expect(me.server.requests[1].messages.at(-1).content.match(/Read-only file system/g)).toHaveLength(3);
  expect(me.text(NOTES[1])).toContain("kept");
});

test.skipIf(!hasBubblewrap)("a clean does not end a background job", async () => {
  const cwd = repository();
  const job = sleeper();
  let isRunning = false;
  const me = await user(
    ({ index }) => {
      if (index === 0) return calling(shell(job.command, { background: true }));
      if (index === 1) return git(cwd, "clean", "-fdx") && calling(shell("true"));
      isRunning = job.isRunning();
      return "DONE";
    },
    { cwd },
  );
  await me.run("-p", "x", "--sandbox", "required");
  expect(isRunning).toBe(true);
});

test("a run in a worktree outlives a clean of the user's folder", async () => {
  const cwd = repository();
  const me = await user(
    around(() => git(cwd, "clean", "-fdx")),
    { cwd },
  );
  const { json } = await me.run("-p", "x", "--worktree", "--commit", ...NOTES, ...JSON_OUTPUT);
  git(cwd, "clean", "-fdx");
  expectUnseenByGit(cwd);
  expect(git(cwd, "show", `${json.git.branch}:a.txt`)).toBe("model\n");
  expect((await me.cli("diff")).stdout).toContain("+model");
});

test("a folder with no protection gains it on its next use, and the user's own files stay committable", async () => {
  const me = await user([calling(write("a.txt", "model\n")), "DONE"], { files: { "a.txt": "old\n" } });
  const { cwd } = me;
  await me.run("-p", "x");
  git(cwd, "init", "--quiet");
  writeFiles(cwd, {
    ".git/info/exclude": "mine",
    ".agentloop/.gitignore": `${me.text(".agentloop/.gitignore")}!/memory/\n`,
  });
  const own = ["prompts/a.md", "reviewers/a.md", "workflows/a.yaml"].map((path) => `.agentloop/${path}`);
  writeFiles(cwd, Object.fromEntries([...own, "mine"].map((path) => [path, "x"])));
  await me.cli("list");
  git(cwd, "add", "--all");
  expect(git(cwd, "ls-files").trim().split("\n")).toEqual([expect.stringContaining("/memory/"), ...own, "a.txt"]);
  git(cwd, "clean", "-fdx");
  await me.cli("undo");
  expect(me.text("a.txt")).toBe("old\n");
});

test.each([
  ["git clean -ffdx", (cwd) => git(cwd, "clean", "-ffdx")],
  ["removing the folder", (cwd) => rmSync(join(cwd, ".agentloop"), { recursive: true })],
])("%s ends a run truthfully, with its whole journal", async (_, act) => {
  const cwd = repository();
  // The run must not write while the folder is only half removed.
  const whileSuspended = () => {
    child.kill("SIGSTOP");
    act(cwd);
    child.kill("SIGCONT");
  };
  const me = await user(around(whileSuspended), { cwd });
  const { child, ended } = me.startRun("-p", "x", "--check", "grep model a.txt", ...NOTES, ...JSON_OUTPUT);
  const { code, json } = await ended;
  expect([code, json.verified, json.detail]).toEqual([1, false, expect.stringContaining("was deleted")]);
  expectUnseenByGit(cwd);
  expect(existsSync(journalPath(cwd, json.runId))).toBe(true);
  expect((await me.cli("status")).stdout).toContain("was deleted");
  expect([(await me.cli("undo")).code === 0, me.text("a.txt")]).toEqual([false, "model\n"]);
  expect((await me.run("-p", "x", "--check", "grep model a.txt")).code).toBe(0);
});

test("the run data of a folder below is no change of the run's, even with no .gitignore", async () => {
  const cwd = repository();
  const me = await user(
    around(() => writeFiles(cwd, { "pkg/.agentloop/runs/1/journal.jsonl": "", "pkg/.agentloop/.gitignore": "!*" })),
    { cwd },
  );
  expect((await me.run("-p", "x", "--commit", ...NOTES, ...JSON_OUTPUT)).json.filesChanged).toEqual(["a.txt"]);
  expect(git(cwd, "ls-files")).toBe("a.txt\n");
  await me.cli("undo");
  expect(me.has("pkg/.agentloop/runs/1/journal.jsonl")).toBe(true);
});

test.each(["TASKS.md", "it's a plan/TASKS.md"])(
  "%s, once cleaned away, comes back by the printed command",
  async (list) => {
    const cwd = repository();
    writeFiles(cwd, { [list]: "- [ ] one\n- [ ] two\n" });
    const me = await user(
      around(() => git(cwd, "clean", "-fdx")),
      { cwd },
    );
    const { json } = await me.run("--tasks", list, ...NOTES, ...JSON_OUTPUT);
    expect(json.detail).toContain("is gone");
    const again = await me.run("resume", ...JSON_OUTPUT);
    execSync(/`(.*)`/.exec(again.json.detail)[1], { env: me.env });
    expect((await me.run("resume")).code).toBe(0);
    expect(me.text(list).match(/- \[x\]/g)).toHaveLength(2);
  },
);
