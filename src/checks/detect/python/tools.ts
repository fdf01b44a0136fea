import { join } from "node:path";
import type { Environment } from "../../../workspace/contract.js";
import { isProgram } from "../../../workspace/disk.js";
import { has, pathFrom, upFrom } from "../folders.js";
import { folderOnPath } from "../shell.js";
import type { Folder } from "../tree.js";

/** The path of a program in the nearest virtual environment that has it. */
export async function inVenv(folder: Folder, program: string): Promise<string | undefined> {
  for (const home of upFrom(folder)) {
    for (const venv of [".venv", "venv", "env"]) {
      const path = `${venv}/bin/${program}`;
      if (home.names.has(venv) && (await isProgram(join(home.onDisk, path)))) return pathFrom(folder, home, path);
    }
  }
  return undefined;
}

/** "uv run" or "poetry run", where the project is locked with one that is installed. */
export async function managerRun(folder: Folder, env: Environment): Promise<string | undefined> {
  for (const home of upFrom(folder)) {
    for (const manager of ["uv", "poetry"]) {
      if (has(home, `${manager}.lock`) && (await folderOnPath(manager, env))) return `${manager} run`;
    }
  }
  return undefined;
}

export async function interpreter(folder: Folder, env: Environment): Promise<string> {
  const run = await managerRun(folder, env);
  return (await inVenv(folder, "python")) ?? (run ? `${run} python` : "python3");
}

/** `python -m` also puts the project's own folder on the import path, which plain `pytest` does not. */
export async function installedPytest(folder: Folder, env: Environment): Promise<string | undefined> {
  const own = await inVenv(folder, "pytest");
  if (own) return own.replace(/pytest$/, "python -m pytest");
  const run = await managerRun(folder, env);
  if (run) return `${run} python -m pytest`;
  const bin = await folderOnPath("pytest", env);
  // A pytest from pipx or Homebrew has an interpreter of its own.
  return bin && ((await isProgram(join(bin, "python3"))) ? "python3 -m pytest" : "pytest");
}
