// Each way forward is followed: the flags that a failure names are given to a second run, which must then pass.
import { execFileSync, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { createServer as httpServer } from "node:http";
import { createServer } from "node:net";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { user } from "../../support/cli.js";
import { cleanEnv, git, tempFolder, tempRepository, writeFiles } from "../../support/folders.js";
import { calling, shell, write } from "../../support/process.mjs";
import { play } from "../../support/runs.js";
import { hasBubblewrap, testShell } from "../shell/support.js";

const SECRET = "dummy-value-1234";
const PING = {
  "ping.cjs": `require("net").connect(process.argv[2]).on("data", () => process.exit()).on("error", (error) => {
    console.error(process.argv[3] ?? error.message); process.exit(1); });`,
};

async function listen(server, ...address) {
  onTestFinished(() => void server.close());
  await once(server.listen(...address), "listening");
  return server;
}
const pong = (...address) =>
  listen(
    createServer((socket) => socket.on("error", () => {}).end("pong")),
    ...address,
  );

/** Runs a check that fails, and then again with the flags that the user was told to give. Returns those. */
async function follow(check, options, ...more) {
  const me = await user(() => "DONE", options);
  const args = ["-p", "x", "--check", check, "--max-iterations", "1", ...more];
  const first = await me.run(...args);
  const [, advice] = /To open that, give (.*?) \(the setting \w+\)/.exec(first.stderr) ?? [];
  expect([first.code, advice], first.stderr).toEqual([3, expect.any(String)]);
  expect(me.briefing(0), "the model is told too").toContain(advice);
  expect((await me.cli("report")).stdout.replace(/\s+/g, " ")).toContain(advice.split(" ")[0]);
  expect(first.stderr + JSON.stringify(me.server.requests)).not.toContain(SECRET);
  const second = await me.run(...args, ...advice.split(" "));
  expect(second.code, second.stderr).toBe(0);
  return advice;
}

async function noticesOf(command, options) {
  const run = await play([calling(shell(command)), "DONE"], options);
  const notices = run.of("notice").filter(({ withheld }) => withheld);
  return { ...run, notices: notices.map(({ text }) => text), toModel: JSON.stringify(run.requests.at(-1).messages) };
}

describe("a variable", () => {
  test.each([
    ["PAYMENTS_TEST_KEY", SECRET],
    ["DATABASE_URL", `postgres://app:${SECRET}@localhost/app`],
  ])("%s, which the check's code reads, is named and no other", async (name, value) => {
    const files = { "ci.sh": ". ./lib.sh\n", "lib.sh": `test -n "$${name}"\n`, "README.md": "Set OTHER_TOKEN." };
    const env = { [name]: value, OTHER_TOKEN: "dummy-other-5678" };
    expect(await follow("sh ci.sh", { files, env }, "--sandbox", "off")).toBe(`--pass-env ${name}`);
  });

  const TESTS = {
    "package.json": '{ "scripts": { "test": "node --test", "release": "node scripts/release.js" } }',
    "scripts/release.js": "process.env.RELEASE_TOKEN;",
    "config/index.js": "exports.key = process.env.PAY_KEY;",
    "pay.js": 'exports.can = require("./config").key !== undefined;',
    "pay.test.js": 'require("node:test")("pays", () => require("node:assert")(require("./pay.js").can));',
  };

  test("is named where a failed test imports its reader, and not where only another script reads it", async () => {
    const env = cleanEnv({ RELEASE_TOKEN: "dummy-other-5678", PAY_KEY: SECRET });
    const { result } = await play(["DONE"], { files: TESTS, env, checks: ["npm test"], maxIterations: 1 });
    expect(result.detail.match(/--pass-env \w+/g)).toEqual(["--pass-env PAY_KEY"]);
  });

  test("that a registry's settings refer to is named when the registry refuses", async () => {
    const HOME = tempFolder({ ".npmrc": `//registry.test/:_authToken=$${"{NPM_TOKEN}"}` });
    const env = cleanEnv({ HOME, NPM_TOKEN: SECRET, OTHER_TOKEN: "dummy-other-5678" });
    const { notices } = await noticesOf("echo npm error code E401; false", { env });
    expect(notices).toEqual([expect.stringContaining("--pass-env NPM_TOKEN")]);
  });

  test("is named for the model's command that asks for it, and to the user only once", async () => {
    const script = [calling(shell('test -n "$MY_TOKEN"'), shell("printenv MY_TOKEN")), "DONE"];
    const run = await play(script, { env: cleanEnv({ MY_TOKEN: SECRET }) });
    expect(JSON.stringify(run.requests[1].messages).match(/--pass-env MY_TOKEN/g)).toHaveLength(2);
    expect(run.of("notice").filter(({ withheld }) => withheld)).toHaveLength(1);
    expect(run.result.detail, "a run that completed did without it").not.toContain("MY_TOKEN");
  });

  test.each(["false", "grep -r MY_TOKEN empty", "cat release.sh", "ls /nowhere", "sh other.sh"])(
    "is not blamed for `%s`",
    async (command) => {
      const files = { "release.sh": "echo $MY_TOKEN", "other.sh": "exit 1", "empty/a": "" };
      expect((await noticesOf(command, { files, env: cleanEnv({ MY_TOKEN: SECRET }) })).notices).toEqual([]);
    },
  );
});

describe.skipIf(!hasBubblewrap)("what the sandbox hides (needs bubblewrap)", () => {
  test("a registry's login opens for reading only", async () => {
    const registry = await listen(
      httpServer(({ headers }, response) => {
        response.writeHead(headers.authorization === `Bearer ${SECRET}` ? 200 : 401);
        response.end('{"name":"x","dist-tags":{"latest":"1.0.0"},"versions":{"1.0.0":{"name":"x","version":"1.0.0"}}}');
      }),
      0,
      "127.0.0.1",
    );
    const host = `127.0.0.1:${registry.address().port}`;
    const HOME = tempFolder({ ".npmrc": `registry=http://${host}/\r\n//${host}/:_authToken=${SECRET}\r\n` });
    const check = "npm view x version && ! touch ~/.npmrc";
    expect(await follow(check, { env: { HOME } })).toBe(`--readable-path ${HOME}/.npmrc`);
  });

  test("a cloud's login is named by what its program says, where the user has one", async () => {
    const check = "test -s ~/.aws/credentials || { echo Unable to locate credentials; exit 1; }";
    const HOME = tempFolder({ ".aws/credentials": "decoy" });
    expect(await follow(check, { env: { HOME } })).toBe(`--readable-path ${HOME}/.aws`);
    expect((await noticesOf(check, {})).notices).toEqual([]);
  });

  test("the container engine's socket is named, inside a hidden folder and through a link", async () => {
    const HOME = tempFolder({ ".docker/run/a": "", ".docker/config.json": "decoy" });
    await pong(join(HOME, ".docker/run/docker.sock"));
    const link = join(tempFolder(), "engine.sock");
    symlinkSync(join(HOME, ".docker/run/docker.sock"), link);
    const check = `node ping.cjs ${HOME}/.docker/run/docker.sock 'Cannot connect to the Docker daemon' && ! test -s ~/.docker/config.json`;
    expect(await follow(check, { files: PING, env: { HOME, DOCKER_HOST: `unix://${link}` } })).toBe(
      `--writable-path ${link}`,
    );
  });

  test("the SSH agent opens with the known hosts, and without the keys", async () => {
    const HOME = tempFolder({ ".ssh/known_hosts": "hosts", ".ssh/id": "decoy" });
    const SSH_AUTH_SOCK = join(tempFolder(), "agent");
    await pong(SSH_AUTH_SOCK);
    const check = `node ping.cjs "$SSH_AUTH_SOCK" 'Permission denied (publickey).' && test -s ~/.ssh/known_hosts -a ! -e ~/.ssh/id`;
    expect(await follow(check, { files: PING, env: { HOME, SSH_AUTH_SOCK } })).toBe("--pass-env SSH_AUTH_SOCK");
  });

  test("a database's socket in the machine's /tmp is named", async () => {
    const folder = mkdtempSync("/tmp/agentloop-test-");
    onTestFinished(() => rmSync(folder, { recursive: true }));
    await pong(`${folder}/db`);
    expect(await follow(`node ping.cjs ${folder}/db`, { files: PING })).toBe(`--writable-path ${folder}/db`);
  });

  test("a folder that is read-only is named, and not the whole home folder", async () => {
    const HOME = tempFolder({ ".config/a": "" });
    const check = "mkdir -p ~/.config/tool/state && touch ~/.config/tool/state/a";
    expect(await follow(check, { env: { HOME } })).toBe(`--writable-path ${HOME}/.config/tool`);
  });

  test("a folder that Node could not make is named", async () => {
    const HOME = tempFolder();
    const check = `node -e 'fs.mkdirSync(os.homedir() + "/.app/cache", { recursive: true })'`;
    expect(await follow(check, { env: { HOME } })).toBe(`--writable-path ${HOME}/.app`);
  });

  test.each([false, true])(
    "the rest of the repository is not offered, but its top is (worktree: %s)",
    async (worktree) => {
      const top = tempRepository({ "packages/app/a": "", lock: "" });
      const { notices } = await noticesOf('touch "$(git rev-parse --show-toplevel)/lock"', {
        cwd: join(top, "packages/app"),
        worktree,
      });
      expect(notices).toEqual([expect.stringContaining(`give -C ${top} to a new run`)]);
    },
  );

  const device = ["/dev/kmsg", "/dev/fuse", "/dev/net/tun"].find(existsSync);
  test.skipIf(!device)("a device is named (needs one that the sandbox lacks)", async () => {
    expect(await follow(`ls ${device} && test -c ${device}`, {})).toBe(`--writable-path ${device}`);
  });

  test.skipIf(process.getuid() !== 0)("a device that the user names can be opened (needs root)", async () => {
    const path = join(tempFolder(), "gpu0");
    execFileSync("mknod", [path, "c", "1", "5"]);
    expect((await (await testShell({ writablePaths: [path] })).exec(`head -c 3 ${path} | wc -c`)).output).toBe("3\n");
  });

  test("a socket whose server is not running leaves no folder in its place", async () => {
    const path = join(tempFolder(), "engine.sock");
    await (await testShell({ writablePaths: [path] })).exec("true");
    expect(existsSync(path)).toBe(false);
  });

  test.each(["writablePaths", "readablePaths"])(
    "a link that a run leaves at one of %s opens no login",
    async (name) => {
      const [root, HOME] = [tempFolder(), tempFolder({ ".aws/credentials": "decoy" })];
      symlinkSync(join(HOME, ".aws"), join(root, "out"));
      const { exec } = await testShell({ root, env: cleanEnv({ HOME }), [name]: [join(root, "out")] });
      expect((await exec("cat ~/.aws/credentials out/credentials")).output).not.toContain("decoy");
    },
  );

  test("the way from WSL to Windows is closed", async () => {
    const WSL_INTEROP = join(tempFolder(), "8_interop");
    await pong(WSL_INTEROP);
    const ping = async (passEnv) => {
      const { exec } = await testShell({ root: tempFolder(PING), env: cleanEnv({ WSL_INTEROP }), passEnv });
      return (await exec('node ping.cjs "$WSL_INTEROP"')).exitCode;
    };
    expect([await ping([]), await ping(["WSL_INTEROP"])]).toEqual([1, 0]);
  });

  test("a service on this machine is named under --network off, and a port with none is not", async () => {
    const { port } = (await pong(0, "127.0.0.1")).address();
    const tried = (at) => noticesOf(`node -e 'net.connect(${at}, "127.0.0.1")'`, { network: "off" });
    expect((await tried(port)).toModel).toContain(`--network registries --allowed-host localhost:${port}`);
    expect((await tried(1)).notices).toEqual([]);
    const check = `node -e 'net.connect(${port}, "127.0.0.1").resume()'`;
    await follow(check, {}, "--network", "off");
  });

  test("a refused host is named though the command succeeds, beside the hosts that are allowed", async () => {
    const options = { network: "registries", allowedHosts: ["mine.test"] };
    const { notices, toModel } = await noticesOf("curl -s http://other.test/ >/dev/null", options);
    const flags = "--allowed-host mine.test --allowed-host other.test";
    expect(notices).toEqual([
      `The network refused other.test. To open that, give ${flags} (the setting allowedHosts).`,
    ]);
    expect(toModel).toContain(flags);
  });

  test("what the user hid, and the project's guarded files, are offered to nobody", async () => {
    const hidden = tempFolder({ "answers.txt": "decoy" });
    const command = `cat ${hidden}/answers.txt; touch "$PWD/.git/hooks/a"`;
    expect((await noticesOf(command, { cwd: tempRepository(), hiddenPaths: [hidden] })).notices).toEqual([]);
  });
});

const canSign = hasBubblewrap && !spawnSync("ssh-keygen", ["-?"]).error;
describe.skipIf(!canSign)("a commit of the model's (needs bubblewrap and ssh-keygen)", () => {
  const commit = async (signs) => {
    const [cwd, env] = [tempRepository({ a: "" }), cleanEnv()];
    const settings = `[user]\nname = a\nemail = a@example.com\nsigningkey = ~/.ssh/id\n[gpg]\nformat = ssh\n`;
    writeFiles(env.HOME, { ".gitconfig": `${settings}[commit]\ngpgsign = ${signs}\n`, ".ssh/a": "" });
    execFileSync("ssh-keygen", ["-q", "-t", "ed25519", "-N", "", "-f", join(env.HOME, ".ssh/id")]);
    const script = ["b", "c"].map((name) => calling(write(name), shell(`git add ${name} && git commit -qm ${name}`)));
    return { ...(await play([...script, "DONE"], { cwd, env })), env };
  };

  test("is said to be unsigned, with a command that signs it", async () => {
    const { cwd, env, result } = await commit(true);
    const [, command] = /not signed.*: (git .*)/.exec(result.detail) ?? [];
    execFileSync("sh", ["-c", command], { cwd, env, stdio: "pipe" });
    const isSigned = (revision) => git(cwd, "cat-file", "commit", revision).includes("gpgsig");
    expect(["HEAD", "HEAD~1", "HEAD~2"].map(isSigned)).toEqual([true, true, false]);
  });

  test("is not mentioned to a user who does not sign", async () => {
    expect((await commit(false)).result.detail).not.toContain("signed");
  });
});
