// Checks out a new worktree's submodules. Each is a repository of its own, which borrows the objects of the user's.
import { appendFile, copyFile, mkdir, readdir, rm, writeFile } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { abbreviate } from "../units.js";
import { exists } from "../workspace/disk.js";
import { leadsInto } from "../workspace/project-code.js";
import { askGit, GitError, git, type Project, readSettings, tryGit, withoutLogin } from "./command.js";
import { entriesOfIndex } from "./entries.js";
import { commitOf, findRemote } from "./facts.js";
import { ignoreMissing, isDiskFull } from "./files.js";
import { checkedOutAt } from "./nested.js";
import { isRealFolder, isWorkingPath, toRaw } from "./paths.js";
import { folderThatFinds, isRelativePath } from "./relative-remotes.js";

/** The sandbox guards the settings and hooks of this many levels. */
const MOST_DEPTH = 4;
const PROTOCOLS = "file:git:http:https:ssh";

export interface SubmoduleSource {
  /** The user's checkout of the same repository. */
  source?: Project;
  /** A commit that the user stands behind. No address is taken from any other's .gitmodules. */
  trusted?: string;
  /** Takes each submodule as `source` now has it checked out, and not as the commit names it. */
  followsSource?: boolean;
  signal?: AbortSignal;
}

interface Submodule {
  name: string;
  path: string;
  commit: string;
}

/** Returns what the user should hear. `above` leads from the worktree's top to `parent`. */
export async function checkOutSubmodules(
  parent: Project,
  from: SubmoduleSource,
  above: string[] = [],
): Promise<string[]> {
  const failures: string[] = [];
  for (const submodule of await listSubmodules(parent)) {
    const path = [...above, submodule.path];
    try {
      if (path.length > MOST_DEPTH) throw new GitError(`it is nested more than ${MOST_DEPTH} deep.`);
      const made = await checkOut(parent, submodule, from);
      if (made) failures.push(...(await checkOutSubmodules(made.project, { ...from, ...made.from }, path)));
    } catch (error) {
      from.signal?.throwIfAborted();
      if (!(error instanceof GitError) || isDiskFull(error)) throw error;
      failures.push(
        `The submodule ${path.join("/")} is not checked out in the worktree: ${error.message} Run \`git submodule update --init --recursive\` on this branch in your own folder, and start again. A worker must be able to fetch it without being asked for a login.`,
      );
    }
  }
  return failures;
}

async function listSubmodules(parent: Project): Promise<Submodule[]> {
  if (!(await exists(join(parent.top, ".gitmodules")))) return [];
  const [listed, entries] = await Promise.all([readGitmodules(parent, "HEAD"), entriesOfIndex(parent)]);
  const own = new Map(await readSettings(parent, /^submodule\./));
  return [...listed].flatMap(([key, path]) => {
    const name = /^submodule\.(.+)\.path$/s.exec(key)?.[1];
    const commit = /^160000 (.+)/.exec(entries.get(toRaw(path)) ?? "")?.[1];
    if (!name || !commit || !isWorkingPath(name)) return [];
    const setting = (part: string) => own.get(`submodule.${name}.${part}`) ?? listed.get(`submodule.${name}.${part}`);
    return setting("update") === "none" || setting("active") === "false" ? [] : { name, path, commit };
  });
}

async function readGitmodules(project: Project, commit: string): Promise<Map<string, string>> {
  const listing = await askGit(project, ["config", "-z", "--no-includes", "--list", `--blob=${commit}:.gitmodules`]);
  return new Map(
    [...(listing ?? "").matchAll(/([^\n\0]*)\n([^\0]*)\0/g)].map(([, key = "", value = ""]) => [key, value]),
  );
}

async function checkOut(parent: Project, submodule: Submodule, from: SubmoduleSource) {
  const { name, path } = submodule;
  const { source, followsSource, signal } = from;
  const checkedOut = source && (await checkedOutAt(source, path));
  const commit = followsSource ? checkedOut && (await commitOf(checkedOut)) : submodule.commit;
  if (!commit) return undefined;
  const [top, gitDir] = [join(parent.top, path), join(parent.gitDir, "modules", name)];
  const project: Project = { ...parent, top, prefix: "", gitDir, commonDir: gitDir };
  const trusted =
    from.trusted && (await askGit(parent, ["rev-parse", "--quiet", "--verify", `${from.trusted}:${path}`]));
  const local = checkedOut ?? (source && (await storedCopy(source, name)));
  const made = { project, from: { source: local, trusted } };
  if (await checkedOutAt(parent, path)) return made;
  if (!(await isRealFolder(`${toRaw(top)}/`)) || (await liesInRepository(gitDir, parent.gitDir)))
    throw new GitError("its folder or its name overlaps another's.");

  const url = await findAddress(parent, name, from, local);
  try {
    await rm(gitDir, { recursive: true, force: true });
    await mkdir(gitDir, { recursive: true });
    const format = `--object-format=${commit.length === 64 ? "sha256" : "sha1"}`;
    await git(project, ["init", "--quiet", "--bare", format], { env: { GIT_WORK_TREE: undefined } });
    // Git finds the files by the pointer in them, which still holds when the worktree is renamed.
    await git(project, ["config", "core.bare", "false"], { env: { GIT_WORK_TREE: undefined } });
    if (url) await git(project, ["remote", "add", "--", "origin", url]);
    const isBorrowed = local && (await borrow(project, local, commit));
    if (!isBorrowed) await fetchCommit(project, url, commit, signal);
    await git(project, ["update-ref", "--no-deref", "HEAD", commit]);
    await git(project, ["read-tree", "--reset", "-u", "HEAD"], { signal });
    // Last, so that one which a kill cut short is made again.
    await writeFile(join(top, ".git"), `gitdir: ${gitDir}\n`);
  } catch (error) {
    for (const path of [gitDir, ...(await readdir(top)).map((name) => join(top, name))])
      await rm(path, { recursive: true, force: true });
    throw error;
  }
  return made;
}

