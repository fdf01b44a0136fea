import { readdir, readFile } from "node:fs/promises";
import { delimiter, dirname, join } from "node:path";
import type { Environment } from "../../tools/workspace/contract.js";
import { isProgram } from "../../tools/workspace/disk.js";

interface Project {
  root: string;
  env: Environment;
  /** The names in the root folder. */
  names: ReadonlySet<string>;
}

type Detector = (project: Project) => Promise<string | undefined> | string | undefined;

const LOCK_FILES = {
  "pnpm-lock.yaml": "pnpm",
  "pnpm-workspace.yaml": "pnpm",
  "yarn.lock": "yarn",
  "bun.lock": "bun",
  "bun.lockb": "bun",
  "package-lock.json": "npm",
};
const PYTEST_FILE = /^(?:test_.*|.*_test|conftest)\.py$/;

/** The command that runs the project's tests, in a form that prints counts where the runner has one. */
export async function detectCheck(root: string, env: Environment): Promise<string | undefined> {
  const project = { root, env, names: new Set(await namesIn(root)) };
  const detectors: Detector[] = [packageScript, cargo, go, maven, gradle, pytest, make];
  for (const detector of detectors) {
    const command = await detector(project);
    if (command) return command;
  }
  return undefined;
}

async function packageScript({ root, names }: Project): Promise<string | undefined> {
  if (!names.has("package.json")) return undefined;
  const script = (await readManifest(root)).scripts?.test;
  const manager = await packageManager(root);
  if (typeof script !== "string" || script.trim() === "" || /no tests? specified/i.test(script)) {
    const tests = [...names, ...(await namesIn(join(root, "test"))), ...(await namesIn(join(root, "src")))];
    return manager === "bun" && tests.some((name) => /\.(?:test|spec)\.[jt]sx?$/.test(name)) ? "bun test" : undefined;
  }
  // `bun test` is Bun's own runner, not the script.
  return manager === "bun" ? "bun run test" : `${manager} test`;
}

/** A package of a monorepo has its lock file in a folder above. */
async function packageManager(folder: string): Promise<string> {
  const names = await namesIn(folder);
  const declared = /^(npm|pnpm|yarn|bun)@/.exec(String((await readManifest(folder)).packageManager))?.[1];
  const manager = declared ?? Object.entries(LOCK_FILES).find(([file]) => names.includes(file))?.[1];
  if (manager) return manager;
  return names.includes(".git") || dirname(folder) === folder ? "npm" : packageManager(dirname(folder));
}

function cargo({ names }: Project): string | undefined {
  return names.has("Cargo.toml") ? "cargo test --no-fail-fast" : undefined;
}

function go({ names }: Project): string | undefined {
  if (names.has("go.mod")) return "go test -v ./...";
  return names.has("go.work") ? "go test -v $(go list -m -f '{{.Path}}/...')" : undefined;
}

async function maven(project: Project): Promise<string | undefined> {
  return project.names.has("pom.xml") ? `${await wrapperOr(project, "mvnw", "mvn")} -B test` : undefined;
}

async function gradle(project: Project): Promise<string | undefined> {
  const found = [...project.names].some((name) => /^(?:build|settings)\.gradle(?:\.kts)?$/.test(name));
  return found ? `${await wrapperOr(project, "gradlew", "gradle")} test` : undefined;
}

async function wrapperOr({ root, names }: Project, wrapper: string, program: string): Promise<string> {
  if (!names.has(wrapper)) return program;
  return (await isProgram(join(root, wrapper))) ? `./${wrapper}` : `sh ${wrapper}`;
}

async function pytest(project: Project): Promise<string | undefined> {
  const { root, names, env } = project;
  if (!(await usesPytest(project))) return undefined;
  // `python -m` also puts the project's own folder on the import path, which plain `pytest` does not.
  for (const venv of [".venv", "venv", "env"]) {
    if (await isProgram(join(root, venv, "bin/pytest"))) return `${venv}/bin/python -m pytest`;
  }
  if (names.has("uv.lock") && (await isOnPath("uv", env))) return "uv run python -m pytest";
  if (names.has("poetry.lock") && (await isOnPath("poetry", env))) return "poetry run python -m pytest";
  for (const folder of pathFolders(env)) {
    if (!(await isProgram(join(folder, "pytest")))) continue;
    // A pytest from pipx or Homebrew has an interpreter of its own.
    return (await isProgram(join(folder, "python3"))) ? "python3 -m pytest" : "pytest";
  }
  return "python3 -m pytest";
}

async function usesPytest({ root, names }: Project): Promise<boolean> {
  if (names.has("pytest.ini") || names.has("pytest.toml")) return true;
  for (const file of ["pyproject.toml", "setup.cfg", "tox.ini"]) {
    if (names.has(file) && (await readText(join(root, file))).includes("pytest")) return true;
  }
  const inTests = await Promise.all(["tests", "test"].map((folder) => namesIn(join(root, folder), true)));
  return [...names, ...inTests.flat()].some((path) => PYTEST_FILE.test(path.slice(path.lastIndexOf("/") + 1)));
}

async function make({ root, names }: Project): Promise<string | undefined> {
  const file = ["GNUmakefile", "makefile", "Makefile"].find((name) => names.has(name));
  if (!file) return undefined;
  const lines = (await readText(join(root, file))).split("\n");
  const targets = lines.flatMap((line) => /^([^\s#:=][^#:=]*):(?!:*=)/.exec(line)?.[1]?.split(/\s+/) ?? []);
  const target = ["test", "tests", "check"].find((name) => targets.includes(name));
  return target && `make ${target}`;
}

function pathFolders(env: Environment): string[] {
  return (env.PATH ?? "").split(delimiter).filter(Boolean);
}

async function isOnPath(program: string, env: Environment): Promise<boolean> {
  return (await Promise.all(pathFolders(env).map((folder) => isProgram(join(folder, program))))).includes(true);
}

function namesIn(folder: string, recursive = false): Promise<string[]> {
  return readdir(folder, { recursive }).catch(() => []);
}

async function readText(path: string): Promise<string> {
  return (await readFile(path, "utf8").catch(() => "")).replace(/^\uFEFF/, "");
}

async function readManifest(folder: string): Promise<{ scripts?: { test?: unknown }; packageManager?: unknown }> {
  try {
    return JSON.parse(await readText(join(folder, "package.json"))) ?? {};
  } catch {
    return {};
  }
}
