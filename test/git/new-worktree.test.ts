import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { resume } from "../../src/index.js";
import { scriptedProvider } from "../../src/testing.js";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { cleanEnv, git, tempFolder, writeFiles } from "../support/folders.js";
import { calling, shell, until, write } from "../support/process.mjs";
import { repository } from "../support/repository.js";
import { collect, play } from "../support/runs.js";
import { published, taskBranches, team } from "../worker/support.js";
import { hasBubblewrap } from "../workspace/shell/support.js";

const SECRET = "dummy-value-0123456789";
const WORK = [calling(write("made.txt", "x")), "DONE"];
const LOCAL = ["-c", "protocol.file.allow=always"];

const inWorktree = (cwd, script, options) => play(script, { cwd, worktree: true, commit: true, ...options });
const worktrees = (cwd) => readdirSync(join(cwd, ".agentloop/worktrees")).filter((name) => !name.startsWith("."));
const notices = ({ of }) =>
  of("notice")
    .map(({ text }) => text)
    .join("\n");
const racers = () => ["one", "two"].map((id) => ({ ...scriptedProvider(WORK), id }));

/** `ignored` are written after the commit. */
function project(committed, ignored = {}, cwd = repository(committed)) {
  writeFiles(cwd, ignored);
  return cwd;
}
const WITH_ENV = { ".gitignore": ".env\n", ".worktreeinclude": ".env\n" };
const ENV = { ".env": `PAYMENTS_TOKEN=${SECRET}\n` };

