import { existsSync, symlinkSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { runCheck } from "../../../src/checks/run-check.js";
import { cleanEnv, repository, tempFolder } from "../../support/folders.js";
import { limits, succeeds, testWorkspace } from "../support.js";

/** Where .ci/run installs the runners that the project does not depend on. */
export const RUNNERS = process.env.TEST_RUNNERS ?? "/nowhere";
export const CACHE = join(repository, "node_modules/.cache/checks");

export const installed = (path) => existsSync(join(RUNNERS, path));
export const onPath = (program) => succeeds(`command -v ${program}`);

/** Gives a function that runs checks in a new project. `bin` and `modules` are folders in RUNNERS. */
export async function project(files, { bin, modules, env, ...options } = {}) {
  const root = tempFolder(files);
  if (modules) symlinkSync(modules.startsWith("/") ? modules : join(RUNNERS, modules), join(root, "node_modules"));
  const PATH = [bin && join(RUNNERS, bin), modules && join(root, "node_modules/.bin"), process.env.PATH];
  const workspace = await testWorkspace(root, {
    sandbox: "off",
    env: cleanEnv({
      PATH: PATH.filter(Boolean).join(":"),
      XDG_CACHE_HOME: CACHE,
      GOFLAGS: "-vet=off",
      RUSTUP_HOME: process.env.RUSTUP_HOME ?? join(homedir(), ".rustup"),
      ...env,
    }),
    ...options,
  });
  const check = (command, extra) => runCheck(workspace, command, { ...limits, ...extra });
  return Object.assign(check, { root, workspace });
}

/** Each test's outcome by its id, or else all that is known, so that a failure explains itself. */
export function outcomes(run) {
  return run.tests ? Object.fromEntries(run.tests.map(({ id, outcome }) => [id, outcome])) : run;
}

export const named = (run, name) => run.tests.filter(({ id }) => id.endsWith(name));
