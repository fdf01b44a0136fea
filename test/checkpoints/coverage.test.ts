import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { checkpointLimits } from "../../src/checkpoints/index.js";
import { findOverflow } from "../../src/checkpoints/limits.js";
import { cleanEnv, git, tempFolder, tempRepository, writeFiles } from "../support/folders.js";
import { open, snapshot, start } from "./support.js";

function sparse(root, path, bytes) {
  writeFiles(root, { [path]: "" });
  truncateSync(join(root, path), bytes);
}

describe("what a checkpoint holds", () => {
  test("tracked and untracked files, but nothing that any ignore file names", async () => {
    const root = tempRepository({ "a.txt": "a", ".gitignore": "*.log\r\nbuild/\r\n" });
    const env = cleanEnv();
    writeFiles(env.HOME, { ".gitconfig": "[core]\nexcludesFile = ~/ignores", ignores: "*.swp" });
    writeFiles(root, { ".git/info/exclude": "\ufeffmine", mine: "", "x.swp": "", "x.log": "", "build/x": "", new: "" });
    expect(await (await start(root, { env })).held()).toEqual([".gitignore", "a.txt", "new"]);
  });

  test("the global ignore file is found in its default place", async () => {
    const env = cleanEnv();
    writeFiles(env.HOME, { ".config/git/ignore": "*.swp" });
    expect(await (await start(tempFolder({ a: "", "a.swp": "" }), { env })).held()).toEqual(["a"]);
  });

  test.each([
    ["an ordinary index", [], []],
    ["index version 4", [], ["--index-version=4"]],
    ["a split index", [], ["--split-index"]],
    ["extended flags", [], ["--skip-worktree", ".gitignore"]],
    ["SHA-256", ["--object-format=sha256"], []],
  ])("tracked files that match an ignore rule, with %s", async (_, init, update) => {
    const tracked = ["__pycache__/kept.pyc", `dist/${"long".repeat(50)}`, "dist/z.js", "kept.log"];
    const root = tempFolder({ ".gitignore": "dist\n*.log", "dist/other.js": "", "other.log": "" });
    writeFiles(root, Object.fromEntries(tracked.map((path) => [path, "x"])));
    git(root, "init", "--quiet", ...init);
    git(root, "add", "--force", ".gitignore", ...tracked);
    git(root, "update-index", ...update);
    const before = snapshot(join(root, ".git"), { times: true });
    const run = await start(root);
    expect(await run.held()).toEqual([".gitignore", ...tracked]);
    rmSync(join(root, "dist/z.js"));
    expect(await run.changes()).toEqual({ "dist/z.js": "deleted" });
    expect(snapshot(join(root, ".git"), { times: true })).toEqual(before);
  });

  test("no dependencies in a bare folder, even after git arrives and the run resumes", async () => {
    const dependencies = {
      "node_modules/a/i.js": "",
      "py/pyvenv.cfg": "",
      "py/bin/pip": "",
      "target/CACHEDIR.TAG": "",
    };
    const root = tempFolder({ "main.py": "", ...dependencies });
    expect(await (await start(root)).held()).toEqual(["main.py"]);
    git(root, "init", "--quiet");
    writeFiles(root, { ".gitignore": "" });
    expect(await (await start(root)).held()).toEqual([".gitignore", "main.py"]);
  });

  test("a .gitignore replaces the guesses", async () => {
    const root = tempFolder({ ".gitignore": "", "venv/notes": "" });
    expect(await (await start(root)).held()).toEqual([".gitignore", "venv/notes"]);
  });

  test("tool caches and the runtime's own files are no change, whatever .gitignore says", async () => {
    const root = tempRepository({ ".gitignore": "!*", "notes[1].md.txt": "" });
    const { checkpoints, first } = await start(root, { exclude: [".agentloop/", "notes[1].md"] });
    writeFiles(root, { "a/__pycache__/a.pyc": "", ".pytest_cache/v": "", ".agentloop/log": "", "notes[1].md": "" });
    expect((await checkpoints.save("later")).tree).toBe(first.tree);
    expect(await checkpoints.list(first.commit)).toEqual([".gitignore", "notes[1].md.txt"]);
  });

  test("included files although they are ignored", async () => {
    const root = tempRepository({ ".gitignore": "local/\nnode_modules/\nPLAN.md" });
    writeFiles(root, { "PLAN.md": "", "local/a.test.js": "", "local/b.js": "", "node_modules/x/a.test.js": "" });
    const run = await start(root, { include: ["./PLAN.md", "**/*.test.js", "local/later.md"] });
    expect(await run.held()).toEqual([".gitignore", "PLAN.md", "local/a.test.js"]);
    writeFiles(root, { "local/later.md": "" });
    expect(await run.changes()).toEqual({ "local/later.md": "added" });
  });

  test("included globs read like a .gitignore", async () => {
    const root = tempRepository({ ".gitignore": "local/\n*.txt\n.env" });
    writeFiles(root, { ".env": "", "a/gold.txt": "", "local/spec/deep/x": "", "local/spec/skip": "", "local/y": "" });
    writeFiles(root, { "top.txt": "", "local/(a)/[id]": "", "a/top.txt": "", "local/spec/__pycache__/x.pyc": "" });
    const run = await start(root, { include: ["gold.txt", "local/spec/", "!skip", "/top.txt", "", "local/(a)/[id]"] });
    expect(await run.held()).toEqual([".gitignore", "a/gold.txt", "local/(a)/[id]", "local/spec/deep/x", "top.txt"]);
  });

  test("no FIFO, and a file that became one comes back", async () => {
    const root = tempFolder({ a: "text" });
    const run = await start(root);
    rmSync(join(root, "a"));
    execFileSync("mkfifo", ["a", "b"], { cwd: root });
    expect(await run.changes()).toEqual({ a: "deleted" });
    await run.undo();
    expect(statSync(join(root, "a")).size).toBe(4);
  });
});

