import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { git, tempFolder, tempRepository, writeFiles } from "../support/folders.js";
import { snapshot, start } from "./support.js";

const files = { "a.txt": "a\n", "src/b.txt": "b\n" };

function withSubmodule() {
  const top = tempRepository({});
  git(top, "-c", "protocol.file.allow=always", "submodule", "add", tempRepository(files), "sub");
  return top;
}

/** Each gives the workspace and the git folder that must stay as it is. */
const layouts = {
  "a repository": () => {
    const root = tempRepository(files);
    return [root, join(root, ".git")];
  },
  "a repository with no commit": () => {
    const root = tempFolder(files);
    git(root, "init", "--quiet");
    return [root, join(root, ".git")];
  },
  "a folder with no git": () => [tempFolder(files), tempFolder()],
  "a worktree": () => {
    const main = tempRepository(files);
    const root = join(tempFolder(), "tree");
    git(main, "worktree", "add", "--quiet", root);
    writeFiles(main, { ".git/info/exclude": "private" });
    writeFiles(root, { private: "" });
    return [root, join(main, ".git")];
  },
  "a subfolder": () => {
    const top = tempRepository({ "p [1]/a.txt": "a\n", "p [1]/src/b.txt": "b\n", other: "", ".gitignore": "/*/out" });
    writeFiles(top, { "p [1]/out/x": "" });
    return [join(top, "p [1]"), join(top, ".git")];
  },
  "a folder that the repository around it ignores": () => {
    const top = tempRepository({ ".gitignore": "tmp/" });
    writeFiles(join(top, "tmp/deep/app"), { ...files, "node_modules/x": "" });
    return [join(top, "tmp/deep/app"), join(top, ".git")];
  },
  "a folder in a repository that ignores everything": () => {
    const top = tempRepository({ ".gitignore": "*" });
    writeFiles(join(top, "app"), files);
    return [join(top, "app"), join(top, ".git")];
  },
  "a submodule": () => {
    const top = withSubmodule();
    return [join(top, "sub"), join(top, ".git")];
  },
  "a merge conflict": () => {
    const root = tempRepository(files);
    for (const branch of ["one", "two"]) {
      git(root, "checkout", "--quiet", "-b", branch, "main");
      writeFiles(root, { "a.txt": branch });
      git(root, "commit", "--all", "--message=Edit");
    }
    expect(() => git(root, "merge", "one")).toThrow();
    return [root, join(root, ".git")];
  },
};

test.each(Object.keys(layouts))("undo and git apply work in %s, and git's own files stay untouched", async (name) => {
  const [root, gitDir] = layouts[name]();
  const before = snapshot(root);
  const gitBefore = snapshot(gitDir, { times: true });
  const run = await start(root);
  expect(await run.held()).toEqual(["a.txt", "src/b.txt"]);
  writeFiles(root, { "a.txt": "edited\n", "new/é.bin": Buffer.from([0, 255, 1]) });
  rmSync(join(root, "src"), { recursive: true });
  const after = snapshot(root);
  expect(await run.changes()).toEqual({ "a.txt": "modified", "new/é.bin": "added", "src/b.txt": "deleted" });
  const input = await run.patch();
  await run.undo();
  expect(snapshot(root)).toEqual(before);
  expect(snapshot(gitDir, { times: true })).toEqual(gitBefore);
  execFileSync("git", ["apply"], { cwd: root, input, env: { PATH: process.env.PATH } });
  expect(snapshot(root)).toEqual(after);
});

test("nested repositories are covered under their own rules, without their .git", async () => {
  const root = withSubmodule();
  writeFiles(root, { ".gitignore": "/sub", "in/x": "x", "in/.gitignore": "*.o", "in/x.o": "", "in/in/y": "y" });
  for (const folder of ["in", "in/in"]) git(join(root, folder), "init", "--quiet");
  writeFiles(root, { "in/.git/info/exclude": "private", "in/private": "" });
  const before = snapshot(root, { skip: [".agentloop"] });
  const run = await start(root);
  const nested = ["in/.gitignore", "in/in/y", "in/x", "sub/a.txt", "sub/src/b.txt"];
  expect(await run.held()).toEqual([".gitignore", ".gitmodules", ...nested]);
  writeFiles(root, { "in/in/y": "edited", "sub/a.txt": "edited", "in/new": "" });
  await run.undo();
  expect(snapshot(root, { skip: [".agentloop"] })).toEqual(before);
});

test("committing, switching branch, collecting garbage and deleting .git lose nothing", async () => {
  const root = tempRepository(files);
  writeFiles(root, { "a.txt": "uncommitted", untracked: "mine", ".git/info/exclude": "private", private: "mine" });
  const before = snapshot(root);
  const run = await start(root);
  git(root, "checkout", "--quiet", "-b", "other");
  git(root, "add", "--all");
  git(root, "commit", "--message=All");
  git(root, "gc", "--quiet", "--prune=now");
  expect((await run.checkpoints.save("committed")).tree).toBe(run.first.tree);
  for (const path of [".git", "a.txt", "untracked", "src"]) rmSync(join(root, path), { recursive: true });
  await run.undo();
  expect(snapshot(root)).toEqual(before);
});

test("git status reads as before after an undo", async () => {
  const root = tempRepository(files);
  writeFiles(root, { "a.txt": "staged" });
  git(root, "add", "a.txt");
  writeFiles(root, { "a.txt": "unstaged", untracked: "mine" });
  const status = git(root, "status", "--porcelain");
  const run = await start(root);
  execFileSync("sh", ["-c", "rm untracked; echo x > a.txt; chmod +x src/b.txt; echo y > new"], { cwd: root });
  await run.undo();
  expect(git(root, "status", "--porcelain")).toBe(status);
});