describe(".worktreeinclude", () => {
  test.for([
    ["plain", (text) => text],
    ["CRLF and a BOM", (text) => `\uFEFF${text.replaceAll("\n", "\r\n")}`],
    ["UTF-16", (text) => Buffer.from(`\uFEFF${text}`, "utf16le")],
  ])("saved as %s, it brings what matches and is ignored, and nothing else", async ([, saved]) => {
    const cwd = project(
      { ".gitignore": ".env\n*.pem\nconf/\nnode_modules/\n" },
      {
        ".worktreeinclude": saved(".env\n\n# Local\nconf/\n!conf/b\ndraft.txt\n.agentloop/\n*.jsonl\n"),
        ...{ ".env": "", "app/.env": "", "conf/a": "", "key.pem": "", "draft.txt": "", "node_modules/x/.env": "" },
      },
    );
    const list = "find . -type f -not -path './.agentloop/*' | LC_ALL=C sort | xargs";
    const run = await inWorktree(cwd, [calling(shell(list)), "DONE"]);
    expect(run.told(1)).toMatch(/^\.\/\.env \.\/\.git \.\/\.gitignore \.\/app\/\.env \.\/conf\/a$/m);
    expect(worktrees(cwd)).toEqual([]);
  });

  test("a copy is masked, and is no change even once the run stops ignoring it", async () => {
    const deep = "a/b/c/d/.conf/.env";
    const cwd = project(WITH_ENV, { ...ENV, [deep]: `DEEP_TOKEN=other-${SECRET.slice(6)}\n` });
    const script = [calling(shell(`cat .env ${deep}; echo A=1 >> .env; echo dist > .gitignore`)), "DONE"];
    const { result, told } = await inWorktree(cwd, script);
    expect(told(1)).toContain("PAYMENTS_TOKEN=[masked secret]\nDEEP_TOKEN=[masked secret]");
    expect(result.filesChanged).toEqual([".gitignore"]);
    expect(git(cwd, "ls-tree", "-r", "--name-only", result.git.branch)).toBe(".gitignore\n.worktreeinclude\n");
    expect(readFileSync(join(cwd, ".env"), "utf8")).toBe(ENV[".env"]);
  });

  test("links that lead out, hidden paths and what is too large stay behind, and are named", async () => {
    const outside = tempFolder({ decoy: "decoy" });
    const cwd = project(
      { ".gitignore": "*.local\nhuge/\n", ".worktreeinclude": "*.local\nhuge/\n" },
      { "a.local": "a", "hidden.local": "h", "huge/data": "", "huge/small": "" },
    );
    truncateSync(join(cwd, "huge/data"), 2 ** 30 + 1);
    symlinkSync(join(outside, "decoy"), join(cwd, "out.local"));
    symlinkSync(join(cwd, "a.local"), join(cwd, "in.local"));
    symlinkSync("hidden.local", join(cwd, "to-hidden.local"));
    const script = [calling(shell("echo *; readlink in.local")), "DONE"];
    const run = await inWorktree(cwd, script, { hiddenPaths: ["hidden.local"] });
    expect(run.told(1)).toMatch(/^a\.local in\.local\na\.local$/m);
    expect(run.result.detail).toMatch(/hidden\.local.*to-hidden\.local.*hidden from the run/);
    expect(run.result.detail).toMatch(/out\.local.*lead out/);
    expect(run.result.detail).toMatch(/huge\/.*at most 20,000 files and 1 GB/);
  });

  test("a branch neither chooses what is copied, nor where it lands, nor gets what it would commit", async () => {
    const outside = tempFolder();
    const cwd = repository({ ".gitignore": "*.local\n", ".worktreeinclude": "conf/a.local\nb.local\n" });
    git(cwd, "switch", "--quiet", "--create", "theirs");
    writeFiles(cwd, { ".worktreeinclude": "*\n", ".gitignore": "a.local\nc.local\n" });
    symlinkSync(outside, join(cwd, "conf"));
    git(cwd, "add", "--all");
    git(cwd, "commit", "--quiet", "--message=Theirs");
    git(cwd, "switch", "--quiet", "main");
    writeFiles(cwd, { "conf/a.local": "", "b.local": "", "c.local": "" });
    const run = await inWorktree(cwd, [calling(shell("echo *")), "DONE"], { branch: "theirs" });
    expect(run.told(1)).toMatch(/^conf$/m);
    expect(readdirSync(outside)).toEqual([]);
    expect(run.result.detail).toMatch(/b\.local.*does not ignore them/);
  });

  test("a .env that stays behind is named with the fix, until the list declines it", async () => {
    const cwd = project({ ".gitignore": ".env*\n" }, { ".env": "", ".env.test": "", ".env.example": "" });
    expect((await inWorktree(cwd, WORK)).result.detail).toMatch(
      /lacks your \.env(,| and) \.env\.test\..*\.worktreeinclude.*To resume this one, copy it to/,
    );
    writeFiles(cwd, { ".worktreeinclude": "!.env*\n" });
    expect((await inWorktree(cwd, WORK)).result.detail).not.toContain(".env");
  });

  test("a worker copies from its own checkout, and sends nothing once the model has committed the copy", async () => {
    const { cwd, bare } = published(WITH_ENV);
    writeFiles(cwd, ENV);
    const me = await team([...WORK, calling(shell("git add -f .env && git commit -qm oops")), "DONE"], { cwd });
    const [good, bad] = [await me.add("one", "--check", "test -f .env"), await me.add("two")];
    const { stdout, stderr } = await me.drain();
    expect(taskBranches(bare)).toEqual([expect.stringContaining(good)]);
    expect(JSON.stringify(await me.show(bad))).toMatch(/Nothing was sent.*ignored \.env/);
    expect(stdout + stderr).not.toContain(SECRET);
  });
});

/** A project with the submodule lib, which has the submodule deep. */
function withSubmodules(files) {
  const [deep, lib, cwd] = [
    repository({ "deep.txt": "deep\n" }),
    repository({ "lib.txt": "lib\n" }),
    repository(files),
  ];
  for (const [outer, inner, name] of [
    [lib, deep, "deep"],
    [cwd, lib, "lib"],
  ]) {
    git(inner, "tag", "v1");
    git(outer, ...LOCAL, "submodule", "--quiet", "add", inner, name);
    git(outer, "commit", "--quiet", "--message=Add");
  }
  git(cwd, ...LOCAL, "submodule", "--quiet", "update", "--init", "--recursive");
  return { cwd, lib, deep };
}
const HAS_BOTH = "test -f lib/lib.txt && test -f lib/deep/deep.txt";

