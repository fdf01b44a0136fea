import { chmodSync, existsSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import {
  addWorktree,
  branchNameFrom,
  currentBranch,
  defaultBranch,
  fetchBranch,
  findRemote,
  finishCheckout,
  isBranchName,
  openProject,
  pushBranch,
  removeWorktree,
  uncommittedPaths,
  unusedBranchName,
} from "../../src/git/index.js";
import { cleanEnv, git, tempFolder, tempRepository, writeFiles } from "../support/folders.js";
import { hasBubblewrap, testShell } from "../workspace/shell/support.js";

const head = (root, ref = "HEAD") => git(root, "rev-parse", ref).trim();

function script(root, path, body) {
  writeFiles(root, { [path]: `#!/bin/sh\n${body}\n` });
  chmodSync(join(root, path), 0o755);
}

function commit(root, files) {
  writeFiles(root, files);
  git(root, "add", "--all");
  git(root, "commit", "--quiet", "--no-verify", "--message=More");
}

async function withRemote(env = cleanEnv()) {
  const root = tempRepository({ "app/a.txt": "a\n" });
  const remote = tempFolder();
  git(remote, "init", "--quiet", "--bare", "--initial-branch=main");
  git(root, "remote", "add", "origin", remote);
  git(root, "push", "--quiet", "origin", "main");
  return { root, remote, project: await openProject(root, env) };
}

test("facts come from the folder, whatever GIT_DIR says", async () => {
  const { root } = await withRemote();
  git(root, "remote", "set-url", "origin", "https://me:hunter2hunter2@example.com/o/r.git");
  git(root, "switch", "--quiet", "--create", "topic");
  const project = await openProject(join(root, "app"), cleanEnv({ GIT_DIR: tempFolder() }));
  expect(project).toMatchObject({ top: root, prefix: "app/" });
  expect(await currentBranch(project)).toBe("topic");
  expect(await defaultBranch(project)).toBe("main");
  expect(await findRemote(project)).toEqual({ name: "origin", url: "https://example.com/o/r.git" });
  git(root, "switch", "--quiet", "--detach");
  expect(await currentBranch(project)).toBeUndefined();
  expect(await openProject(tempFolder(), cleanEnv())).toBeUndefined();
});

describe("branch names", () => {
  test.each([
    ["Fix the `$(login)` bug!", "agentloop/fix-the-login-bug"],
    ['--force "it\'s" ../x.lock', "agentloop/force-its-x-lock"],
    ["Café 修复", "agentloop/cafe-修复"],
    ["???", "agentloop/work"],
    ["word ".repeat(40), `agentloop/${Array(9).fill("word").join("-")}`],
  ])("%s", (text, name) => expect(branchNameFrom(text)).toBe(name));

  test("are judged as git judges them", () => {
    const root = tempRepository({});
    for (const name of [
      "a/b",
      "a$(b)'",
      "é",
      "-a",
      "a..b",
      "a b",
      "a.lock/b",
      "a/.b",
      "a/",
      "a.",
      "a@{1}",
      "HEAD",
      "",
      "a//b",
    ]) {
      const accepted = () => git(root, "check-ref-format", "--branch", name);
      if (isBranchName(name)) expect(accepted, name).not.toThrow();
      else expect(accepted, name).toThrow();
    }
  });

  test("step around those in use", async () => {
    const { root, project } = await withRemote();
    git(root, "update-ref", "refs/remotes/origin/x/fix", "HEAD");
    expect(await unusedBranchName(project, "x/fix")).toBe("x/fix-2");
    expect(await unusedBranchName(project, "main/fix")).toBe("main-fix");
  });
});

describe("push and fetch", () => {
  test("move one branch and nothing else", async () => {
    const { root, remote, project } = await withRemote();
    git(root, "config", "push.followTags", "true");
    git(root, "config", "remote.origin.mirror", "true");
    git(root, "switch", "--quiet", "--create", "+a$(b)");
    commit(root, { "b.txt": "b" });
    git(root, "tag", "--annotate", "--message=v1", "v1");
    expect(await fetchBranch(project, { branch: "+a$(b)" })).toBeUndefined();
    expect(await pushBranch(project, { branch: "+a$(b)" })).toBe(head(root));
    expect(await pushBranch(project, { branch: "+a$(b)" })).toBe(head(root));
    expect(git(remote, "for-each-ref", "--format=%(refname)")).toBe("refs/heads/+a$(b)\nrefs/heads/main\n");
    expect(await fetchBranch(project, { branch: "+a$(b)" })).toBe(head(root));
  });

  test("a rejected push says why and changes nothing", async () => {
    const { root, remote, project } = await withRemote();
    const theirs = head(root);
    git(root, "config", "remote.origin.push", "+refs/heads/*:refs/heads/*");
    git(root, "commit", "--quiet", "--amend", "--message=Rewritten");
    await expect(pushBranch(project, { branch: "main" })).rejects.toMatchObject({
      kind: "rejected",
      message: expect.stringContaining("has commits that this one lacks"),
    });
    expect(head(remote)).toBe(theirs);
    script(remote, "hooks/pre-receive", "echo branch is protected; exit 1");
    git(root, "branch", "other");
    await expect(pushBranch(project, { branch: "other" })).rejects.toThrow(/branch is protected/);
  });

  test("use the user's credential helper, never ask, and repeat no token", async () => {
    const token = "s3cret-Token-1234567";
    const logins = [];
    const server = createServer((request, response) => {
      logins.push(Buffer.from(request.headers.authorization?.slice(6) ?? "", "base64").toString());
      response.writeHead(401, { "www-authenticate": "Basic" }).end();
    });
    await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
    onTestFinished(() => void server.close());
    const { root, project } = await withRemote(cleanEnv({ GITHUB_TOKEN: token }));
    const host = `127.0.0.1:${server.address().port}`;
    git(root, "remote", "set-url", "origin", `http://${token}@${host}/r.git`);
    const { message } = await pushBranch(project, { branch: "main" }).catch((error) => error);
    expect(message).toContain("log in without asking");
    expect(message).not.toContain(token);
    git(root, "remote", "set-url", "origin", `http://${host}/r.git`);
    git(root, "config", "credential.helper", "!f() { echo username=me; echo password=$GITHUB_TOKEN; }; f");
    await expect(fetchBranch(project, { branch: "main" })).rejects.toThrow(/Authentication failed/);
    expect(logins).toContain(`me:${token}`);
    script(root, "login.sh", "true");
    git(root, "config", "credential.helper", "!sh login.sh");
    await expect(fetchBranch(project, { branch: "main" })).rejects.toThrow(/which a run can change/);
  });

  test.runIf(hasBubblewrap)("the pre-push hook runs in the sandbox, and can refuse", async () => {
    const { root, remote, project } = await withRemote();
    const outside = tempFolder();
    const before = head(root);
    git(root, "config", "core.hooksPath", ".husky");
    script(root, ".husky/pre-push", `touch ${outside}/ran; echo "$1"; cat; test -e ok`);
    commit(root, {});
    const workspace = await testShell({ root });
    await expect(pushBranch(project, { branch: "main" })).rejects.toThrow(/no sandbox/);
    await expect(pushBranch(project, { branch: "main", workspace })).rejects.toThrow(
      `origin\nrefs/heads/main ${head(root)} refs/heads/main ${before}`,
    );
    expect(head(remote)).toBe(before);
    writeFiles(root, { ok: "" });
    await pushBranch(project, { branch: "main", workspace });
    expect(head(remote)).toBe(head(root));
    expect(existsSync(join(outside, "ran"))).toBe(false);
  });
});

describe("worktrees", () => {
  test("one is removed only when its work is on a branch", async () => {
    const { root, project } = await withRemote();
    const path = join(tempFolder(), "deep/tree");
    const worktree = await addWorktree(project, { path, branch: "topic" });
    writeFiles(path, { "new.txt": "new" });
    expect(await uncommittedPaths(worktree)).toEqual(["new.txt"]);
    expect(await removeWorktree(project, path)).toBe(false);
    commit(path, {});
    expect(await removeWorktree(project, path)).toBe(true);
    expect(await removeWorktree(project, path)).toBe(true);
    await addWorktree(project, { path, branch: "topic" });
    expect(readFileSync(join(path, "new.txt"), "utf8")).toBe("new");
    git(path, "switch", "--quiet", "--detach");
    commit(path, { "loose.txt": "" });
    expect(await removeWorktree(project, path)).toBe(false);
    rmSync(path, { recursive: true });
    expect(await removeWorktree(project, path)).toBe(true);
    expect(git(root, "worktree", "list").trim().split("\n")).toHaveLength(1);
  });

  test.runIf(hasBubblewrap)("filters, hooks and a file monitor run in the sandbox or not at all", async () => {
    const { root, project } = await withRemote();
    const outside = tempFolder();
    script(root, "tools/upper", `touch ${outside}/filter 2>/dev/null; tr a-z A-Z`);
    script(root, "tools/monitor", `touch ${outside}/monitor`);
    for (const hook of ["post-checkout", "reference-transaction", "post-index-change"]) {
      script(root, `tools/${hook}`, `touch ${outside}/${hook}; touch ${hook}.log`);
    }
    commit(root, { ".gitattributes": "*.txt filter=upper\n", ".gitignore": "*.log\n" });
    git(root, "config", "filter.upper.smudge", "tools/upper");
    git(root, "config", "filter.upper.clean", `touch ${outside}/clean 2>/dev/null; tr A-Z a-z`);
    git(root, "config", "core.fsmonitor", "tools/monitor");
    git(root, "config", "core.hooksPath", "tools");
    const path = join(tempFolder(), "tree");
    const worktree = await addWorktree(project, { path, branch: "topic" });
    expect(await finishCheckout(worktree, await testShell({ root: path }))).toBeUndefined();
    expect(readFileSync(join(path, "app/a.txt"), "utf8")).toBe("A\n");
    expect(existsSync(join(path, "post-checkout.log"))).toBe(true);
    await removeWorktree(project, path);
    for (const name of ["filter", "clean", "monitor", "post-checkout", "reference-transaction", "post-index-change"]) {
      expect(existsSync(join(outside, name)), name).toBe(false);
    }
  });
});
