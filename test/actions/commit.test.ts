import { execSync } from "node:child_process";
import { chmodSync, existsSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { resume } from "../../src/index.js";
import { scriptedProvider } from "../../src/testing.js";
import { succeeds } from "../checks/support.js";
import { JSON_OUTPUT, sleeper, user } from "../support/cli.js";
import { cleanEnv, git, tempFolder, tempRepository, writeFiles } from "../support/folders.js";
import { calling, shell, until, write } from "../support/process.mjs";
import { repository, subjects } from "../support/repository.js";
import { play } from "../support/runs.js";

const filesOf = (cwd, commit = "HEAD") => git(cwd, "show", "--name-only", "--format=", commit).trim().split("\n");
const EDIT = [calling(write("a.txt", "new\n")), "<commit>Renew a\n\nIt was old.</commit>\nDONE"];

describe("--commit", () => {
  test("commits the run's own lines, and leaves the user's staged and unstaged work as it was", async () => {
    const lines = (first, last) => `${first}\n2\n3\n4\n5\n6\n7\n${last}\n`;
    const cwd = repository({ "a.txt": lines(1, 8), "staged.txt": "1\n" });
    writeFiles(cwd, { "a.txt": lines("mine", 8), "staged.txt": "2\n", "untracked.txt": "x" });
    git(cwd, "add", "staged.txt");
    const before = git(cwd, "status", "--short");
    const script = [calling(shell("perl -pi -e s/8/eight/ a.txt"), write("new.txt", "n")), EDIT[1]];
    const { result } = await play(script, { cwd, commit: true });
    expect(result.git).toMatchObject({ branch: "main", commits: [{ subject: "Renew a" }] });
    expect(git(cwd, "log", "-1", "--format=%B").trim()).toBe("Renew a\n\nIt was old.");
    expect([filesOf(cwd), git(cwd, "show", "HEAD:a.txt")]).toEqual([["a.txt", "new.txt"], lines(1, "eight")]);
    expect(git(cwd, "status", "--short")).toBe(before);
  });

  test("makes one commit for each task, with its tick, and none for a blocked one", async () => {
    const cwd = repository();
    writeFiles(cwd, { "TODO.md": '- [ ] -rf $(touch pwned) "one"\n- [ ] Hard\n- [ ] Two\n' });
    const script = ({ messages }, index) => {
      if (messages.length === 1) return calling(write(`file${index}`));
      return /in hand.*\n\n.*Hard/.test(messages[0].text) ? "No." : "DONE";
    };
    await play(script, { cwd, tasks: "TODO.md", commit: true, maxIterations: 1 });
    expect(subjects(cwd)).toEqual(["Two", '-rf $(touch pwned) "one"', "Start"]);
    expect([filesOf(cwd, "HEAD~"), filesOf(cwd)]).toEqual([
      ["TODO.md", "file0"],
      ["TODO.md", "file4"],
    ]);
    expect(git(cwd, "status", "--short")).toBe("");
  });

  test("gives a failing hook to the model, and proves the repair before it commits", async () => {
    const cwd = repository(undefined, { "pre-commit": "grep -q tidy a.txt || { echo 'a.txt is untidy'; exit 1; }" });
    const script = [...EDIT, calling(write("a.txt", "tidy\n")), "DONE", calling(write("a.txt", "new tidy\n")), "DONE"];
    const { result, briefings } = await play(script, { cwd, commit: true, checks: "grep -q new a.txt" });
    expect(briefings[1]).toContain("a.txt is untidy");
    expect([result.verified, subjects(cwd), git(cwd, "show", "HEAD:a.txt")]).toEqual([
      true,
      ["Renew a", "Start"],
      "new tidy\n",
    ]);
  });

  test("loses nothing to a hook that never passes", { timeout: 60_000 }, async () => {
    const cwd = repository(undefined, { "pre-commit": "exit 1" });
    const { result, text } = await play(EDIT, { cwd, commit: true });
    expect([result.reason, result.iterations, subjects(cwd), text("a.txt")]).toEqual([
      "refused",
      11,
      ["Start"],
      "new\n",
    ]);
  });

  test.for([
    ["formats", "perl -pi -e s/^/./ a.txt; git add a.txt", ["Reworded", "Start"], ".new\n"],
    [
      "spoils",
      "grep -q mended a.txt || { echo spoilt > a.txt; git add a.txt; }",
      ["Reworded", "Reworded", "Start"],
      "new, mended\n",
    ],
  ])("lets hooks reword the message, and proves again what one %s", async ([, hook, log, content]) => {
    const cwd = repository(undefined, { "commit-msg": 'echo Reworded > "$1"', "pre-commit": hook });
    const script = [...EDIT, calling(write("a.txt", "new, mended\n")), "DONE"];
    const { result } = await play(script, { cwd, commit: true, checks: "grep -q new a.txt" });
    expect([result.verified, subjects(cwd), git(cwd, "show", "HEAD:a.txt")]).toEqual([true, log, content]);
  });

  test("comes to an end when a hook and a check both rewrite files every time", async () => {
    const cwd = repository(undefined, { "pre-commit": "perl -pi -e s/^/h/ a.txt" });
    const { result } = await play(EDIT, { cwd, commit: true, checks: "perl -pi -e s/^/c/ a.txt" });
    expect(result.status).toBe("completed");
  });

  test("does not vouch for files that change after the last proof", async () => {
    const { result } = await play(EDIT, {
      cwd: repository(undefined, { "post-commit": "echo more >> a.txt" }),
      commit: true,
      checks: "grep -q new a.txt",
    });
    expect([result.status, result.verified]).toEqual(["completed", false]);
  });

  test("says at the end which files it left out", async () => {
    const cwd = repository();
    writeFiles(cwd, { "a.txt": "mine\n" });
    const { result } = await play([calling(write("a.txt", "new\n"), write("b.txt")), "DONE"], { cwd, commit: true });
    expect([filesOf(cwd), result.detail]).toEqual([["b.txt"], expect.stringMatching(/\n.*stay uncommitted.*: a\.txt/)]);
  });

  test("leaves out what the run built and then told git to ignore", async () => {
    const cwd = repository();
    const script = [calling(write("out.bin")), "Built.", calling(write(".gitignore", "out.bin\n")), "DONE"];
    await play(script, { cwd, commit: true });
    expect(filesOf(cwd)).toEqual([".gitignore"]);
  });

  test("names the ignored files that a patch or another agent's arguments wrote", async () => {
    const cwd = repository({ "a.txt": "old\n", ".gitignore": "*.local\n" });
    const patch = "*** Begin Patch\n*** Add File: one.local\n+1\n*** End Patch";
    const calls = [
      { name: "apply_patch", input: { patch } },
      { name: "write_file", input: { file_path: "two.local", content: "2" } },
    ];
    const { of } = await play([{ calls }, ...EDIT], { cwd, commit: true });
    expect(JSON.stringify(of("notice"))).toMatch(/one\.local.*two\.local/);
  });

  test("signs when the user's settings say so, and a key that would ask shows before any request", async () => {
    const signer = `test -f "$HOME/unlocked" || exit 2; cat >/dev/null; printf '\\n[GNUPG:] SIG_CREATED ' >&2; echo SIGNED`;
    const env = cleanEnv();
    const settings = `[commit]\ngpgSign = true\n[gpg]\nprogram = ${env.HOME}/signer\n`;
    writeFiles(env.HOME, { ".gitconfig": settings, signer: `#!/bin/sh\n${signer}\n` });
    chmodSync(join(env.HOME, "signer"), 0o755);
    const cwd = repository();
    const locked = await play(EDIT, { cwd, env, commit: true });
    expect([locked.result.detail, locked.requests]).toEqual([expect.stringContaining("Unlock the key"), []]);
    writeFiles(env.HOME, { unlocked: "" });
    await play(EDIT, { cwd, env, commit: true });
    expect(git(cwd, "cat-file", "commit", "HEAD")).toContain("gpgsig SIGNED");
  });

  test("commits nothing that is unfinished, empty or secret", async () => {
    const cwd = repository();
    await play([EDIT[0], "Not yet."], { cwd, commit: true, maxIterations: 1 });
    await play(["DONE"], { cwd, commit: true });
    const env = cleanEnv({ MY_API_KEY: "decoy-0123456789abcdef" });
    await play([calling(write("key.txt", env.MY_API_KEY)), "DONE"], { cwd, env, commit: true });
    expect(subjects(cwd)).toEqual(["Start"]);
  });

  test.for(["pre-commit", "post-commit"])("killed in the %s hook and resumed, commits once", async (hook) => {
    const { command, isRunning } = sleeper();
    const cwd = repository(
      { "a.txt": "old\n", ".gitignore": "seen\n" },
      { [hook]: `test -f seen || { touch seen; ${command}; }` },
    );
    const { cli, startRun } = await user(EDIT, { cwd });
    const first = startRun("-p", "renew", "--commit");
    await until(isRunning);
    first.child.kill("SIGKILL");
    await first.ended;
    const { json } = await cli("resume", ...JSON_OUTPUT);
    expect([json.git.commits.length, subjects(cwd), git(cwd, "status", "--short")]).toEqual([
      1,
      ["Renew a", "Start"],
      "",
    ]);
  });

  test.for([
    ["no repository", () => tempFolder(), {}, "git init"],
    ["no identity", () => tempRepository({}), {}, "user.name"],
    ["a detached HEAD", (cwd = repository()) => git(cwd, "switch", "--detach") + cwd, {}, "--branch"],
    ["a name that is no branch's", repository, { branch: "-x" }, "not a valid name"],
    [
      "a branch that exists",
      (cwd = repository()) => git(cwd, "branch", "other") + cwd,
      { branch: "other" },
      "Switch to it",
    ],
  ])("with %s is refused before any request", async ([, folder, options, words]) => {
    const { result, requests } = await play(EDIT, { cwd: folder(), commit: true, ...options });
    expect([result.reason, result.detail, requests]).toEqual(["invalid_usage", expect.stringContaining(words), []]);
  });
});

test("--branch takes a name, or makes one from the task", async () => {
  const { run, cwd } = await user(EDIT, { cwd: repository() });
  await run("--branch", "-p", "Fix the `$(login)` bug!", "--commit");
  expect([subjects(cwd, "agentloop/fix-the-login-bug"), subjects(cwd, "main")]).toEqual([
    ["Renew a", "Start"],
    ["Start"],
  ]);
  await run("-p", "more", "--branch", "it's$(mine)");
  expect(git(cwd, "branch", "--show-current")).toBe("it's$(mine)\n");
});

describe("--worktree", () => {
  test("lets runs share a repository, and is removed once all is committed", async () => {
    const cwd = repository({ "app/a.txt": "old\n" });
    const waiting = [];
    const script = async (_, index) => {
      if (index === 0) await new Promise((release) => waiting.push(release) === 3 && waiting.map((each) => each()));
      return EDIT[index];
    };
    const app = join(cwd, "app");
    const apart = { cwd: app, worktree: true, commit: true, checks: "grep -q new a.txt" };
    const [one, two, inPlace] = await Promise.all([
      play(script, apart),
      play(script, apart),
      play(script, { cwd: app }),
    ]);
    expect([one, two, inPlace].map(({ result }) => result.status)).toEqual(Array(3).fill("completed"));
    expect(new Set([one, two].map(({ result }) => result.git.branch)).size).toBe(2);
    expect([one.result.verified, one.result.git.worktree]).toEqual([true, undefined]);
    expect(filesOf(cwd, one.result.git.branch)).toEqual(["app/a.txt"]);
    expect([git(cwd, "worktree", "list").trim().split("\n").length, subjects(cwd)]).toEqual([1, ["Start"]]);
    const { cli } = await user([], { cwd: app });
    expect((await cli("diff", one.result.runId)).stdout).toContain("+new");
  });

  test("tests a monorepo's packages as the run left them, not as the user has them", async () => {
    const cwd = repository({ "packages/core/index.js": "exports.n = 1;", ".gitignore": "node_modules/\n" });
    writeFiles(cwd, { "node_modules/other/index.js": "", "node_modules/@own/.keep": "" });
    symlinkSync("../../packages/core", join(cwd, "node_modules/@own/core"));
    const checks = `node -e 'require("other"); process.exit(require("@own/core").n - 2)'`;
    const script = [calling(write("packages/core/index.js", "exports.n = 2;")), "DONE"];
    const { result } = await play(script, { cwd, checks, worktree: true, commit: true, maxIterations: 1 });
    expect([result.verified, result.git.worktree]).toEqual([true, undefined]);
    expect(filesOf(cwd, result.git.branch)).toEqual(["packages/core/index.js"]);
  });

  test("imports a Python project from itself, though the user's copy is installed", async ({ skip }) => {
    skip(!succeeds("python3 --version"), "needs python3");
    const cwd = repository({ "pyproject.toml": "", "src/core.py": "n = 1" });
    const checks = `python3 -B -c 'import sys; sys.path.append("${cwd}/src"); import core; exit(core.n - 2)'`;
    const script = [calling(write("src/core.py", "n = 2")), "DONE"];
    expect((await play(script, { cwd, checks, worktree: true, maxIterations: 1 })).result.verified).toBe(true);
  });

  test("runs hooks that git ignores, as husky's are", async () => {
    const cwd = repository();
    writeFiles(cwd, { ".husky/_/.gitignore": "*", ".husky/_/commit-msg": '#!/bin/sh\necho Hooked > "$1"' });
    chmodSync(join(cwd, ".husky/_/commit-msg"), 0o755);
    git(cwd, "config", "core.hooksPath", ".husky/_");
    const { result } = await play(EDIT, { cwd, worktree: true, commit: true });
    expect(result.git.commits).toMatchObject([{ subject: "Hooked" }]);
  });

  test("stays, and says why, when the model wrote a file that git ignores", async () => {
    const cwd = repository({ ".gitignore": "lib/\nout/\n" });
    const script = [calling(write("src/lib/a.js"), write("b.js"), shell("mkdir out; touch out/built")), "DONE"];
    const { result } = await play(script, { cwd, worktree: true, commit: true });
    expect(result.detail).toMatch(/since git ignores them: src\/lib\/a\.js\.$/);
    expect(existsSync(join(result.git.worktree, "src/lib/a.js"))).toBe(true);
  });

  test("does not commit plain files over a submodule", async () => {
    const cwd = repository();
    git(cwd, "update-index", "--add", "--cacheinfo", `160000,${"1".repeat(40)},lib`);
    git(cwd, "commit", "--message=Add lib");
    const script = [calling(write("lib/s.txt"), write("b.txt")), "DONE"];
    const { result } = await play(script, { cwd, worktree: true, commit: true });
    expect(filesOf(cwd, result.git.branch)).toEqual(["b.txt"]);
    expect(result.detail).toContain("another repository: lib/s.txt");
    expect(existsSync(join(result.git.worktree, "lib/s.txt"))).toBe(true);
  });

  test("stays while it holds work, and the run resumes in it", async () => {
    const cwd = repository();
    writeFiles(cwd, { "TODO.md": "- [ ] Renew\n" });
    const options = { cwd, worktree: true, commit: true, tasks: "TODO.md", maxIterations: 1 };
    const { result, text } = await play([EDIT[0], "Not yet."], options);
    expect([readFileSync(join(result.git.worktree, "a.txt"), "utf8"), text("a.txt")]).toEqual(["new\n", "old\n"]);
    expect(git(cwd, "status", "--short")).toBe("?? TODO.md\n");
    const after = await resume(result.runId, { cwd, env: cleanEnv(), provider: scriptedProvider(["DONE"]) }).result;
    expect([filesOf(cwd, after.git.branch), existsSync(result.git.worktree)]).toEqual([["TODO.md", "a.txt"], false]);
  });

  test.for(["", "app"])("gives commands that bring its work back to /%s and remove it", async (folder) => {
    const cwd = join(repository({ [join(folder, "a.txt")]: "old\n" }), folder);
    const { cli, env, run, text } = await user([calling(write("a.txt", "new\n")), "DONE"], { cwd });
    const { stderr } = await run("-p", "x", "--worktree");
    const [, runId, apply] = /into your folder: agentloop diff (\S+) \| (.*)/.exec(stderr);
    execSync(apply, { cwd, env, input: (await cli("diff", runId)).stdout });
    expect(text("a.txt")).toBe("new\n");
    execSync(/with that work: (.*)/.exec((await cli("delete", runId)).stderr)[1], { cwd, env });
    expect(git(cwd, "worktree", "list")).not.toContain(runId);
  });

  test("is advised to a new run in a busy folder, and not to undo", async () => {
    const { cli, run, server, startRun } = await user([{ hang: true }]);
    startRun("-p", "x");
    await until(() => server.requests.length > 0);
    expect((await run("-p", "y")).stderr).toMatch(/already working.*--worktree/);
    expect((await cli("undo")).stderr).toMatch(/already working.*agentloop stop \S+`\.\n$/);
  });

  test("stays after success when nothing commits its work", async () => {
    const { result } = await play(EDIT, { cwd: repository(), worktree: true });
    expect([result.status, readFileSync(join(result.git.worktree, "a.txt"), "utf8")]).toEqual(["completed", "new\n"]);
  });
});