describe("submodules", () => {
  test("come from the user's copies, hold in the proof's copies, and go with the worktree", async () => {
    const test = 'require("node:test")("t", () => { require("fs").readFileSync("lib/deep/deep.txt"); });\n';
    const { cwd, lib, deep } = withSubmodules({ "a.test.js": test });
    for (const remote of [lib, deep]) rmSync(remote, { recursive: true });
    const state = () => git(cwd, "submodule", "status", "--recursive") + git(cwd, "-C", "lib", "config", "--list");
    const before = state();
    const added = write("b.test.js", test.replace("lib/deep/deep.txt", "made.txt"));
    const script = [calling(write("made.txt", "x"), added, shell("git status -s; git -C lib describe --tags")), "DONE"];
    const { result, told } = await inWorktree(cwd, script, { checks: ["node --test"] });
    expect(result).toMatchObject({
      verified: true,
      filesChanged: ["b.test.js", "made.txt"],
      proof: { level: "proven" },
    });
    expect(told(1)).toMatch(/^\?\? b\.test\.js\n\?\? made\.txt\nv1$/m);
    expect([worktrees(cwd), state()]).toEqual([[], before]);
  });

  test.for([
    ["an edit", "echo x >> lib/deep/deep.txt"],
    ["a commit on a branch of its own", "cd lib && git branch kept $(git commit-tree -m x HEAD^{tree})"],
  ])("%s in one keeps the worktree", async ([, command]) => {
    const { cwd } = withSubmodules();
    const env = cleanEnv({ EMAIL: "a@example.com", GIT_AUTHOR_NAME: "a", GIT_COMMITTER_NAME: "a" });
    await inWorktree(cwd, [calling(shell(command)), "DONE"], { env, commit: false });
    expect(worktrees(cwd)).toHaveLength(1);
    expect(git(cwd, "status", "--short")).toBe("");
  });

  test.skipIf(!hasBubblewrap)(
    "their settings and hooks, and the user's, are read-only (needs bubblewrap)",
    async () => {
      const { cwd } = withSubmodules();
      const folders = `$(git -C lib rev-parse --git-dir) $(git -C lib/deep rev-parse --git-dir) ${cwd}/.git/modules/lib`;
      const command = `for d in ${folders}; do for f in config hooks/x; do (echo >> $d/$f) 2>&1; done; done`;
      const { told } = await inWorktree(cwd, [calling(shell(command)), "DONE"]);
      expect(told(1).match(/Read-only file system$/gm)).toHaveLength(6);
    },
  );

  test("one that the user lacks is fetched by its relative address, and one that cannot be is told", async () => {
    const { cwd: origin, lib } = withSubmodules();
    const around = tempFolder();
    git(origin, "config", "--file=.gitmodules", "submodule.lib.url", "../lib.git");
    git(origin, "commit", "--quiet", "--all", "--message=Relative");
    git(around, "clone", "--quiet", "--bare", origin, "top.git");
    git(around, "clone", "--quiet", "top.git", "mine");
    const cwd = join(around, "mine");
    git(cwd, "remote", "set-url", "origin", "../top.git");
    const options = { commit: false, checks: [HAS_BOTH], maxIterations: 1 };
    const lacking = await inWorktree(cwd, ["DONE"], options);
    expect(lacking.result.detail).toMatch(
      /submodule lib is not checked out.*lib\.git did not give it.*submodule update/,
    );
    git(around, "clone", "--quiet", "--bare", lib, "lib.git");
    expect((await inWorktree(cwd, ["DONE"], options)).result.status).toBe("completed");
    expect(readdirSync(join(cwd, "lib"))).toEqual([]);
  });

  test("an address that only the branch names is not contacted", async () => {
    const [cwd, other] = [repository(), repository({ "private.txt": "" })];
    git(cwd, "switch", "--quiet", "--create", "theirs");
    git(cwd, ...LOCAL, "submodule", "--quiet", "add", other, "lib");
    git(cwd, "commit", "--quiet", "--message=Theirs");
    git(cwd, "submodule", "--quiet", "deinit", "--all");
    git(cwd, "switch", "--quiet", "main");
    rmSync(join(cwd, ".git/modules"), { recursive: true });
    const { result, told } = await inWorktree(cwd, [calling(shell("ls lib")), "DONE"], { branch: "theirs" });
    expect(told(1)).not.toContain("private.txt");
    expect(result.detail).toContain("no address for it that you have set up");
  });

  test("a worker that has only a clone fetches them", async () => {
    const [{ cwd }, bare] = [withSubmodules(), tempFolder()];
    git(cwd, "clone", "--quiet", "--bare", ".", bare);
    const settings = `queue: ${tempFolder()}\nprojects: { shop: { repository: "file://${bare}" } }\n`;
    const me = await team(WORK, { cwd: tempFolder(), settings });
    const id = await me.add("one", "--project", "shop", "--check", HAS_BOTH);
    await me.drain();
    expect(taskBranches(bare)).toEqual([expect.stringContaining(id)]);
  });
});

