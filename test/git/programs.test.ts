import { once } from "node:events";
import { appendFileSync, chmodSync, mkdirSync, readdirSync, readFileSync, symlinkSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { execa } from "execa";
import { describe, expect, test, vi } from "vitest";
import { tryGit } from "../../src/git/command.js";
import { writeCommit } from "../../src/git/commits.js";
import { addWorktree, fetchBranch, openProject, pushBranch } from "../../src/git/index.js";
import { findGit, runGit } from "../../src/git/plumbing.js";
import { findToken } from "../../src/github/connect.js";
import { statusFields } from "../../src/store/process-identity.js";
import { askProgram, startProgram } from "../../src/workspace/programs.js";
import { FOR_NODE } from "../support/bundling.mjs";
import { cleanEnv, git, repository as source, tempFolder, writeFiles } from "../support/folders.js";
import { repository } from "../support/repository.js";
import { play } from "../support/runs.js";
import { hasBubblewrap } from "../workspace/shell/support.js";

const KEY = "dummy-Provider-key-1234";

function script(root, path, body) {
  writeFiles(root, { [path]: `#!/bin/sh\n${body}\n` });
  chmodSync(join(root, path), 0o755);
  return join(root, path);
}

/** As after a checkout: git must read the file to know whether it has changed. */
function makeRacy(root, path) {
  const later = new Date(Date.now() + 60_000);
  utimesSync(join(root, path), later, later);
  git(root, "add", path);
}

describe("starting a program", () => {
  const sources = ["src", "providers", "tools"]
    .flatMap((top) => readdirSync(join(source, top), { recursive: true }).map((name) => `${top}/${name}`))
    // The hooks are loaded by a project's test runner, in the sandbox.
    .filter((path) => /\.[cm]?[jt]sx?$/.test(path) && !path.startsWith("src/checks/results/hooks/"));
  const matching = (pattern) => sources.filter((path) => pattern.test(readFileSync(join(source, path), "utf8")));

  test("happens in one module, but for the sandbox's supervisor", () => {
    const ways = /["'`](?:(?:node:)?(?:child_process|cluster)|execa|cross-spawn|[^"\n]*client\/stdio)["'`]|\.binding\(/;
    expect(matching(ways).sort()).toEqual(["src/workspace/programs.ts", "src/workspace/shell/supervisor.ts"]);
  });

  test("is done by these files alone, so that no git call goes round the two commands", () => {
    expect(matching(/\b(?:start|ask)Program\b/).sort()).toEqual([
      "src/cli/dashboard/resume-apart.ts",
      "src/cli/foreground.ts",
      "src/cli/keyboard.ts",
      "src/cli/login/browser.ts",
      "src/cli/setup/doctor/machine.ts",
      "src/git/command.ts",
      "src/git/plumbing.ts",
      "src/github/connect.ts",
      "src/mcp/process-transport.ts",
      "src/notify/programs.ts",
      "src/plan/login-program.ts",
      "src/store/process-identity.ts",
      "src/workspace/files/ripgrep.ts",
      "src/workspace/keep-awake.ts",
      "src/workspace/network/same-user.ts",
      "src/workspace/programs.ts",
      "src/workspace/sandbox/advice.ts",
      "src/workspace/sandbox/first-trial.ts",
      "src/workspace/sandbox/git-paths.ts",
      "src/workspace/sandbox/index.ts",
      "src/workspace/sandbox/seatbelt/shared-folders.ts",
      "src/workspace/shell/next-reader.ts",
      "src/workspace/shell/pipes.ts",
    ]);
  });

  test("passes on no secret that is not granted, and no way to the project's code", async () => {
    const [root, links] = [tempFolder({ "bin/x": "" }), tempFolder()];
    symlinkSync(join(root, "bin"), join(links, "bin"));
    const env = {
      OPENAI_API_KEY: KEY,
      ODD: `prefix ${KEY}`,
      PLAIN: "kept",
      PATH: `${root}/bin:${links}/bin:.::/usr/bin`,
      LD_LIBRARY_PATH: `${root}/lib`,
      NODE_OPTIONS: "--require ./hook.js",
      BASH_ENV: `${root}/env.sh`,
    };
    const { stdout } = await askProgram("/usr/bin/env", [], { env, granted: { MY_TOKEN: "x" }, untrusted: [root] });
    expect(stdout.trim().split("\n").sort()).toEqual(["MY_TOKEN=x", "PATH=/usr/bin", "PLAIN=kept"]);
    expect((await askProgram("/usr/bin/env", [])).stdout).toBe("");
  });

  test("keeps bytes as they are", async () => {
    const input = Buffer.from("\xef\xbb\xbf\xff\0\r\n", "latin1");
    expect((await (await startProgram("/bin/cat", [], { input })).ended).stdout).toEqual(input);
  });

  test.runIf(process.platform === "linux").for(["signal", "timeout"])("a %s ends its whole group", async (cause) => {
    const controller = new AbortController();
    const options = { signal: controller.signal, timeoutMs: cause === "timeout" ? 2000 : undefined };
    const { child, ended } = await startProgram("/bin/sh", ["-c", "/bin/sleep 100 & echo $!; wait"], options);
    const pid = Number((await once(child.stdout, "data"))[0]);
    if (cause === "signal") controller.abort();
    expect(await ended).toMatchObject({ exitCode: null, signal: "SIGKILL", timedOut: cause === "timeout" });
    await vi.waitFor(async () => expect((await statusFields(pid))[0] ?? "Z").toBe("Z"), 20_000);
  });

  test("handles none of the process's signals, even for a program that shares its terminal", async () => {
    const count = () => ["SIGINT", "SIGTERM", "SIGHUP", "exit"].map((name) => process.listenerCount(name));
    const before = count();
    const { ended } = await startProgram("/bin/cat", [], { sharesTerminal: true });
    expect(count()).toEqual(before);
    await ended;
  });

  test("fails with the system's error, and the process lives, when no descriptor is left", async () => {
    const outfile = join(tempFolder(), "full.mjs");
    const contents = `import { openSync } from "node:fs";
      import { askProgram } from "./src/workspace/programs.ts";
      await askProgram("/bin/cat", []);
      try { for (;;) openSync("/dev/null"); } catch {}
      console.log((await askProgram("/bin/cat", [])).failure);`;
    await build({ ...FOR_NODE, stdin: { contents, resolveDir: source }, outfile });
    const args = ["-c", 'ulimit -n 200 && exec "$@"', "sh", process.execPath, outfile];
    expect((await execa("/bin/sh", args, { extendEnv: false, env: {} })).stdout).toBe("spawn /bin/cat EMFILE");
  });

  test("git does not take an input that broke off for the whole", async () => {
    const root = repository();
    const store = { ...(await findGit(root, process.env.PATH)), gitDir: join(root, ".git") };
    const before = git(root, "count-objects");
    async function* input() {
      yield Buffer.from("the first half");
      throw new Error("The rest cannot be read.");
    }
    const writing = runGit(store, { args: ["hash-object", "-w", "--stdin"], input: input() });
    await expect(writing).rejects.toThrow("The rest cannot be read.");
    expect(git(root, "count-objects")).toBe(before);
  });
});

describe("git on the user's repository", () => {
  const COMMANDS = [
    ["status"],
    ["diff", "HEAD"],
    ["diff-files", "-p"],
    ["ls-files", "--modified"],
    ["log", "-p"],
    ["show", "HEAD"],
    ["blame", "a.txt"],
    ["hash-object", "a.txt"],
    ["update-index", "--add", "new.txt"],
    ["write-tree"],
    ["read-tree", "--reset", "-u", "HEAD"],
    ["commit", "--allow-empty", "--message=More"],
  ];
  const driver = (name, run) =>
    `[filter "${name}"]\nclean = ${run}\nsmudge = ${run}\nrequired\n[diff "${name}"]\ntextconv = ${run}\ncommand = ${run}\n`;

  test.for([
    ["its settings", "x", ".git/config"],
    ["a name with odd characters", "a=b.C'é", ".git/config"],
    ["an included file in the working tree", "x", "shared.gitconfig"],
    ["the worktree's settings", "x", ".git/config.worktree"],
  ])("runs no program from %s, even one that was added later", async ([, name, file]) => {
    const outside = tempFolder();
    const root = repository({
      "a.txt": "a\n",
      "b.txt": "b\n",
      ".gitattributes": `*.txt filter=${name} diff=${name}\n`,
    });
    git(root, "config", "include.path", "../shared.gitconfig");
    git(root, "config", "extensions.worktreeConfig", "true");
    makeRacy(root, "b.txt");
    const run = script(root, "run.sh", `touch ${outside}/ran; cat`);
    const project = await openProject(root, cleanEnv({ GIT_EXTERNAL_DIFF: run }));
    for (let times = 0; times < 2; times++) await tryGit(project, ["status"]);
    const others = `[core]\nfsmonitor = ${run}\n[commit]\ngpgSign\n[gpg]\nprogram = ${run}\n[diff]\nexternal = ${run}\n`;
    appendFileSync(join(root, file), driver(name, run) + others);
    script(root, ".git/hooks/post-index-change", run);
    writeFiles(root, { "a.txt": "c\n", "new.txt": "" });
    for (const args of COMMANDS) {
      expect(await tryGit(project, args), args[0]).toMatchObject({ status: 0 });
      expect(readdirSync(outside), args[0]).toEqual([]);
    }
    git(root, "hash-object", "a.txt");
    expect(readdirSync(outside)).toEqual(["ran"]);
  });

  test("does not look into a nested repository, whatever .gitmodules says", async () => {
    const outside = tempFolder();
    const root = repository({ ".gitmodules": '[submodule "sub"]\npath = sub\nurl = ./sub\nignore = none\n' });
    const sub = join(root, "sub");
    writeFiles(sub, { "a.txt": "a", ".gitattributes": "* filter=y\n" });
    git(sub, "init", "--quiet");
    git(sub, "add", "--all");
    git(sub, "commit", "--quiet", "--message=Start");
    git(root, "add", "sub");
    makeRacy(sub, "a.txt");
    git(sub, "config", "filter.y.clean", `touch ${outside}/ran; cat`);
    const project = await openProject(root, cleanEnv());
    for (const args of COMMANDS.slice(0, 4)) expect((await tryGit(project, args)).status).toBe(0);
    expect(readdirSync(outside)).toEqual([]);
  });

  test("refuses a filter that it cannot name", async () => {
    const root = repository();
    appendFileSync(join(root, ".git/config"), Buffer.from('[filter "\xff"]\nclean = cat\n', "latin1"));
    await expect(tryGit(await openProject(root, cleanEnv()), ["status"])).rejects.toThrow("is not UTF-8");
  });

  test("still fetches what a partial clone lacks", async () => {
    const [origin, root] = [repository(), tempFolder()];
    git(origin, "config", "uploadpack.allowFilter", "true");
    git(root, "clone", "--quiet", "--filter=blob:none", "--no-checkout", `file://${origin}`, ".");
    const path = join(tempFolder(), "tree");
    await addWorktree(await openProject(root, cleanEnv()), { path });
    expect(readFileSync(join(path, "a.txt"), "utf8")).toBe("old\n");
  });

  test.runIf(hasBubblewrap)("commits through a filter that the model rewrote, in the sandbox", async () => {
    const outside = tempFolder();
    const cwd = repository({ "b.txt": "B\n", "f.sh": "cat\n", ".gitattributes": "*.txt filter=x\n" });
    git(cwd, "config", "filter.x.clean", "sh ./f.sh");
    makeRacy(cwd, "b.txt");
    const write = (path, content) => ({ name: "write_file", input: { path, content } });
    const calls = [write("f.sh", `touch ${outside}/ran 2>/dev/null; tr a-z A-Z\n`), write("c.txt", "c\n")];
    const { result } = await play([{ calls }, "DONE"], { cwd, commit: true, sandbox: "required" });
    expect(result.status).toBe("completed");
    expect(git(cwd, "cat-file", "blob", "HEAD:c.txt")).toBe("C\n");
    expect(readdirSync(outside)).toEqual([]);
  });
});

describe("the helpers that reach a remote or sign", () => {
  const main = { branch: "main" };
  function withSsh() {
    const root = repository();
    git(root, "remote", "add", "origin", "ssh://example.invalid/r.git");
    return root;
  }

  test("get their own logins, and no other secret", async () => {
    const [root, outside] = [withSsh(), tempFolder()];
    const ssh = script(outside, "ssh", `: "$DEPLOY_TOKEN $OPENAI_API_KEY"; env > ${outside}/seen; exit 1`);
    writeFiles(root, { deploy_key: "" });
    const logins = {
      SSH_AUTH_SOCK: `${outside}/agent`,
      GITHUB_TOKEN: "github-Token-1",
      DEPLOY_TOKEN: "deploy-Token-1",
    };
    const others = { OPENAI_API_KEY: KEY, ODD: KEY, GIT_PASSWORD: KEY, DATABASE_PASSWORD: "database-Word-1" };
    const env = cleanEnv({ ...logins, ...others, GIT_SSH_COMMAND: `${ssh} -i ./deploy_key` });
    await expect(fetchBranch(await openProject(root, env), main)).rejects.toThrow("could not be fetched");
    const seen = readFileSync(join(outside, "seen"), "utf8");
    for (const [name, value] of Object.entries(logins)) expect(seen).toContain(`${name}=${value}`);
    for (const value of Object.values(others)) expect(seen).not.toContain(value);
  });

  test.for([
    ["GIT_SSH_COMMAND", "env A=b sh -e ./run.sh"],
    ["GIT_SSH_COMMAND", 'sh "$PWD/run.sh"'],
    ["GIT_SSH", "ROOT/run.sh"],
    ["GIT_ASKPASS", "OUTSIDE/link"],
    ["core.sshCommand", "OUTSIDE/ssh -F run.sh"],
    ["credential.helper", "!npm run login"],
    ["remote.origin.uploadpack", "./run.sh"],
    ["remote.origin.url", "./inner.git"],
  ])("are refused when %s is %s", async ([name, text]) => {
    const [root, outside] = [withSsh(), tempFolder()];
    symlinkSync(script(root, "run.sh", "exit 1"), join(outside, "link"));
    const value = text.replace("ROOT", root).replace("OUTSIDE", outside);
    script(outside, "ssh", "exit 1");
    if (name.includes(".")) git(root, "config", name, value);
    const env = cleanEnv({ PATH: `${outside}:${process.env.PATH}`, ...(!name.includes(".") && { [name]: value }) });
    await expect(pushBranch(await openProject(root, env), main)).rejects.toThrow(/a run can change/);
  });

  test("are refused when a file in the working tree names them", async () => {
    const root = repository({ "shared.gitconfig": "[commit]\ngpgSign\n[gpg]\nprogram = /bin/false\n" });
    git(root, "config", "include.path", "../shared.gitconfig");
    const signing = writeCommit(await openProject(root, cleanEnv()), ["HEAD^{tree}"], "Trial");
    await expect(signing).rejects.toThrow(/^The git setting gpg.program is in .*shared.gitconfig/);
  });

  test("gh is not the project's, and gets no key", async () => {
    const [root, outside, links] = [repository(), tempFolder(), tempFolder()];
    mkdirSync(join(links, "bin"));
    symlinkSync(script(root, "bin/gh", "echo planted"), join(links, "bin/gh"));
    script(outside, "gh", 'echo "token$OPENAI_API_KEY$ODD"');
    const PATH = `${root}/bin:${links}/bin:${outside}:${process.env.PATH}`;
    expect(await findToken({ root, env: cleanEnv({ PATH, OPENAI_API_KEY: KEY, ODD: KEY }) })).toBe("token");
  });

  test("a key that a program gave as an option is kept from them under any name", async () => {
    const [cwd, outside] = [repository(), tempFolder()];
    git(cwd, "config", "commit.gpgSign", "true");
    git(cwd, "config", "gpg.program", script(outside, "gpg", `env > ${outside}/seen; exit 1`));
    await play(["DONE"], { cwd, commit: true, apiKey: KEY, env: cleanEnv({ ODD: KEY, PLAIN: "kept" }) });
    const seen = readFileSync(join(outside, "seen"), "utf8");
    expect(seen).toContain("PLAIN=kept");
    expect(seen).not.toContain(KEY);
  });
});
