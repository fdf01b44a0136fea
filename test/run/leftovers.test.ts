import { execSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, statSync, symlinkSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { resume } from "../../src/index.js";
import { scriptedProvider } from "../../src/testing.js";
import { user } from "../support/cli.js";
import { cleanEnv, git, tempFolder, writeFiles } from "../support/folders.js";
import { repository } from "../support/repository.js";
import { collect, play } from "../support/runs.js";

const shell = (command) => ({ calls: [{ name: "run_command", input: { command } }] });
const worktrees = (cwd) => readdirSync(join(cwd, ".agentloop/worktrees"));
const inWorktree = (cwd, path) => readFileSync(join(cwd, ".agentloop/worktrees", worktrees(cwd)[0], path), "utf8");
const DEPENDENCIES =
  "mkdir -p node_modules/p py/lib __pycache__ && echo needle | tee node_modules/p/a.txt py/pyvenv.cfg py/lib/six.py __pycache__/a.pyc";

describe("--worktree", () => {
  const files = { ".gitignore": "out/\n.cache/\n" };

  test("stays for an ignored file, until the printed command is run", async () => {
    const cwd = repository(files);
    const script = [shell("mkdir out; echo mine > out/report.md; echo x > a.txt"), "DONE"];
    const { result } = await play(script, { cwd, worktree: true, commit: true });
    expect(result.detail).toContain("holds these files in it: out/report.md.");
    await (await user([], { cwd })).cli("delete", result.runId);
    expect(inWorktree(cwd, "out/report.md")).toBe("mine\n");
    execSync(/then run: (.*)/.exec(result.detail)[1]);
    expect(worktrees(cwd)).toEqual([]);
  });

  test("goes with its caches, its dependencies and what a check made", async () => {
    const cwd = repository(files);
    const script = [shell(`${DEPENDENCIES}; mkdir .cache; touch .cache/x; echo x > a.txt`), "DONE"];
    const checks = "mkdir -p out; echo ran > out/log; test -f a.txt";
    const { result } = await play(script, { cwd, worktree: true, commit: true, checks });
    expect(result.status).toBe("completed");
    expect(worktrees(cwd)).toEqual([]);
    expect(git(cwd, "ls-tree", "-r", "--name-only", result.git.branch)).toBe(".gitignore\na.txt\n");
  });
});

describe("--parallel", () => {
  const files = { ".gitignore": "out\nlinked\n", "TODO.md": "- [ ] Write the report\n" };
  const options = { prompt: undefined, tasks: "TODO.md", parallel: 2 };

  test("brings a task's ignored and large files to the user's folder", async () => {
    const cwd = repository(files);
    const script = [shell(`mkdir out; echo new > out/a; truncate -s 21M big.bin; ${DEPENDENCIES}`), "DONE"];
    const { result, text } = await play(script, { cwd, ...options });
    expect(result.status).toBe("completed");
    expect(text("out/a")).toBe("new\n");
    expect(statSync(join(cwd, "big.bin")).size).toBe(21 * 2 ** 20);
    expect(worktrees(cwd)).toEqual([]);
  });

  test("replaces no file and follows no link, and says where the rest is", async () => {
    const [cwd, outside] = [repository(files), tempFolder()];
    writeFiles(cwd, { "out/a": "mine", "out/same": "same\n" });
    symlinkSync(outside, join(cwd, "linked"));
    const script = [shell("mkdir out linked; echo new | tee out/a out/b linked/c; echo same > out/same"), "DONE"];
    const { result, text } = await play(script, { cwd, ...options });
    expect([text("out/a"), text("out/b"), inWorktree(cwd, "out/a")]).toEqual(["mine", "new\n", "new\n"]);
    expect(readdirSync(outside)).toEqual([]);
    expect(result.detail).toContain(`${result.runId}-1 stays`);
    expect(result.detail).toContain("in it: linked/c, out/a.");
  });

  test("keeps a stopped task's ignored file for the resume", async () => {
    const cwd = repository(files);
    const script = [shell("mkdir out; echo new > out/a"), "Not yet."];
    const { result } = await play(script, { cwd, ...options, maxTokens: 1 });
    expect(result.status).toBe("limit");
    expect(result.detail).toContain("out/a. A resume goes on with it.");
    const provider = scriptedProvider([shell("cp out/a seen.txt"), "DONE"]);
    const again = await collect(resume(result.runId, { cwd, provider, env: cleanEnv(), maxTokens: 1e6 }));
    expect(again.result).toMatchObject({ status: "completed", detail: expect.not.stringContaining("stays") });
    expect(["seen.txt", "out/a"].map((path) => readFileSync(join(cwd, path), "utf8"))).toEqual(["new\n", "new\n"]);
    expect(worktrees(cwd)).toEqual([]);
  });
});

test("a race brings the winner's ignored file, and keeps a loser's apart", async () => {
  const cwd = repository({ ".gitignore": "out/\n" });
  const racer = (id, command) => ({ ...scriptedProvider([shell(`mkdir out; ${command}`), "DONE"]), id });
  const race = [racer("a/small", "echo a > out/a; echo > ok"), racer("b/large", "echo b > out/b; seq 9 > ok")];
  const { result, text } = await play(["DONE"], { cwd, race, racePick: "smallest", checks: "test -f ok" });
  expect([text("out/a"), inWorktree(cwd, "out/b")]).toEqual(["a\n", "b\n"]);
  expect(existsSync(join(cwd, "out/b"))).toBe(false);
  expect(result.detail).toContain(`${result.runId}-2 stays`);
});

test("the ending names each large or ignored file that is gone, also inside an ignored folder", async () => {
  const cwd = repository({ ".gitignore": "data/\nold/\nnode_modules/\n" });
  writeFiles(cwd, { "data/deep/a.db": "", "data/b.db": "", "old/x": "", "node_modules/p/i.js": "", "big.bin": "" });
  truncateSync(join(cwd, "big.bin"), 21 * 2 ** 20);
  const inside = await play([shell("rm data/deep/a.db"), "DONE"], { cwd });
  expect(inside.result.detail).toContain("cannot bring them back: data/deep/a.db.");
  const { result } = await play([shell("rm -r big.bin old node_modules"), "DONE"], { cwd });
  expect(result.detail).toContain("cannot bring them back: big.bin, old/.");
});

test("dependencies that git does not ignore are neither committed nor searched, but source is", async () => {
  const cwd = repository({ "node_modules/patched/i.js": "old\n" });
  const source = [
    ".cache/store.py",
    "api/app.py",
    "api/requirements.txt",
    "node_modules/patched/i.js",
    "test/fixtures/node_modules/p/i.js",
    "venv/create.py",
  ];
  const make = source.map((path) => `mkdir -p $(dirname ${path}); echo needle > ${path}`).join("; ");
  const search = (input) => ({ calls: [{ name: "search", input: { pattern: "needle", ...input } }] });
  const script = [
    shell(`${DEPENDENCIES}; rm -r __pycache__; ${make}; touch api/pyvenv.cfg`),
    search({}),
    search({ path: "py/lib" }),
    "DONE",
  ];
  const { requests } = await play(script, { cwd, commit: true });
  const found = (index) =>
    JSON.stringify(requests[index].messages.at(-1))
      .replaceAll("\\n", " ")
      .match(/[\w./]+(?=:1:needle)/g);
  expect(found(2)).toEqual(source);
  expect(found(3)).toEqual(["py/lib/six.py"]);
  const committed = git(cwd, "show", "--format=", "--name-only").trim().split("\n");
  expect(committed.filter((path) => path !== "api/pyvenv.cfg")).toEqual(source);
});