describe("setup", () => {
  test("runs once before the first check, and what it writes is not the run's", async () => {
    const cwd = project(WITH_ENV, ENV);
    const setup = "test -f .env && echo ran >> generated.txt";
    const { result } = await inWorktree(cwd, WORK, { setup, checks: ["cat generated.txt made.txt"] });
    expect(result).toMatchObject({ verified: true, filesChanged: ["made.txt"] });
    expect(git(cwd, "show", "--name-only", "--format=", result.git.branch)).toBe("made.txt\n");
    expect([worktrees(cwd), existsSync(join(cwd, "generated.txt"))]).toEqual([[], false]);
  });

  test("a failure spends nothing and shows its output, and a resume with another goes on", async () => {
    const me = await user(WORK, { cwd: project(WITH_ENV, ENV) });
    const failed = await me.run("-p", "x", "--worktree", "--check", "test -f ready", "--setup", "cat .env; exit 3");
    expect([failed.code, me.server.requests]).toEqual([1, []]);
    expect(failed.stdout + failed.stderr).toMatch(/exit code 3.*PAYMENTS_TOKEN=\[masked secret\].*agentloop resume/s);
    const resumed = await me.cli("resume", "--setup", "touch ready", ...JSON_OUTPUT);
    expect(resumed.json).toMatchObject({ status: "completed", filesChanged: ["made.txt"] });
  });

  test("runs again after a kill that cut it short", async () => {
    const me = await user(WORK, { cwd: repository() });
    const setup = "test -f begun || { touch begun; sleep 30; }; touch ready";
    const first = me.startRun("-p", "x", "--worktree", "--check", "test -f ready", "--setup", setup);
    await until(() => me.has(".agentloop/worktrees") && me.has(`.agentloop/worktrees/${worktrees(me.cwd)[0]}/begun`));
    first.child.kill("SIGKILL");
    await first.ended;
    expect((await me.cli("resume", ...JSON_OUTPUT)).json).toMatchObject({
      status: "completed",
      filesChanged: ["made.txt"],
    });
  });

  test("a resume repeats it only in a worktree that it makes again, with the copies and submodules", async () => {
    const cwd = project({}, ENV, withSubmodules({ ...WITH_ENV, ".gitignore": ".env\nlog\n" }).cwd);
    const checks = [`${HAS_BOTH} && test -f .env && test "$(cat log)" = ran`];
    const { result } = await inWorktree(cwd, ["Not yet."], { setup: "echo ran >> log", checks, maxIterations: 1 });
    const goOn = (script, maxIterations) =>
      collect(resume(result.runId, { cwd, env: cleanEnv(), provider: scriptedProvider(script), maxIterations }));
    expect(notices(await goOn(["Not yet."], 2))).not.toContain("Setting up");
    rmSync(result.git.worktree, { recursive: true });
    expect((await goOn(WORK, 3)).result).toMatchObject({ status: "completed", filesChanged: ["made.txt"] });
    expect(worktrees(cwd)).toEqual([]);
  });

  test("without a worktree it is not run, and the user hears so", async () => {
    const run = await play(["DONE"], { setup: "touch ran" });
    expect([notices(run), existsSync(join(run.cwd, "ran"))]).toEqual([
      expect.stringContaining("Add --worktree"),
      false,
    ]);
  });

  test("from a project that is not trusted, it needs a sandbox, even for a job with its own checks", async () => {
    const ran = join(tempFolder(), "ran");
    const me = await team(WORK, { cwd: repository({ "agentloop.yaml": `setup: touch ${ran}\n` }) });
    const direct = await me.run("-p", "x", "--worktree", "--sandbox", "off");
    expect([direct.code, direct.stderr]).toEqual([2, expect.stringContaining("agentloop trust")]);
    await me.add("one", "--check", "true");
    expect((await me.drain("--sandbox", "off")).stderr).toContain("agentloop trust");
    expect(existsSync(ran)).toBe(false);
  });

  test("npm ci leaves the user's node_modules alone", async () => {
    const lock = {
      lockfileVersion: 3,
      packages: { "": { workspaces: ["own"] }, own: {}, "node_modules/own": { resolved: "own", link: true } },
    };
    const cwd = project(
      {
        ".gitignore": "node_modules\n",
        "package.json": '{ "workspaces": ["own"] }',
        "package-lock.json": JSON.stringify(lock),
        "own/package.json": '{ "name": "own" }',
      },
      { "node_modules/theirs/index.js": "" },
    );
    symlinkSync("../own", join(cwd, "node_modules/own"));
    const { result } = await inWorktree(cwd, WORK, { setup: "npm ci --offline --no-audit", sandbox: "off" });
    expect(result.status).toBe("completed");
    expect([readdirSync(join(cwd, "node_modules")), readdirSync(join(cwd, "own"))]).toEqual([
      ["own", "theirs"],
      ["package.json"],
    ]);
  });
});

