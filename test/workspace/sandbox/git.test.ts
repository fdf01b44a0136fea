import { existsSync, mkdirSync, readlinkSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { git, tempFolder, tempRepository, writeFiles } from "../../support/folders.js";
import { hasBubblewrap, testShell } from "../shell/support.js";

const COMMIT = "echo x >new && git add new && git -c user.name=m -c user.email=m@example.com commit -qm Added";

async function expectRefused(exec, commands) {
  for (const command of commands) expect((await exec(command)).exitCode, command).toBeGreaterThan(0);
}

const LAYOUTS = {
  "the top of a repository": (top) => top,
  "a subfolder": (top) => join(top, "app"),
  "a worktree": (top) => {
    const worktree = join(tempFolder(), "tree");
    git(top, "worktree", "add", "--quiet", worktree);
    return worktree;
  },
  "a worktree below the state folder": (top) => {
    git(top, "worktree", "add", "--quiet", ".agentloop/worktrees/one");
    return join(top, ".agentloop/worktrees/one");
  },
};

describe.skipIf(!hasBubblewrap)("git in the sandbox (needs bubblewrap)", () => {
  test.each(Object.keys(LAYOUTS))("from %s, commits work and hooks and config are read-only", async (layout) => {
    const top = tempRepository({ "app/file": "" });
    git(top, "config", "commit.gpgsign", "true");
    rmSync(join(top, ".git/hooks"), { recursive: true, force: true });
    const root = LAYOUTS[layout](top);
    const readOnlyPaths = [join(top, ".agentloop"), join(root, ".agentloop"), join(root, "agentloop.yaml")];
    const { exec } = await testShell({ root, readOnlyPaths });
    expect(await exec(COMMIT)).toMatchObject({ exitCode: 0, output: "" });
    expect(git(root, "log", "-1", "--format=%s") + git(root, "status", "--porcelain")).toBe("Added\n");
    await expectRefused(exec, [
      "git config decoy.key value",
      "git config --global decoy.key value",
      'touch "$(git rev-parse --git-path hooks)/decoy"',
      'cd "$(git rev-parse --show-toplevel)" && mv .git moved',
      `mv ${top}/.git/hooks ${top}/.git/moved`,
    ]);
  });

  test("beside a worktree of the user's, the model is shown another way to a second copy", async () => {
    const top = tempRepository({ file: "" });
    git(top, "worktree", "add", "--quiet", join(tempFolder(), "other"));
    const { call, exec } = await testShell({ root: top });
    const [, instead] = /run: (.*)/.exec((await call("git worktree add $TMPDIR/w HEAD")).text);
    expect((await exec(`${instead} && test -f $TMPDIR/copy/file`)).exitCode).toBe(0);
  });

  test("git cannot be pointed at other settings", async () => {
    const top = tempRepository({ "app/file": "" });
    git(top, "worktree", "add", "--quiet", join(tempFolder(), "other"));
    const { exec } = await testShell({ root: join(top, "app") });
    await exec("echo ../app >../.git/commondir; touch ../.git/config.worktree; git init -q .");
    expect([".git/commondir", ".git/config.worktree", "app/.git"].filter((p) => existsSync(join(top, p)))).toEqual([]);
    await expectRefused(exec, ["echo x >>../.git/worktrees/other/commondir"]);
  });

  test("core.hooksPath and included files are read-only, and files still move past their folders", async () => {
    const root = tempRepository({ "tools/hooks/pre-push": "", "tools/gitconfig": "", "tools/file": "" });
    git(root, "config", "core.hooksPath", "tools/hooks");
    git(root, "config", "include.path", "../tools/gitconfig");
    const { exec } = await testShell({ root });
    await expectRefused(exec, ["touch tools/hooks/decoy", "echo >tools/gitconfig", "mv tools moved"]);
    expect(await exec("git mv tools/file file")).toMatchObject({ exitCode: 0 });
  });

  test("a submodule's hooks and config are read-only too", async () => {
    const root = tempRepository();
    git(root, "-c", "protocol.file.allow=always", "submodule", "add", "--quiet", tempRepository({ a: "" }), "libs/one");
    const { exec } = await testShell({ root });
    await expectRefused(exec, [
      "git -C libs/one config decoy.key value",
      "touch .git/modules/libs/one/hooks/decoy",
      "echo >libs/one/.git",
      "mv libs moved",
      "mv .git/modules .git/moved",
    ]);
    expect(await exec(`cd libs/one && ${COMMIT}`)).toMatchObject({ exitCode: 0 });
  });

  test("hooks that are a link keep their target, and the link is put back", async () => {
    const root = tempRepository({ "hooks/pre-push": "" });
    rmSync(join(root, ".git/hooks"), { recursive: true, force: true });
    symlinkSync("../hooks", join(root, ".git/hooks"));
    const { exec } = await testShell({ root });
    await expectRefused(exec, ["touch .git/hooks/decoy"]);
    await exec("rm .git/hooks && mkdir .git/hooks");
    expect(readlinkSync(join(root, ".git/hooks"))).toBe("../hooks");
  });

  test("config stays read-only after the user changes it", async () => {
    const root = tempRepository();
    const { exec } = await testShell({ root });
    await exec("true");
    for (const value of ["one", "two"]) git(root, "config", "users.key", value);
    await expectRefused(exec, ["git config decoy.key value"]);
  });

  test("a made-up common folder earns no write access", async () => {
    const [root, other] = [tempFolder(), tempRepository()];
    mkdirSync(join(root, ".git"));
    writeFiles(root, { ".git/HEAD": "ref: refs/heads/main\n", ".git/commondir": join(other, ".git") });
    await expectRefused((await testShell({ root })).exec, [`touch ${other}/.git/decoy`]);
  });

  test("a folder with no repository can be given one", async () => {
    const { exec } = await testShell();
    expect(await exec(`git init -q && git config decoy.key value && ${COMMIT}`)).toMatchObject({ exitCode: 0 });
  });
});
