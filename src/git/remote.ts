import { resolve } from "node:path";
import { shellWords } from "../shell-quote.js";
import { leadsInto } from "../workspace/project-code.js";
import { isBranchName } from "./branch-name.js";
import { askGit, GitError, type Project, readSettings, tryGit, withoutLogin } from "./command.js";
import { type Confined, findHook, HOOK_TIMEOUT_MS } from "./confined.js";
import { refuseCopiedFiles } from "./copied-commits.js";
import { commitOf, findRemote, type Remote } from "./facts.js";
import { folderThatFinds } from "./relative-remotes.js";

const PUSH_FLAGS = ["--porcelain", "--no-verify", "--no-follow-tags", "--recurse-submodules=no"];

export interface Transfer {
  branch: string;
  /** The name of a configured remote. Default: as `findRemote` chooses. */
  remote?: string;
  signal?: AbortSignal;
  timeoutMs?: number;
}

/** Updates refs/remotes/REMOTE/BRANCH and returns its commit, or undefined when the remote has no such branch. */
export async function fetchBranch(
  project: Project,
  transfer: Transfer,
  more: readonly string[] = [],
): Promise<string | undefined> {
  const { branch } = transfer;
  const remote = await prepare(project, transfer);
  const tracking = `refs/remotes/${remote.name}/${branch}`;
  const flags = ["--quiet", "--no-tags", "--no-prune", "--no-recurse-submodules", "--no-write-fetch-head"];
  const args = ["fetch", ...flags, ...more, "--", remote.name, `+refs/heads/${branch}:${tracking}`];
  let { status, stderr } = await tryGit(project, args, transfer);
  // Another process fetched the same branch at the same moment.
  if (status !== 0 && stderr.includes("cannot lock ref")) ({ status, stderr } = await tryGit(project, args, transfer));
  if (status === 0) return commitOf(project, tracking);
  if (stderr.includes("couldn't find remote ref")) return undefined;
  throw new GitError(`${branch} could not be fetched from ${remote.url}.${adviceOn(stderr)}\n${stderr}`);
}

/** Deepens a shallow clone until it shows where a pushed branch left `base`, which is fetched already. */
export async function fetchCommonHistory(project: Project, transfer: Transfer, base: string): Promise<void> {
  const isShallow = async () => (await askGit(project, ["rev-parse", "--is-shallow-repository"])) === "true";
  if (!(await isShallow())) return;
  const { name } = await prepare(project, transfer);
  const tips = [`refs/heads/${transfer.branch}`, `refs/remotes/${name}/${base}`];
  for (const depth of ["--deepen=100", "--deepen=1000", "--unshallow"]) {
    for (const branch of [transfer.branch, base]) {
      if ((await askGit(project, ["merge-base", ...tips])) || !(await isShallow())) return;
      await fetchBranch(project, { ...transfer, branch }, [depth]);
    }
  }
}

/**
 * Pushes one branch to the same name, never by force, and returns the commit pushed. Pushing it again does nothing.
 * The pre-push hook runs in `workspace`; a repository that has one cannot be pushed without it.
 */
export async function pushBranch(project: Project, transfer: Transfer & { workspace?: Confined }): Promise<string> {
  const { branch } = transfer;
  const remote = await prepare(project, transfer);
  const ref = `refs/heads/${branch}`;
  const commit = await commitOf(project, ref);
  if (!commit) throw new GitError(`There is no branch ${branch} to push.`);
  await refuseCopiedFiles(project, [commit, "--not", `--remotes=${remote.name}`]);
  await runPushHook(project, remote, commit, transfer);
  const call = { ...transfer, config: [`remote.${remote.name}.mirror=false`] };
  const { status, stdout, stderr } = await tryGit(
    project,
    ["push", ...PUSH_FLAGS, "--", remote.name, `${commit}:${ref}`],
    call,
  );
  if (status === 0) return commit;
  const kept = `The commits are safe on the local branch ${branch}.`;
  const refusal = /^!\t\S+\t(.*)/m.exec(stdout)?.[1];
  if (!refusal)
    throw new GitError(`${branch} could not be pushed to ${remote.url}.${adviceOn(stderr)} ${kept}\n${stderr}`);
  const said = stderr.split("\n").filter((line) => line.startsWith("remote:"));
  const cause = refusal.startsWith("[rejected]")
    ? `its ${branch} has commits that this one lacks. Merge or rebase them, then push again.`
    : `${withoutLogin(refusal)}.`;
  throw new GitError([`${remote.url} rejected the push: ${cause} ${kept}`, ...said].join("\n"), "rejected");
}