describe("when the ignore rules change", () => {
  test("a held file stays covered, also after it was gone and another run came between", async () => {
    const root = tempRepository({});
    writeFiles(root, { "notes/a": "mine", "notes/b": "mine" });
    const before = snapshot(root);
    const run = await start(root);
    rmSync(join(root, "notes/b"));
    writeFiles(root, { ".gitignore": "notes/", "notes/a": "edited" });
    expect(await run.changes()).toEqual({ ".gitignore": "added", "notes/a": "modified", "notes/b": "deleted" });
    expect(await (await start(root, { runId: "run-2" })).held()).toEqual([".gitignore"]);
    writeFiles(root, { "notes/b": "back" });
    expect(await run.changes()).toEqual({ ".gitignore": "added", "notes/a": "modified", "notes/b": "modified" });
    await run.undo();
    expect(snapshot(root)).toEqual(before);
  });

  test("an un-ignored file is not added, not shown and never deleted", async () => {
    const root = tempRepository({ ".gitignore": ".env\ndata/\n*.log\n" });
    writeFiles(root, { ".env": "private", "data/rows": "private", "logs/old.log": "private" });
    const before = snapshot(root);
    const run = await start(root);
    writeFiles(root, { ".gitignore": "", "logs/new.txt": "fresh" });
    expect(await run.changes()).toEqual({ ".gitignore": "modified", "logs/new.txt": "added" });
    expect(`${await run.patch()}`).toContain("+fresh");
    expect(`${await run.patch()}`).not.toContain("private");
    const now = await run.checkpoints.save("now");
    expect(await run.checkpoints.changes(now.commit, run.first.commit)).toHaveLength(2);
    await run.checkpoints.restore(run.first.commit, await run.checkpoints.list(now.commit));
    expect(snapshot(root)).toEqual(before);
  });
});

describe("limits", () => {
  test("a large file is reported, and survives undo after it shrank", async () => {
    const root = tempFolder();
    sparse(root, "big", checkpointLimits.fileBytes + 1);
    const run = await start(root);
    expect(run.first.skipped).toEqual([{ path: "big", reason: "large" }]);
    writeFileSync(join(root, "big"), "rest");
    expect(await run.changes()).toEqual({ big: "modified" });
    await run.undo();
    expect(readFileSync(join(root, "big"), "utf8")).toBe("rest");
  });

  test("a file that grew too large can be brought back", async () => {
    const root = tempFolder({ log: "small" });
    const run = await start(root);
    truncateSync(join(root, "log"), checkpointLimits.fileBytes + 1);
    expect(await run.changes()).toEqual({ log: "modified" });
    await run.undo();
    expect(readFileSync(join(root, "log"), "utf8")).toBe("small");
  });

  test("too much data refuses a new run, but only cuts short one under way", async () => {
    const root = tempFolder({ "data/held": "x" });
    const run = await start(root);
    for (let n = 0; n < 110; n++) sparse(root, `data/${n}`, checkpointLimits.fileBytes);
    writeFiles(root, { "src/new": "" });
    rmSync(join(root, "data/held"));
    const refusal = { code: "ETOOBIG", message: expect.stringMatching(/over 2 GiB.*\.gitignore/) };
    await expect((await open(root, { runId: "run-2" })).save("start")).rejects.toMatchObject(refusal);
    expect((await run.checkpoints.save("later")).skipped).toEqual([{ path: "data/", reason: "overflow" }]);
    expect(await run.changes()).toEqual({ "data/held": "deleted", "src/new": "added" });
    await run.undo();
    expect(existsSync(join(root, "data/held"))).toBe(true);
  });

  test("the folder with the most files gives way first", () => {
    const added = ["many/a", "many/b", "many/c", "few/a", "top"].map((path) => [path, 0] as const);
    expect([...findOverflow({ files: checkpointLimits.files - 3, bytes: 0 }, added)]).toEqual(["many/"]);
  });
});
