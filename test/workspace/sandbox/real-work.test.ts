// What must hold in the real sandbox of either system. On a Mac, this is the test of the profile.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { cleanEnv, tempFolder, tempRepository, writeFiles } from "../../support/folders.js";
import { hasBubblewrap, testShell } from "../shell/support.js";

const hasSandbox = hasBubblewrap || existsSync("/usr/bin/sandbox-exec");
const hasPython = spawnSync("python3", ["--version"]).status === 0;
const node = (script) => `'${process.execPath}' -e '${script}'`;
const serveAndConnect = (address) =>
  node(`const net = require("net");
    const server = net.createServer((socket) => socket.end()).listen(${address}, () =>
      net.connect(${address.replace(/^0/, "server.address().port")}).on("close", () => server.close()).resume())`);

const WORK = {
  "a large write": node('console.log("x".repeat(1e5))'),
  "/tmp": 'f=/tmp/work-$$-$RANDOM; echo x >"$f" && rm "$f"',
  mktemp: 'f=$(mktemp) && rm "$f"',
  "a here-document": "cd / && cat <<END\nx\nEND",
  "standard error by name": "echo x >/dev/stderr",
  "a clone": "git clone -q . copy && git -C copy config user.name x && mkdir .vscode",
  loopback: serveAndConnect('0, "127.0.0.1"'),
  "a socket": serveAndConnect('process.env.TMPDIR + "/s"'),
  "a watcher": node(`const fs = require("fs");
    fs.watch(".", () => process.exit());
    setInterval(() => fs.writeFileSync("watched", "x"), 50)`),
  ...(hasPython && {
    "a terminal": "python3 -c 'import os; a, b = os.openpty(); os.write(b, b\"x\"); os.read(a, 1)'",
    multiprocessing: "python3 -c 'import multiprocessing as m; m.Manager().dict()'",
  }),
};

describe.skipIf(!hasSandbox)("the system's own sandbox (needs bubblewrap or macOS)", () => {
  test.for(["on", "off"])("lets everyday work through with the network %s", async (network) => {
    const { exec } = await testShell({ network, root: tempRepository({ a: "" }) });
    for (const [name, command] of Object.entries(WORK)) {
      const { exitCode, output } = await exec(command, { timeoutMs: 20_000 });
      expect.soft(exitCode, `${name}: ${output.slice(0, 500)}`).toBe(0);
    }
  });

  test("keeps logins, hooks, settings and other runs out of reach", async () => {
    const [env, elsewhere, other] = [cleanEnv(), tempFolder(), await testShell()];
    writeFiles(env.HOME, { ".ssh/key": "decoy" });
    writeFiles(other.tempDir, { note: "decoy" });
    const { exec } = await testShell({ env, root: tempRepository({ "agentloop.yaml": "" }) });
    const reads = ["cat ~/.ssh/key", `cat ${other.tempDir}/note`];
    const writes = ["~/.zshrc", ".git/hooks/pre-commit", "agentloop.yaml", `${elsewhere}/x`].map(
      (path) => `: >${path}`,
    );
    for (const command of [...reads, ...writes, "mv .git moved"]) {
      expect.soft((await exec(command)).exitCode, command).toBe(1);
    }
  });
});
