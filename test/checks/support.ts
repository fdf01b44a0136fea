import { spawnSync } from "node:child_process";
import { homedir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { openCheckpoints } from "../../src/checkpoints/index.js";
import { findTestChanges } from "../../src/checks/guard/changes.js";
import { openWorkspace } from "../../src/workspace/index.js";
import { cleanEnv, repository, tempFolder, writeFiles } from "../support/folders.js";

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

/** The files that the guard names once `after` is written over `before`, with no check run. */
export async function namedAfter(check, before, after) {
  const root = tempFolder(before);
  const checkpoints = await testCheckpoints(root);
  const startCommit = (await checkpoints.save("start")).commit;
  writeFiles(root, after);
  const finalCommit = (await checkpoints.save("final")).commit;
  const workspace = await testWorkspace(root, { sandbox: "off" });
  const input = { workspace, versions: checkpoints, startCommit, finalCommit, commands: [check], since: 0 };
  return (await findTestChanges(input)).guarded.map(({ path }) => path);
}
