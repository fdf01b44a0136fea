import { execFileSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";

export const repository = fileURLToPath(new URL("../..", import.meta.url));

/** Outside test data, kept beside the repository. Undefined where it is absent. */
export function sharedPath(name) {
  const path = join(repository, "..", "shared", name);
  return existsSync(path) ? path : undefined;
}

export function writeFiles(root, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content);
  }
}

/** A temporary folder holding `files`, removed when the test ends. */
export function tempFolder(files = {}) {
  const root = realpathSync(mkdtempSync(join(tmpdir(), "agentloop-test-")));
  onTestFinished(() => rmSync(root, { recursive: true, force: true }));
  writeFiles(root, files);
  return root;
}

/** An environment with an empty home folder and nothing of this machine's but its PATH. */
export function cleanEnv(extra = {}) {
  return { PATH: process.env.PATH, HOME: tempFolder(), ...extra };
}

export function git(cwd, ...args) {
  const env = { PATH: process.env.PATH, GIT_CONFIG_GLOBAL: "/dev/null", GIT_CONFIG_NOSYSTEM: "1" };
  const settings = ["-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "maintenance.auto=false"];
  return execFileSync("git", [...settings, ...args], { cwd, env, encoding: "utf8", stdio: "pipe" });
}

let emptyRepository: [path: string, content: Buffer | undefined][] | undefined;

/** What `git init` makes here, without its sample hooks. A folder has no content. */
function readEmptyRepository() {
  const root = tempFolder();
  git(root, "init", "--quiet", "--initial-branch=main");
  return readdirSync(root, { recursive: true })
    .filter((path) => !path.endsWith(".sample"))
    .sort()
    .map((path) => [path, statSync(join(root, path)).isFile() ? readFileSync(join(root, path)) : undefined]);
}

/** A temporary repository with `files` committed. */
export function tempRepository(files = {}) {
  const root = tempFolder();
  emptyRepository ??= readEmptyRepository();
  for (const [path, content] of emptyRepository) {
    if (content) writeFileSync(join(root, path), content);
    else mkdirSync(join(root, path));
  }
  writeFiles(root, files);
  git(root, "add", "--all");
  git(root, "commit", "--quiet", "--allow-empty", "--message=Start");
  return root;
}