test("a job that goes on under another claim has its copies, submodules and setup again", async () => {
  const cwd = project({}, ENV, withSubmodules({ ...WITH_ENV, ".gitignore": ".env\nlog\n" }).cwd);
  const me = await team([calling(write("made.txt", "x")), "Go on?\n<promise>BLOCKED</promise>", "DONE"], { cwd });
  const check = `${HAS_BOTH} && test -f .env && test "$(cat log)" = ran && test -f made.txt`;
  const id = await me.add("one", "--check", check, "--setup", "echo ran >> log");
  await me.drain();
  expect((await me.cli("queue", "retry", id, "-p", "yes")).code).toBe(0);
  await me.drain();
  const [asked, answered] = (await me.show(id)).attempts;
  expect([asked.status, answered.worktree]).toEqual(["needs_input", undefined]);
  expect(answered).toMatchObject({ verified: true, filesChanged: ["made.txt"] });
});

describe("members", () => {
  test("each racer gets the copies, the submodules as they now are, and the setup", async () => {
    const cwd = project(
      {},
      { ...ENV, ".env.test": "", "lib/lib.txt": "edited\n" },
      withSubmodules({ ...WITH_ENV, ".gitignore": ".env*\n" }).cwd,
    );
    const inMember = "case $PWD in */worktrees/*) test -f generated;; esac";
    const checks = [`${HAS_BOTH} && grep edited lib/lib.txt && test -f .env && test -f made.txt && ${inMember}`];
    const run = await play(["DONE"], { cwd, provider: undefined, race: racers(), checks, setup: "touch generated" });
    expect(run.result).toMatchObject({ verified: true, filesChanged: ["made.txt"] });
    expect(notices(run).match(/lacks your \.env\.test/g)).toHaveLength(1);
    expect([worktrees(cwd), existsSync(join(cwd, "generated"))]).toEqual([[], false]);
  });

  test.for([
    ["a race", () => ({ provider: undefined, race: racers() })],
    ["parallel tasks", () => ({ tasks: "tasks.md", parallel: 2 })],
  ])("a setup that fails ends %s with its output", async ([, options]) => {
    const cwd = repository({ "tasks.md": "- [ ] One\n- [ ] Two\n" });
    const { result } = await play(["DONE"], { cwd, ...options(), checks: ["true"], setup: "echo no-$((1+1)); false" });
    expect(result).toMatchObject({ status: "failed", reason: "setup", detail: expect.stringContaining("no-2") });
    expect(worktrees(cwd)).toEqual([]);
  });
});

test("a remote with a relative path works for a worker and for the model, and in no other repository", async () => {
  const around = tempFolder();
  git(around, "clone", "--quiet", "--bare", repository(), "fetch.git");
  git(around, "clone", "--quiet", "--bare", "fetch.git", "pu=sh.git");
  git(around, "clone", "--quiet", "fetch.git", "mine");
  const cwd = join(around, "mine");
  git(cwd, "remote", "set-url", "origin", "../fetch");
  git(cwd, "remote", "set-url", "--push", "origin", "../pu=sh.git");
  const other = "cd $TMPDIR && git init -q x && cd x && git remote add origin ../fetch && git remote get-url origin";
  const me = await team([calling(write("made.txt", "x"), shell(`git fetch && echo fetched; ${other}`)), "DONE"], {
    cwd,
  });
  await me.add("one");
  await me.drain();
  expect(me.server.requests[1].messages.at(-1).content).toMatch(/^fetched\n\.\.\/fetch$/m);
  expect(taskBranches(join(around, "pu=sh.git"))).toHaveLength(1);
});
