// `git clean` and `git stash --all` pass over a folder that they take for another repository. So each folder of run
// data gets a `.git` file, which points at one empty repository. Those commands do remove the state folder's own
// .gitignore, so its rules are also kept in the repository's info/exclude.
import { constants, existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { appendFile, rm } from "node:fs/promises";
import { join, relative } from "node:path";
import { readIfPlain } from "../git/files.js";
import { stateRules } from "../git/ignores.js";
import { fromRaw, toRaw, withSlash } from "../git/paths.js";
import { repositoryAround } from "../git/repository.js";
import { stateLayout, USER_FOLDERS } from "../journal/layout.js";
import { orUndefined, statsOf } from "../workspace/disk.js";

const { O_APPEND, O_CREAT, O_NOFOLLOW, O_NONBLOCK, O_WRONLY } = constants;

/** Run data stays out of `git status`, this file included. */
const GITIGNORE = `/*\n${USER_FOLDERS.map((name) => `!/${name}/\n`).join("")}`;
const MADE_AHEAD = ["checkpoints", "memory", "memory-archive", "tasks"];
const MADE_ON_USE = ["evals", "kept", "queue"];
/** Being bare, it is no project to an editor or a shell prompt. */
const EMPTY_REPOSITORY = {
  config: "# The .git files in .agentloop point here, so that git clean leaves their folders.\n[core]\nbare = true\n",
  HEAD: "ref: refs/heads/unborn\n",
};

const isFolder = (path: string): boolean | undefined => statsOf(path)?.isDirectory();

/** Keeps an existing state folder out of `git status` and safe from `git clean`. It does what it can, and never fails. */
export async function shieldStateFolder(root: string): Promise<void> {
  const { dir, keep, runs } = stateLayout(root);
  if (!isFolder(dir)) return;
  const repository = await repositoryAround(withSlash(toRaw(root)));
  const gitDir = repository && fromRaw(repository.commonDir);
  const isExcluded = gitDir !== undefined && (await exclude(gitDir).catch(() => false));
  const gitignore = join(dir, ".gitignore");
  // A stash may hold the file, and would not pop over a new one.
  if (!isExcluded || !["logs/refs/stash", "reftable"].some((name) => existsSync(join(gitDir, name))))
    writeIfMissing(gitignore, GITIGNORE);
  if (!repository) return;
  try {
    for (const folder of ["", ".git", ".git/objects", ".git/refs"]) makeFolder(join(keep, folder));
    for (const [name, text] of Object.entries(EMPTY_REPOSITORY))
      if (!writeIfMissing(join(keep, ".git", name), text)) return;
    // `git add` fails on another repository, so a folder that the user has chosen to commit is left to git.
    const rules = await readIfPlain(gitignore);
    const isCommitted = (name: string): boolean => new RegExp(`^!/?${name}(?![\\w-])`, "m").test(rules);
    for (const name of [...MADE_AHEAD, ...MADE_ON_USE]) {
      const folder = join(dir, name);
      if (MADE_AHEAD.includes(name) && !existsSync(folder)) mkdirSync(folder, { recursive: true });
      await (isCommitted(name) ? unshield(folder) : shield(root, folder));
    }
    for (const name of isFolder(runs) ? readdirSync(runs) : []) await shield(root, join(runs, name));
  } catch {
    // On a full or read-only disk, the command itself may still work.
  }
}

/** Makes `git clean` pass over one folder in the state folder. */
export async function shield(root: string, folder: string): Promise<void> {
  const target = join(stateLayout(root).keep, ".git");
  if (existsSync(join(folder, ".git")) || !existsSync(target) || !isFolder(folder)) return;
  writeIfMissing(join(folder, ".git"), `gitdir: ${relative(folder, target)}\n`);
}

async function unshield(folder: string): Promise<void> {
  if (isFolder(folder)) await rm(join(folder, ".git"), { force: true });
}

async function exclude(gitDir: string): Promise<boolean> {
  const file = join(gitDir, "info/exclude");
  const text = await readIfPlain(file);
  if (text.split(/\r?\n/).includes(stateRules[0] as string)) return true;
  // Commands can write in .git, so neither a link nor a made-up pointer may lead this write elsewhere.
  if (!existsSync(join(gitDir, "objects"))) return false;
  makeFolder(join(gitDir, "info"));
  const lines = [...(text === "" || text.endsWith("\n") ? [] : [""]), "# Run data of agentloop", ...stateRules];
  await appendFile(file, `${lines.join("\n")}\n`, { flag: O_WRONLY | O_APPEND | O_CREAT | O_NOFOLLOW | O_NONBLOCK });
  return true;
}

function makeFolder(path: string): void {
  if (!isFolder(path)) orUndefined(() => mkdirSync(path));
  if (!isFolder(path)) throw new Error(`${path} is not a plain folder.`);
}

/** False if it could not be written. */
function writeIfMissing(path: string, text: string): boolean {
  if (statsOf(path) || orUndefined(() => writeFileSync(path, text, { flag: "wx" }) ?? true)) return true;
  // A full disk leaves an empty file, which would pass for the real one.
  if (statsOf(path)?.size === 0) orUndefined(() => rmSync(path));
  return statsOf(path) !== undefined;
}