/** Throws if `commit` could not be pushed to the branch as things stand. Sends nothing. */
export async function requirePushAccess(project: Project, commit: string, transfer: Transfer): Promise<void> {
  const { branch } = transfer;
  const remote = await prepare(project, transfer);
  const args = ["push", "--dry-run", ...PUSH_FLAGS, "--", remote.name, `${commit}:refs/heads/${branch}`];
  const call = { ...transfer, config: [`remote.${remote.name}.mirror=false`] };
  const { status, stdout, stderr } = await tryGit(project, args, call);
  if (status === 0) return;
  if (!stdout.includes("[rejected]"))
    throw new GitError(`Git cannot push to ${remote.url}.${adviceOn(stderr)}\n${stderr}`);
  throw new GitError(
    `${remote.url} would reject the push: its ${branch} has commits that this one lacks. Merge or rebase them first, or choose another --branch.`,
    "rejected",
  );
}

async function runPushHook(
  project: Project,
  remote: Remote,
  commit: string,
  transfer: Transfer & { workspace?: Confined },
): Promise<void> {
  const { branch, workspace, signal } = transfer;
  const hook = await findHook(project, "pre-push");
  if (!hook) return;
  if (!workspace) throw new GitError(`${branch} was not pushed: there is no sandbox to run ${hook} in.`, "hook");
  const theirs = await fetchBranch(project, { ...transfer, remote: remote.name });
  if (theirs === commit) return;
  const ref = `refs/heads/${branch}`;
  const input = shellWords(`${ref} ${commit} ${ref} ${theirs ?? "0".repeat(commit.length)}`);
  const command = `cd ${shellWords(project.top)} && ${shellWords(hook, remote.name, remote.url)} < <(printf '%s\\n' ${input})`;
  const { exitCode, timedOut, output } = await workspace.exec(command, { signal, timeoutMs: HOOK_TIMEOUT_MS });
  signal?.throwIfAborted();
  if (exitCode === 0) return;
  const how = timedOut ? "did not finish in time" : "failed";
  throw new GitError(`${branch} was not pushed, because the pre-push hook ${how}:\n${output.trim()}`, "hook");
}

async function prepare(project: Project, { branch, remote: name }: Transfer): Promise<Remote> {
  if (!isBranchName(branch)) throw new GitError(`${JSON.stringify(branch)} is not a valid name for a branch.`);
  const remote = await findRemote(project, name);
  if (!remote)
    throw new GitError(`${project.top} has no remote${name ? ` called ${name}` : ""}. Add one with git remote add.`);
  await refuseRemoteInside(project, remote.name);
  return remote;
}

/** Git runs a local remote's hooks, under that remote's settings. */
async function refuseRemoteInside(project: Project, name: string): Promise<void> {
  for (const [key, url] of await readSettings(project, /^remote\..*\.(?:push)?url$/)) {
    const path = url.replace(/^file:\/\//, "").replace(/^~(?=\/)/, () => project.env.HOME ?? "~");
    const isLocal = key.replace(/\.\w+$/, "") === `remote.${name}` && !/^[^/]*:/.test(path);
    if (!isLocal || !leadsInto(resolve(folderThatFinds(project, path) ?? project.top, path), project.untrusted))
      continue;
    throw new GitError(
      `The remote ${name} is in ${path}, where a run can change its hooks. Move it out of the repository.`,
      "refused",
    );
  }
}

function adviceOn(stderr: string): string {
  const isLogin =
    /terminal prompts disabled|Authentication failed|Permission denied|Host key verification|error: 40[13]/;
  return isLogin.test(stderr)
    ? " Git must be able to log in without asking: set up a credential helper or an SSH agent. A helper gets a secret variable only if its setting or its script names it."
    : "";
}
