// The profile is evaluated here, on any system. real-work.test.ts runs it, on a Mac.
import { existsSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { seatbelt } from "../../../src/workspace/sandbox/seatbelt.js";
import { user } from "../../support/cli.js";
import { tempFolder } from "../../support/folders.js";
import { AS_MAC, writeMacPrograms } from "../../support/mac-programs.mjs";
import { calling, shell } from "../../support/process.mjs";
import { optionsFor } from "../shell/support.js";
import { evaluate } from "./evaluate-profile.js";

const TMP = realpathSync("/tmp");
const USERS = "/private/var/folders/ab/c+d";
const OWN = `${TMP}/agentloop-Own123`;
const APP = `/Users/me/it's [a] "b*" \\c`;
const CACHES = "/Users/me/Library/Caches";
const rule = (access, path, more) => ({ path, access, kind: "folder", ...more });
const RULES = [
  rule("write", `${APP}/.state/memory.md`, { kind: "file" }),
  rule("read", `${APP}/.state`),
  rule("read", `${APP}/.git/hooks`),
  rule("hidden", `${APP}/a/secret`, { kind: "missing" }),
  rule("write", APP),
  rule("write", `${OWN}/tmp`),
  rule("read", OWN, { standIn: OWN }),
  rule("hidden", "/Users/me/.docker"),
  rule("read", "/Users/me/.docker/settings"),
];

async function sandbox({ network = "on", more = [], env = {} } = {}) {
  const PATH = writeMacPrograms(tempFolder(), `${USERS}/T`);
  const options = optionsFor({ root: APP, network, env: { PATH, HOME: "/Users/me" } });
  const setting = { options, shell: "/bin/bash", env, privateDir: OWN, tempDir: `${OWN}/tmp` };
  const launch = await seatbelt("sandbox-exec", setting, [...RULES, ...more]);
  return { ...launch, ...judge(launch.args[1]) };
}

function judge(profile) {
  const allows = evaluate(profile);
  const access = (path) => {
    const writes = ["data", "create", "mode"].map((kind) => allows(`file-write-${kind}`, { path }));
    if (writes.some(Boolean)) return writes.every(Boolean) && allows("file-read-data", { path }) ? "write" : "mixed";
    return allows("file-read-data", { path }) ? "read" : "hidden";
  };
  return { allows, access, connects: (path) => allows("network-outbound", { path }) };
}

test("the longest path wins, whatever its characters, and honest work is not refused", async () => {
  const { access } = await sandbox();
  const expected = {
    write: [
      ...["x", ".state/memory.md", ".vscode/settings.json", "clone/.git/config", ".bashrc"].map((x) => `${APP}/${x}`),
      ...[`${OWN}/tmp/x`, `${TMP}/x`, `${realpathSync("/var/tmp")}/sh-thd-1`, `${USERS}/T/tmp.x`, `${USERS}/C/clang`],
      ...[`${CACHES}/my-tool/x`, "/dev/ptmx", "/dev/fd/1"],
    ],
    read: [
      ...[`${APP}/.state/journal`, `${APP}/.git/hooks/x`, `${APP}x`, "/Users/me/.zshrc", `${OWN}/x`, "/usr/bin/git"],
      ...[`${CACHES}/pip/x`, `${CACHES}/Homebrew`, `${USERS}/T/xcrun_db`, `${USERS}/T/agentloop-eval-abcdef/x`],
      `${TMP}/tmux-501`,
    ],
    hidden: [
      ...[`${APP}/a/secret/x`, "/Users/me/.docker/x", "/Users/me/.docker/settings/x", "/dev/ttys001"],
      ...[`${TMP}/agentloop-Other1/tmp/x`, `${USERS}/T/agentloop-Other2/x`],
    ],
  };
  for (const [kind, paths] of Object.entries(expected)) for (const path of paths) expect(access(path), path).toBe(kind);
});

test("a guarded path cannot be moved out from under its rule", async () => {
  const { allows } = await sandbox({ more: [rule("write", `${TMP}/repo/part`)] });
  const moves = (path) => allows("file-write-unlink", { path });
  const fixed = [APP, `${APP}/a`, `${APP}/.git`, `${APP}/.state`, OWN, TMP, `${TMP}/repo`, `${TMP}/repo/other`, CACHES];
  expect(fixed.filter(moves)).toEqual([]);
  expect([`${APP}/a/b`, `${TMP}/x`, `${TMP}/repo/part/x`].every(moves)).toBe(true);
});

test("a command can write its own run's pipes, and a terminal that it made", async () => {
  const { allows } = await sandbox();
  const pipeIn = (folder) => ({ path: `${folder}/pipe-1`, "vnode-type": "FIFO" });
  expect([allows("file-write-data", pipeIn(OWN)), allows("file-ioctl", pipeIn(OWN))]).toEqual([true, true]);
  expect(allows("file-write-data", pipeIn(`${TMP}/agentloop-Other1`))).toBe(false);
  const terminal = { path: "/dev/ttys004", extension: "com.apple.sandbox.pty" };
  for (const operation of ["pseudo-tty", "file-read-data", "file-write-data", "file-ioctl"]) {
    expect(allows(operation, terminal), operation).toBe(true);
  }
});

test.for(["on", "registries", "off"])("with the network %s, only what is needed is reached", async (network) => {
  const { allows, connects, env } = await sandbox({ network, env: { JAVA_TOOL_OPTIONS: "-Xss2m" } });
  const finds = (name) => allows("mach-lookup", { name: `com.apple.${name}` });
  expect(allows("network-outbound", { ip: "192.0.2.1" })).toBe(network === "on");
  expect(connects("/private/var/run/mDNSResponder")).toBe(network === "on");
  expect(finds("trustd.agent")).toBe(network !== "off");
  expect(env.JAVA_TOOL_OPTIONS).toBe(network === "on" ? "-Xss2m" : "-Djava.net.preferIPv4Stack=true -Xss2m");
  for (const kind of ["bind", "inbound", "outbound"]) {
    for (const request of [{ ip: "127.0.0.1" }, { path: `${OWN}/tmp/s` }, { path: `${APP}/s` }]) {
      expect(allows(`network-${kind}`, request), kind).toBe(true);
    }
  }
  expect([finds("FSEvents"), connects(`${USERS}/T/.java_pid12`)]).toEqual([true, true]);
  const sockets = [`${TMP}/tmux-501/default`, `${USERS}/T/editor.sock`, "/Users/me/.docker/s", `${APP}/a/secret`];
  expect([...sockets, `${TMP}/agentloop-Other1/tmp/s`].filter(connects)).toEqual([]);
  expect(["pasteboard.1", "nsurlsessiond", "coreservices.appleevents"].filter(finds)).toEqual([]);
  const closed = ["file-mount", "lsopen", "appleevent-send", "job-creation", "signal", "process-info-pidinfo"];
  expect(closed.filter((operation) => allows(operation))).toEqual([]);
  expect(allows("sysctl-read", { name: "kern.procargs2" })).toBe(false);
});

test("a socket that the user opens by its variable is reached", async () => {
  const agent = `${TMP}/com.apple.launchd.abc/Listeners`;
  const more = [rule("read", agent, { kind: "file", standIn: agent })];
  expect([(await sandbox()).connects(agent), (await sandbox({ more })).connects(agent)]).toEqual([false, true]);
});

test("a device, socket or cache that the user names is usable", async () => {
  const [device, socket, cache] = ["/dev/cu.usbserial", `${TMP}/.s.PGSQL.5432`, `${CACHES}/pip`];
  const usable = ({ access, allows, connects }) => [
    access(device) === "write" && allows("file-ioctl", { path: device }),
    connects(socket),
    access(cache) === "write",
  ];
  const more = [rule("write", device, { kind: "file" }), rule("write", socket, { kind: "file" }), rule("write", cache)];
  expect(usable(await sandbox({ network: "off" }))).toEqual([false, false, false]);
  expect(usable(await sandbox({ network: "off", more }))).toEqual([true, true, true]);
});

test("the built CLI makes the same profile, with no secret in it and no program from PATH run", async () => {
  const bin = writeMacPrograms(tempFolder(), `${USERS}/T`);
  writeFileSync(join(bin, "which"), '#!/bin/sh\n: >"$0.ran"\n', { mode: 0o755 });
  const secret = "dummy-Zq81mVt4Lp09xKc7";
  const env = { PATH: `${bin}:${process.env.PATH}`, MY_TOKEN: secret, JAVA_TOOL_OPTIONS: `-Dpassword=${secret}` };
  const { cwd, server, start, env: given } = await user([calling(shell("echo ran")), "DONE"], { env });
  const flags = ["-p", "go", "--sandbox", "required", "--pass-env", "MY_TOKEN", ...server.flags];
  expect(await start(flags, { nodeFlags: ["--require", AS_MAC] }).ended).toMatchObject({ code: 0 });
  expect(server.requests[1].messages.at(-1).content).toMatch(/^ran\n/);

  const profile = readFileSync(join(bin, "sandbox-exec.profile"), "utf8");
  const paths = [`${cwd}/.vscode/x`, `${cwd}/.agentloop/memory/x`, `${cwd}/agentloop.yaml`, `${given.HOME}/x`];
  expect([...paths, `${given.HOME}/.ssh/x`].map(judge(profile).access).join()).toBe("write,write,read,read,hidden");
  expect([profile.includes(secret), existsSync(join(bin, "which.ran"))]).toEqual([false, false]);
});
