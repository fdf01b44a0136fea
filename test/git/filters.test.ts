import { execSync, spawnSync } from "node:child_process";
import { existsSync, readFileSync, statSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { openProject, uncommittedPaths } from "../../src/git/index.js";
import { versionsOf } from "../../src/git/versions.js";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { cleanEnv, git, writeFiles } from "../support/folders.js";
import { calling, journalPath, shell } from "../support/process.mjs";
import { repository } from "../support/repository.js";

const hasLfs = spawnSync("git", ["lfs", "version"]).status === 0;

/** As when the files and the index are written in one second: git then compares their content. */
function makeRacy(cwd, file) {
  const before = statSync(join(cwd, file)).mtimeMs / 1000 - 1;
  utimesSync(join(cwd, ".git/index"), before, before);
}

test("a file behind a filter is uncommitted only if it was changed", async () => {
  const cwd = repository({ ".gitattributes": "*.secret filter=upper\n" });
  git(cwd, "config", "filter.upper.clean", "tr a-z A-Z");
  writeFiles(cwd, { "same.secret": "same\n", "edited.secret": "old\n" });
  git(cwd, "add", ".");
  git(cwd, "commit", "--quiet", "--message=Secrets");
  writeFiles(cwd, { "edited.secret": "new\n" });
  makeRacy(cwd, "same.secret");
  const project = await openProject(cwd, cleanEnv());
  expect(await uncommittedPaths(project)).toEqual(["edited.secret"]);
  const changes = await versionsOf(project, { root: cwd }).changes("HEAD");
  expect(changes).toEqual([{ path: "edited.secret", status: "modified" }]);
});

test("Git LFS: a worktree has the real files, commits pointers, and goes once its work is committed", async (context) => {
  context.skip(!hasLfs, "git-lfs is not installed");
  const cwd = repository({ "same.bin": "same\n", "edited.bin": "old\n", "a.txt": "a\n" });
  const me = await user([calling(shell("cat same.bin > new.bin; echo more >> edited.bin")), "DONE"], { cwd });
  const setUp =
    "git lfs install && git lfs track '*.bin' && git add --renormalize . && git add . && git commit -qm LFS";
  execSync(setUp, { cwd, env: me.env });
  writeFiles(cwd, { "same.bin": "same\n", "edited.bin": "new\n" });

  const { json, stderr } = await me.run("-p", "x", "--worktree", "--commit", "--branch", "work", ...JSON_OUTPUT);
  expect([json.status, json.worktree], stderr).toEqual(["completed", undefined]);
  expect(readFileSync(journalPath(cwd, json.runId), "utf8")).toContain("without your changes to edited.bin.");
  expect(existsSync(join(cwd, ".agentloop/worktrees", json.runId))).toBe(false);
  expect(git(cwd, "show", "work:new.bin")).toBe(git(cwd, "show", "main:same.bin"));
  expect(git(cwd, "show", "work:edited.bin")).toMatch(/^version .*\nsize 9\n$/s);
});
