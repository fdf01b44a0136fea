import { execFileSync, spawnSync } from "node:child_process";
import { homedir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { auditTests, changedTestFiles } from "../../src/checks/audit.js";
import { runCheck } from "../../src/checks/run-check.js";
import { openCheckpoints } from "../../src/git/checkpoints.js";
import { openWorkspace } from "../../tools/workspace/index.js";
import { cleanEnv, git, repository, tempFolder, writeFiles } from "../support/folders.js";

export const limits = { signal: new AbortController().signal, timeoutMs: 240_000 };

export function succeeds(command) {
  return spawnSync("bash", ["-c", command], { stdio: "ignore" }).status === 0;
}

// Kept between tests, or each one would compile Go's standard library again.
const cache = join(repository, "node_modules/.cache/checks");

export async function testWorkspace(root, options = {}) {
  const toolchains = {
    XDG_CACHE_HOME: cache,
    GOFLAGS: "-vet=off",
    RUSTUP_HOME: process.env.RUSTUP_HOME ?? join(homedir(), ".rustup"),
  };
  const workspace = await openWorkspace({
    root,
    env: cleanEnv(toolchains),
    secrets: [],
    passEnv: [],
    sandbox: "auto",
    network: "on",
    writablePaths: [],
    hiddenPaths: [],
    readOnlyPaths: [],
    memoryFile: join(tempFolder(), "memory.md"),
    isProtected: () => false,
    outputDir: join(tempFolder(), "output"),
    ...options,
  });
  onTestFinished(() => workspace.close());
  return workspace;
}

export function testCheckpoints(root) {
  return openCheckpoints({ root, storeDir: tempFolder(), runId: "run", env: cleanEnv(), exclude: [], include: [] });
}

/** Plays the loop's part: the check at the start, then the model's command, the check again and the audit. */
export async function startRun(root, check, options) {
  const workspace = await testWorkspace(root, options);
  const checkpoints = await testCheckpoints(root);
  const startCommit = (await checkpoints.save("start")).commit;
  const baseline = [await runCheck(workspace, check, limits)];

  const finish = async (command, auditOptions) => {
    execFileSync("bash", ["-c", command], { cwd: root, env: cleanEnv(), stdio: "pipe" });
    const latest = await runCheck(workspace, check, limits);
    const finalCommit = (await checkpoints.save("final")).commit;
    // Through JSON, as after a resume.
    const results = JSON.parse(JSON.stringify({ baseline, latest: [latest] }));
    const input = { workspace, checkpoints, startCommit, finalCommit, ...results };
    return {
      latest,
      finalCommit,
      ...(await auditTests({ ...input, ...limits, allowTestChanges: false, ...auditOptions })),
    };
  };
  const startOver = async ({ finalCommit }) => {
    const changes = await checkpoints.changes(startCommit, finalCommit);
    await checkpoints.restore(
      startCommit,
      changes.map(({ path }) => path),
    );
    git(root, "clean", "--force", "-dx");
  };
  return { workspace, baseline: baseline[0], finish, startOver };
}

/** The files that the guard names once `after` is written over `before`, with no check run. */
export async function namedAfter(check, before, after) {
  const root = tempFolder(before);
  const checkpoints = await testCheckpoints(root);
  const startCommit = (await checkpoints.save("start")).commit;
  writeFiles(root, after);
  const finalCommit = (await checkpoints.save("final")).commit;
  const baseline = [{ command: check, passed: false, exitCode: 1, output: "" }];
  const workspace = await testWorkspace(root, { sandbox: "off" });
  return changedTestFiles({ workspace, checkpoints, startCommit, finalCommit, baseline });
}
