import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readdirSync, rmSync, statSync, truncateSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { withLock } from "../../src/checkpoints/lock.js";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { cleanEnv, tempFolder, writeFiles } from "../support/folders.js";
import { CLI, calling, journalPath, shell, until, write } from "../support/process.mjs";

const canMount = spawnSync("unshare", ["-Urm", "mount", "-t", "tmpfs", "disk", "/mnt"]).status === 0;

/** A repository on a small disk, in a mount namespace of its own. */
async function smallDisk(options = "size=8m") {
  const cwd = tempFolder();
  const script = `mount -t tmpfs -o ${options} disk "$0" && git init -q "$0" && echo ready && exec cat`;
  const holder = spawn("unshare", ["-Urm", "sh", "-c", script, cwd]);
  onTestFinished(() => holder.stdin.end());
  await once(holder.stdout, "data");
  const env = cleanEnv();
  const sh = (command, ...args) => {
    const enter = ["-t", String(holder.pid), "-U", "-m", "--preserve-credentials"];
    const inside = ["sh", "-c", `cd "$0" && ${command}`, cwd, ...args];
    const { status, stdout, stderr } = spawnSync("nsenter", [...enter, ...inside], { env, encoding: "utf8" });
    return { code: status, stdout, stderr };
  };
  const cli = (...args) => sh('node "$@"', CLI, ...args);
  const run = (command) => {
    const model = join(tempFolder({ "s.json": JSON.stringify([calling(shell(command)), { text: "DONE" }]) }), "s.json");
    const { stdout } = cli("-p", "x", "--provider", "replay", "--model", model, "--sandbox", "off", ...JSON_OUTPUT);
    return JSON.parse(stdout);
  };
  return {
    sh,
    cli,
    run,
    fill: () => sh("cat /dev/zero >> .git/filler"),
    freeKb: () => Number(sh("df -k --output=avail . | tail -1").stdout),
  };
}

describe.skipIf(!canMount)("on a full disk", () => {
  const noise = (name) => `head -c 1000000 /dev/urandom > ${name}`;

  test("undo says what to free, delete frees it, and then undo works", async () => {
    const { cli, fill, freeKb, run, sh } = await smallDisk();
    const { runId } = run(noise("old.bin"));
    sh(`rm old.bin; echo mine > a.txt; ${noise("data.bin")}`);
    expect(run("echo model > a.txt").status).toBe("completed");
    fill();
    const refused = cli("undo", ...JSON_OUTPUT);
    expect([refused.code, JSON.parse(refused.stdout).reason]).toEqual([1, "disk_full"]);
    expect(refused.stderr).toMatch(/disk is full.*data\.bin \(1 MB.*agentloop delete ID/s);
    expect([cli("list").code, cli("delete", runId).code]).toEqual([0, 0]);
    expect(freeKb()).toBeGreaterThan(900);
    expect([cli("undo").code, sh("cat a.txt").stdout]).toEqual([0, "mine\n"]);
    fill();
    expect(cli("delete", "--keep", "0")).toMatchObject({ code: 0, stderr: "" });
    expect(freeKb()).toBeGreaterThan(900);
  });

  test("delete works with no inode left", async () => {
    const { cli, run, sh } = await smallDisk("size=8m,nr_inodes=200");
    const [first, second] = ["echo 1 > a.txt", "echo 2 > a.txt"].map(run);
    sh("for n in $(seq 200); do touch .git/filler$n; done");
    expect(cli("undo").stderr).toContain("disk is full");
    expect(cli("delete", first.runId).code).toBe(0);
    expect(JSON.parse(cli("list", ...JSON_OUTPUT).stdout).map(({ runId }) => runId)).toEqual([second.runId]);
  });
});

test("a run that starts after the clock went back is the newest", async () => {
  const script = ({ index }) => (index % 2 ? "DONE" : calling(write("a.txt", `${index}`)));
  const { cli, cwd, run, server, start, text } = await user(script);
  const back = join(tempFolder(), "back.cjs");
  writeFileSync(
    back,
    `const Real = Date, now = () => Real.now() - 40 * 86400000;
    globalThis.Date = class extends Real { constructor(...args) { super(...(args.length ? args : [now()])); } static now = now; };`,
  );
  await run("-p", "first");
  const { json } = await start(["-p", "second", ...server.flags, ...JSON_OUTPUT], { nodeFlags: ["-r", back] }).ended;
  const then = new Date(Date.now() - 40 * 86_400_000);
  utimesSync(journalPath(cwd, json.runId), then, then);
  expect(json.runId).toMatch(/^\d{8}-\d{6}-[0-9a-f]{8}$/);
  expect((await cli("list", ...JSON_OUTPUT)).json.map(({ task }) => task)).toEqual(["second", "first"]);
  expect((await cli("delete", "--older-than", "30", ...JSON_OUTPUT)).json.deleted).toEqual([]);
  await cli("delete", "--keep", "1");
  await cli("undo");
  expect(text("a.txt")).toBe("0");
});

describe("a lock whose last heartbeat looks old", () => {
  const LONG_AGO = new Date(0);

  test("still holds a folder for a run in another container, if it beats again", async () => {
    const { cwd, run } = await user();
    const lock = join(cwd, ".agentloop/locks/20260101-000000-00000000.other.boot.1.1.00");
    mkdirSync(lock, { recursive: true });
    let beats = 0;
    const beat = () => utimesSync(lock, LONG_AGO, ++beats);
    beat();
    const heartbeat = setInterval(beat, 100);
    const refused = await run("-p", "x").finally(() => clearInterval(heartbeat));
    expect([refused.code, (await run("-p", "x")).code]).toEqual([2, 0]);
  });

  test("is put back by its run if it was taken away", async () => {
    const { cli, cwd, server, startRun } = await user([{ hang: true }]);
    startRun("-p", "x");
    await until(() => server.requests.length);
    const locks = join(cwd, ".agentloop/locks");
    rmSync(join(locks, readdirSync(locks)[0]), { recursive: true });
    await until(() => readdirSync(locks).length);
    expect((await cli("list")).stdout).toContain("running");
  });

  test("still holds the store", async () => {
    const path = join(tempFolder(), "lock");
    const order: string[] = [];
    let second: Promise<unknown> | undefined;
    await withLock(path, async () => {
      utimesSync(path, LONG_AGO, LONG_AGO);
      second = withLock(path, async () => order.push("second"));
      await until(() => statSync(path).mtimeMs > 0);
      order.push("first");
    });
    await second;
    expect(order).toEqual(["first", "second"]);
  });
});

test("a large state folder is named by a run, list and doctor, with a command that prunes it", async () => {
  const { cli, cwd, run, server } = await user();
  const first = await run("-p", "x", ...JSON_OUTPUT);
  expect((await run("-p", "x")).stderr).not.toContain("large");
  const log = join(cwd, ".agentloop/runs", first.json.runId, "output/1.log");
  writeFiles("/", { [log]: "" });
  truncateSync(log, 2e9);
  const warning = /has grown large: 2 GB.*`agentloop (delete --keep \d+)`/;
  expect((await run("-p", "x")).stderr).toMatch(warning);
  expect((await cli("doctor", ...server.flags)).stdout).toMatch(warning);
  await cli(...warning.exec((await cli("list")).stderr)[1].split(" "));
  expect((await cli("list")).stderr).toBe("");
});
