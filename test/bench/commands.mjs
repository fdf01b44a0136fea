// Times the shell's start, a command step, 1 GB of output and masking: node test/bench/commands.mjs
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { bundleShell, defaultOptions } from "../support/bundled-shell.mjs";

const scratch = realpathSync(mkdtempSync(join(tmpdir(), "agentloop-bench-")));
const [root, HOME] = [join(scratch, "project"), join(scratch, "home")];
for (const name of [".ssh", ".npm", ".cache", ".cargo", ".m2"]) mkdirSync(join(HOME, name), { recursive: true });
execFileSync("git", ["init", "--quiet", root]);
const { findSecrets, openShell, runCommandTool } = await import(await bundleShell(scratch));
const options = defaultOptions(root, { PATH: process.env.PATH, HOME, OPENAI_API_KEY: "dummy-key-0123456789" });
const secrets = await findSecrets(options);

async function time(label, runs, action) {
  const times = [];
  const before = process.cpuUsage();
  for (let run = 0; run < runs; run++) {
    const start = performance.now();
    await action();
    times.push(performance.now() - start);
  }
  const median = times.sort((a, b) => a - b)[runs >> 1].toFixed(1);
  const peak = Math.round(process.resourceUsage().maxRSS / 1024);
  const { user, system } = process.cpuUsage(before);
  const own = `${((user + system) / 1000 / runs).toFixed(1)} ms of the runtime's CPU each`;
  console.log(`${label.padEnd(44)}${median.padStart(9)} ms, median of ${runs}; ${own}; peak so far ${peak} MB`);
}

const shells = [];
try {
  for (const sandbox of ["off", "required"]) {
    await time(`open, sandbox ${sandbox}`, 9, async () =>
      shells.push(await openShell({ ...options, sandbox }, secrets)),
    );
    const unused = shells.slice(-9);
    await time(`first command, sandbox ${sandbox}`, 9, () => unused.pop().exec("true"));
    const tool = runCommandTool(shells.at(-1));
    await time(`run_command echo, sandbox ${sandbox}`, 201, () => tool.call({ command: "echo hi" }, {}));
  }
  const { exec } = shells.at(-1);
  await time("1 GB of lines", 1, () => exec("yes 'test 17 passes: the sum is as expected' | head -c 1000000000"));
  await time("1 GB with no line end", 1, () => exec("head -c 1000000000 /dev/zero | tr '\\0' x"));
  await time("100 MB of random bytes", 1, () => exec("head -c 100000000 /dev/urandom"));
  for (const unit of ["plain words ", "-eyJ", "ask-ant-", "-----BEGIN PRIVATE KEY-----", "dummy-key-0"]) {
    for (const megabytes of [1, 10]) {
      const text = unit.repeat((megabytes * 1e6) / unit.length);
      await time(`mask ${megabytes} MB of ${unit}`, 3, () => secrets.mask(text));
    }
  }
} finally {
  await Promise.all(shells.map((shell) => shell.close()));
  rmSync(scratch, { recursive: true, force: true });
}