/** With the names `a` and `a/hooks`, the second would be written into the first. */
async function liesInRepository(gitDir: string, top: string): Promise<boolean> {
  const folder = dirname(gitDir);
  return folder !== top && ((await exists(join(folder, "HEAD"))) || liesInRepository(folder, top));
}

/** What git keeps of a submodule that is not checked out now. */
async function storedCopy(source: Project, name: string): Promise<Project | undefined> {
  for (const gitDir of [source.gitDir, source.commonDir].map((folder) => join(folder, "modules", name))) {
    if (await exists(join(gitDir, "HEAD"))) return { ...source, top: gitDir, prefix: "", gitDir, commonDir: gitDir };
  }
  return undefined;
}

/** False where the user's copy lacks the commit, or some of its files. */
async function borrow(project: Project, local: Project, commit: string): Promise<boolean> {
  const [alternates, shallow] = [join(project.gitDir, "objects/info/alternates"), join(project.gitDir, "shallow")];
  await appendFile(alternates, `${join(local.commonDir, "objects")}\n`);
  await copyFile(join(local.commonDir, "shallow"), shallow).catch(ignoreMissing);
  if ((await askGit(project, ["rev-list", "--objects", "--quiet", "--no-walk", commit])) === undefined) {
    // A partial clone has commits without their files, and a fetch would take those for complete.
    await Promise.all([alternates, shallow].map((file) => rm(file, { force: true })));
    return false;
  }
  // Builds ask `git describe` for their version.
  const args = ["for-each-ref", "--format=create %(refname) %(objectname)", "refs/tags"];
  const tags = await tryGit(local, args, { env: { GIT_ALLOW_PROTOCOL: "" } });
  if (tags.stdout) await tryGit(project, ["update-ref", "--stdin"], { input: tags.stdout });
  return true;
}

async function fetchCommit(project: Project, url: string | undefined, commit: string, signal?: AbortSignal) {
  const lack = `your folder has no copy of its commit ${commit.slice(0, 7)}`;
  if (!url) throw new GitError(`${lack}, and no address for it that you have set up.`);
  const path = url.replace(/^file:\/\//, "");
  if (path.startsWith("/") && leadsInto(path, project.untrusted))
    throw new GitError(`${lack}, and its remote is in ${path}, which a run can change.`);
  const fetch = ["fetch", "--quiet", "--no-recurse-submodules", "--no-write-fetch-head", "--", "origin"];
  const call = { signal, env: { GIT_ALLOW_PROTOCOL: PROTOCOLS } };
  let { status, stderr } = await tryGit(project, fetch, call);
  // It may be on no branch.
  if (status === 0 && !(await commitOf(project, commit)))
    ({ stderr } = await tryGit(project, [...fetch, commit], call));
  if (await commitOf(project, commit)) return;
  throw new GitError(
    `${lack}, and ${withoutLogin(url)} did not give it (${abbreviate(stderr.split("\n")[0] ?? "", 200)}).`,
  );
}

/** The user's own setting comes first. A path is made absolute. */
async function findAddress(parent: Project, name: string, { source, trusted }: SubmoduleSource, local?: Project) {
  const key = `submodule.${name}.url`;
  const own = source && new Map(await readSettings(source, /^submodule\./)).get(key);
  const ofCopy = own ? undefined : local && (await remoteOf(local));
  const listed = own || ofCopy || !trusted ? undefined : (await readGitmodules(parent, trusted)).get(key);
  if (source && own) return absolute(source, own);
  if (!listed || !/^\.\.?\//.test(listed)) return ofCopy ?? (listed && absolute(parent, listed));
  // In .gitmodules, a relative address starts from that of the repository which holds it.
  const base = (await remoteOf(parent)) ?? absolute(parent, ".");
  if (base.startsWith("/")) return resolve(base, listed);
  const [, host = "", path = ""] = /^(\w[\w+.-]*:\/\/[^/]*|[^/]*:)?(.*)/s.exec(base) ?? [];
  return host + join(path, listed);
}

async function remoteOf(project: Project): Promise<string | undefined> {
  const name = (await findRemote(project, "origin"))?.name ?? (await findRemote(project))?.name;
  const url = name && new Map(await readSettings(project, /^remote\./)).get(`remote.${name}.url`);
  return url ? absolute(project, url) : undefined;
}

function absolute(project: Project, url: string): string {
  return isRelativePath(url) ? resolve(folderThatFinds(project, url) ?? project.top, url) : url;
}
