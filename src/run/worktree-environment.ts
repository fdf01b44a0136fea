// What the commands of a run in a worktree need beyond the user's variables, and what must be masked there.
import { existsSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { checkoutFolder, ownWorktreeAround, readCopyRecord } from "../git/copy-record.js";
import { fromRaw, toRaw, untrustedAround } from "../git/paths.js";
import { repositoryAt } from "../git/repository.js";
import type { RunPlace } from "../store/location.js";
import { gitVariables } from "../workspace/git-variables.js";
import { readEnvFiles } from "../workspace/secrets/env-files.js";
import { secretsOf } from "../workspace/secrets/variables.js";

/** Git settings that lead relative remotes to where they are from the user's folder. */
export const REMOTES_FILE = "remotes.config";

type Env = RunPlace["env"];

export async function worktreeEnvironment({ root, env, settings }: RunPlace): Promise<{ env: Env; secrets: string[] }> {
  const top = ownWorktreeAround(root) ?? root;
  const copied = (await readCopyRecord(top)).files.filter((path) => /(?:\.env[^/]*|\.dev\.vars)$/i.test(path));
  // A setup may fetch the user's .env by itself.
  const home = settings.setup ? untrustedAround(root).slice(-1) : [];
  const folders = new Set([...home, ...copied.map((path) => dirname(join(top, fromRaw(path))))]);
  const secretsIn = async (folder: string): Promise<string[]> =>
    (await readEnvFiles(folder)).flatMap(([name, value]) => secretsOf(name, value));
  // Those that the workspace finds by itself keep their names, by which a resume finds them again.
  const known = new Set(folders.size > 0 ? await secretsIn(root) : []);
  const secrets = (await Promise.all([...folders].map(secretsIn))).flat().filter((secret) => !known.has(secret));
  return { env: await withRemotes(top, withOwnPythonPath(root, env)), secrets };
}

/** A project that was installed with `pip install -e` would be imported from the user's folder, not the worktree. */
function withOwnPythonPath(root: string, env: Env): Env {
  if (!["pyproject.toml", "setup.py"].some((name) => existsSync(join(root, name)))) return env;
  const source = existsSync(join(root, "src")) ? join(root, "src") : root;
  return { ...env, PYTHONPATH: [source, env.PYTHONPATH].filter(Boolean).join(delimiter) };
}

/** For this worktree alone: a repository that a test makes may have a remote with the same path. */
async function withRemotes(top: string, env: Env): Promise<Env> {
  const file = join(checkoutFolder(top), REMOTES_FILE);
  const repository = existsSync(file) && (await repositoryAt(`${toRaw(top)}/`));
  if (!repository) return env;
  const key = `includeIf.gitdir:${fromRaw(repository.gitDir).replace(/[\\*?[]/g, "\\$&")}.path`;
  return { ...env, ...gitVariables(env, { [key]: file }) };
}
