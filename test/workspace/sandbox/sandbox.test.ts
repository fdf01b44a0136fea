import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { basename, join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { cleanEnv, tempFolder, writeFiles } from "../../support/folders.js";
import { hasBubblewrap, PATIENCE, testShell } from "../shell/support.js";

const read = (...path) => readFileSync(join(...path), "utf8");
const hasOverlays =
  spawnSync("bwrap", ["--ro-bind", "/", "/", "--overlay-src", "/etc", "--tmp-overlay", "/etc", "true"]).status === 0;

/** A PATH whose first bwrap is this script. */
function withBubblewrap(script) {
  const folder = tempFolder();
  writeFileSync(join(folder, "bwrap"), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  return `${folder}:${process.env.PATH}`;
}

async function listen(address) {
  const server = createServer((socket) => socket.end("decoy")).listen(...address);
  onTestFinished(() => void server.close());
  await once(server, "listening");
  return server;
}

describe.skipIf(process.platform !== "linux")("where no sandbox starts (Linux only)", () => {
  const env = () => cleanEnv({ PATH: withBubblewrap("echo 'bwrap: no namespaces' >&2; exit 1") });

  test("auto says why and goes on", async () => {
    const { sandbox, exec } = await testShell({ sandbox: "auto", env: env() });
    expect(sandbox).toEqual({ active: false, reason: expect.stringContaining("bwrap: no namespaces") });
    expect((await exec("echo hi")).output).toBe("hi\n");
  });

  test("a sandbox that passed its trial and then fails runs nothing", async () => {
    const PATH = withBubblewrap('[ "$1" != --args ] || { echo "bwrap: bad mount" >&2; exit 1; }');
    const { exec } = await testShell({ sandbox: "auto", env: cleanEnv({ PATH }) });
    await expect(exec("true")).rejects.toThrow("The sandbox could not start: bwrap: bad mount");
  });

  test("required, and a network that is off, are refused", async () => {
    await expect(testShell({ env: env() })).rejects.toThrow("bubblewrap is installed, but did not start");
    await expect(testShell({ sandbox: "auto", network: "off", env: env() })).rejects.toThrow(
      "bubblewrap is installed, but did not start",
    );
    await expect(testShell({ sandbox: "off", network: "off" })).rejects.toThrow("Only the sandbox");
  });
});

describe.skipIf(!hasBubblewrap)("the sandbox (needs bubblewrap)", () => {
  test("writes succeed in the workspace and granted paths, and fail visibly beside them", async () => {
    const parent = tempFolder({ "app/a": "", "sibling/a": "kept", "granted/a": "" });
    const { exec, call, env } = await testShell({
      root: join(parent, "app"),
      writablePaths: [join(parent, "granted")],
    });
    expect((await exec("echo 1 >b && echo 2 >../granted/b && echo 3 >$TMPDIR/b")).exitCode).toBe(0);
    expect(read(parent, "app/b") + read(parent, "granted/b")).toBe("1\n2\n");
    for (const target of ["../sibling/a", "../new", `${env.HOME}/new`]) {
      expect(await call(`echo x >${target}`)).toEqual({
        isError: true,
        text: expect.stringContaining("The sandbox may"),
      });
    }
    expect(read(parent, "sibling/a")).toBe("kept");
  });

  test("/tmp is the run's own, and a write to it beside the workspace is pointed out", async () => {
    const [{ call, root }, sibling] = [await testShell(), tempFolder()];
    expect((await call(`echo x >${sibling}/new`)).isError).toBe(true);
    const { text } = await call(`echo x >/tmp/${basename(root)}.txt && cat /tmp/${basename(root)}.txt`);
    expect(text).toMatch(root.startsWith("/tmp/agentloop") ? /^x\n.*\nNot written outside the workspace/ : /^x\n/);
    expect(existsSync(`/tmp/${basename(root)}.txt`)).toBe(false);
  });

  test("the temporary folder may be inside the workspace or a hidden folder", async () => {
    const root = tempFolder({ "tmp/a": "", "hidden/a": "" });
    for (const name of ["tmp", "hidden"]) {
      const env = cleanEnv({ TMPDIR: join(root, name) });
      const { exec } = await testShell({ root, env, hiddenPaths: [join(root, "hidden")] });
      expect((await exec("touch $TMPDIR/a && [ ! -w $TMPDIR/.. ] && echo works")).output).toBe("works\n");
    }
  });

  test("a bwrap in the workspace is never run", async () => {
    const root = tempFolder();
    writeFileSync(join(root, "bwrap"), `#!/bin/sh\ntouch ${root}/ran\n`, { mode: 0o755 });
    await testShell({ root, env: cleanEnv({ PATH: `${root}:${process.env.PATH}` }) });
    expect(existsSync(join(root, "ran"))).toBe(false);
  });

  test.each(["a project", "the home folder"])("credential stores are hidden from %s", async (place) => {
    const stores = { ".ssh/id": "decoy", ".netrc": "decoy", ".config/gh/hosts.yml": "decoy", "private/a": "decoy" };
    const HOME = tempFolder({ ...stores, notes: "visible" });
    const root = place === "a project" ? tempFolder() : HOME;
    const { exec } = await testShell({ root, env: cleanEnv({ HOME }), hiddenPaths: [join(HOME, "private")] });
    expect((await exec(`cd; cat notes ${Object.keys(stores).join(" ")} 2>/dev/null`)).output).toBe("visible");
    for (const command of ["touch ~/.ssh/new", "mv ~/.config ~/moved"]) expect((await exec(command)).exitCode).toBe(1);
  });

  test("a store that the user replaces during the run stays hidden", async () => {
    const HOME = tempFolder({ ".netrc": "old decoy", new: "new decoy" });
    const { exec } = await testShell({ env: cleanEnv({ HOME }) });
    await exec("true");
    renameSync(join(HOME, "new"), join(HOME, ".netrc"));
    expect(await exec("cat ~/.netrc")).toMatchObject({ exitCode: 0, output: "" });
  });

  test("registry settings keep their mirrors and lose their logins", async () => {
    const HOME = tempFolder({ ".npmrc": "registry=https://mirror.example/\n//mirror.example/:_authToken=decoy\n" });
    const { exec } = await testShell({ env: cleanEnv({ HOME }) });
    expect((await exec("cat ~/.npmrc")).output).toBe("registry=https://mirror.example/\n");
  });

  test("a container socket is out of reach", async () => {
    const HOME = tempFolder();
    for (const name of ["engine", "other"]) await listen([join(HOME, name)]);
    const { exec } = await testShell({ env: cleanEnv({ HOME, DOCKER_HOST: `unix://${HOME}/engine` }) });
    expect((await exec("cd; for name in engine other; do [ -S $name ] && echo $name; done")).output).toBe("other\n");
  });

  test("commands hold no capabilities, and can reach neither other processes nor the supervisor", async () => {
    const { exec } = await testShell();
    expect((await exec("grep -E '^Cap(Eff|Prm)' /proc/self/status")).output).toMatch(/^(Cap\w+:\s0{16}\n){2}$/);
    expect((await exec("[ -w /proc/sys/kernel/core_pattern ]")).exitCode).toBe(1);
    expect((await exec("[ ! -w /dev ] && touch /dev/shm/decoy")).exitCode).toBe(0);
    expect((await exec("cat /proc/[0-9]*/comm 2>/dev/null")).output).toMatch(/^((supervisor|bash|cat)\n)+$/);
    for (const path of ["/proc/1/fd/1", "/proc/1/mem", "/proc/$PPID/fd/1", "/proc/$PPID/mem"]) {
      expect((await exec(`: <${path}`)).output).toContain("Permission denied");
    }
  });

  test.skipIf(process.getuid() !== 0)("root can work in another user's folder, and no more (needs root)", async () => {
    const root = tempFolder({ file: "", "agentloop.yaml": "" });
    for (const path of [root, join(root, "file")]) chownSync(path, 12345, 12345);
    const { exec } = await testShell({ root });
    expect(await exec("echo x >file && chmod +x file && touch new")).toMatchObject({ exitCode: 0 });
    for (const command of [": >agentloop.yaml", ": </proc/1/mem", ": </proc/$PPID/mem", "umount agentloop.yaml"]) {
      expect((await exec(command)).exitCode, command).toBeGreaterThan(0);
    }
  });

  test("the runtime's files are read-only, and the memory file is not", async () => {
    const root = tempFolder({ ".agentloop/runs/one/journal.jsonl": "kept", ".agentloop/memory/task.md": "old" });
    const { exec, memoryFile } = await testShell({ root });
    for (const command of [": >.agentloop/runs/one/journal.jsonl", "mv .agentloop moved", "touch .agentloop/new"]) {
      expect((await exec(command)).exitCode).toBe(1);
    }
    expect((await exec(`sed -i s/old/new/ ${memoryFile}`)).exitCode).toBe(0);
    expect(read(memoryFile)).toBe("new");
  });

  test("a memory file outside the workspace stays writable after it is replaced, and opens nothing else", async () => {
    const folder = tempFolder({ "notes.md": "", next: "a\n" });
    const { exec, memoryFile } = await testShell({ memoryFile: join(folder, "notes.md") });
    await exec("true");
    renameSync(join(folder, "next"), memoryFile);
    expect((await exec(`echo b >>${memoryFile} && ! touch ${folder}/other`)).exitCode).toBe(0);
    expect(read(memoryFile)).toBe("a\nb\n");
  });

  test("a read-only path that does not exist needs no placeholder, and cannot be made to stay", async () => {
    const { exec, root, outputDir } = await testShell();
    expect((await exec("ls -A")).output).toBe(".agentloop\n");
    expect((await exec("echo planted >agentloop.yaml")).output).toContain("Commands may not change");
    expect(existsSync(join(root, "agentloop.yaml"))).toBe(false);
    expect(readdirSync(outputDir).map((name) => read(outputDir, name))).toEqual(["planted\n"]);
  });

  test("nothing is moved through a link that a command made", async () => {
    const [root, outside] = [tempFolder(), tempFolder({ settings: "kept" })];
    const { exec } = await testShell({ root, readOnlyPaths: [join(root, "conf/settings")] });
    await exec(`ln -s ${outside} conf`);
    expect([read(outside, "settings"), existsSync(join(root, "conf"))]).toEqual(["kept", false]);
  });

  test("settings that the user creates or saves during the run are kept and protected", async () => {
    const { exec, root } = await testShell();
    await exec("true");
    for (const text of ["created", "saved"]) {
      writeFiles(root, { draft: text });
      renameSync(join(root, "draft"), join(root, "agentloop.yaml"));
      expect((await exec(": >agentloop.yaml")).exitCode).toBe(1);
      expect(read(root, "agentloop.yaml")).toBe(text);
    }
  });

  test.skipIf(!hasOverlays)("the user's caches are warm and never changed (needs overlays)", async () => {
    const HOME = tempFolder({ ".npm/entry": "warm", ".cargo/credentials.toml": "decoy" });
    const { exec } = await testShell({ env: cleanEnv({ HOME }) });
    const result = await exec("cd; cat .cargo/credentials.toml .npm/entry && echo changed >.npm/entry");
    expect([result.exitCode, result.output, read(HOME, ".npm/entry")]).toEqual([0, "warm", "warm"]);
  });

  test("without overlays, caches of our own last from run to run", async () => {
    const real = spawnSync("sh", ["-c", "command -v bwrap"], { encoding: "utf8" }).stdout.trim();
    const failsOnce = `[ "$1" = --args ] && mkdir "$0.tried" 2>/dev/null && exit 1; exec ${real} "$@"`;
    const HOME = tempFolder({ ".npm/entry": "users", ".cargo/config.toml": "mirror\n" });
    const open = () => testShell({ env: cleanEnv({ HOME, PATH: withBubblewrap(failsOnce) }) });
    await (await open()).exec('mkdir "$npm_config_cache" && echo ours >"$npm_config_cache/entry"');
    const { output } = await (await open()).exec('cat "$npm_config_cache/entry" "$CARGO_HOME/config.toml"');
    expect([output, read(HOME, ".npm/entry")]).toEqual(["ours\nmirror\n", "users"]);
  });

  test("with the network off, commands reach their own server and not the machine's", async () => {
    const { port } = (await listen([0, "127.0.0.1"])).address();
    const fetch = `cat </dev/tcp/127.0.0.1/${port}`;
    expect((await (await testShell()).exec(fetch)).output).toBe("decoy");
    const { exec, call } = await testShell({ network: "off" });
    expect((await exec(fetch)).exitCode).toBe(1);
    await call(`node -e 'net.createServer((s) => s.end("inside")).listen(${port}, "127.0.0.1")'`, { background: true });
    await expect.poll(async () => (await exec(fetch)).output, PATIENCE).toBe("inside");
  });
});
