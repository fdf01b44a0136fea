// Usage: node test/bench/checkpoints.mjs
// Times checkpoints against `git status` in one generated repository, in turns, so that both meet the same load.
import { execFileSync } from "node:child_process";
import { appendFileSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, loadavg, tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath, pathToFileURL } from "node:url";
import { build } from "esbuild";
import { FOR_NODE } from "../support/bundling.mjs";

// A workspace of over 200,000 files is refused, so SCALE=10 stops just below that.
const fileCount = Math.min(50_000 * Number(process.env.SCALE ?? 1), 199_000);
const rounds = 15;
const allowedRatio = 3;
const scratch = realpathSync(mkdtempSync(join(tmpdir(), "agentloop-bench-")));
const env = { PATH: process.env.PATH, HOME: scratch };

const git = (cwd, ...args) =>
  execFileSync("git", ["-c", "user.name=bench", "-c", "user.email=bench@example.com", "-c", "gc.auto=0", ...args], {
    cwd,
    env,
  });
const pathOf = (n) => `pkg${Math.floor(n / 1250)}/mod${Math.floor(n / 50)}/file${n}.ts`;
const median = (values) => values.toSorted((one, other) => one - other)[values.length >> 1];
const kibibytes = (folder) => Number.parseInt(execFileSync("du", ["-sk", folder], { encoding: "utf8" }), 10);

async function time(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

async function makeRepository(name, count) {
  const root = join(scratch, name);
  for (let n = 0; n < count; n++) {
    const path = join(root, pathOf(n));
    if (n % 50 === 0) mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, Array.from({ length: 30 }, (_, line) => `export const v${line} = ${n * line + n};\n`).join(""));
  }
  const rules = Array.from({ length: 30 }, (_, n) => `*.ext${n}\nout${n}/\n`).join("");
  writeFileSync(join(root, ".gitignore"), `${rules}node_modules/\n`);
  mkdirSync(join(root, "node_modules"));
  writeFileSync(join(root, "node_modules/index.js"), "");
  git(root, "init", "--quiet");
  git(root, "add", "--all");
  git(root, "commit", "--quiet", "--message=Start");
  // Both git and the checkpoints read fresh files again, which is not the steady state.
  await sleep(2500);
  git(root, "status");
  return root;
}

async function measure(openCheckpoints, count) {
  const root = await makeRepository(`files-${count}`, count);
  const storeDir = join(root, ".agentloop/checkpoints");
  const open = (runId) => openCheckpoints({ root, storeDir, runId, env, exclude: [".agentloop"], include: [] });
  const firstEver = await time(async () => (await open("first")).save("start"));
  const firstSize = kibibytes(storeDir);
  const samples = {};
  const sample = async (name, work) => {
    samples[name] = [...(samples[name] ?? []), await time(work)];
  };
  for (let round = 0; round < rounds; round++) {
    const run = await open(`run-${round}`);
    await sample("git status", () => git(root, "status", "--porcelain"));
    await sample("first save of a later run", () => run.save("start"));
    await sample("save, nothing changed", () => run.save("idle"));
    for (let n = 0; n < 5; n++) appendFileSync(join(root, pathOf((round * 997 + n * 10_007) % count)), "// edit\n");
    await sample("save, 5 files changed", () => run.save("edited"));
  }
  const status = median(samples["git status"]);
  const rows = [["first save in the workspace", [firstEver]], ...Object.entries(samples)];
  console.log(`\n${count} files`);
  for (const [name, values] of rows) {
    console.log(
      `  ${name.padEnd(30)}${median(values).toFixed(0).padStart(6)} ms ${(median(values) / status).toFixed(1).padStart(6)}x`,
    );
  }
  const growth = (kibibytes(storeDir) - firstSize) / rounds;
  console.log(`  store: ${firstSize} KiB after the first run, ${growth.toFixed(0)} KiB more for each later one`);
  return Math.max(...Object.values(samples).map(median)) / status;
}

try {
  const outfile = join(scratch, "checkpoints.mjs");
  const entry = fileURLToPath(new URL("../../src/checkpoints/index.ts", import.meta.url));
  await build({ entryPoints: [entry], outfile, ...FOR_NODE });
  const { openCheckpoints } = await import(pathToFileURL(outfile));
  await measure(openCheckpoints, 10);
  const ratio = await measure(openCheckpoints, fileCount);
  console.log(`\nMedians of ${rounds}; ${availableParallelism()} cores, load ${loadavg()[0].toFixed(1)}`);
  console.log(`Slowest repeated save: ${ratio.toFixed(1)} times git status (allowed: ${allowedRatio})`);
  if (ratio > allowedRatio) process.exitCode = 1;
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
