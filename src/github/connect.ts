import { loginsIn } from "../git/helpers.js";
import { findRemote, openProject, type Remote } from "../git/index.js";
import { untrustedAround } from "../git/paths.js";
import { UsageError } from "../usage-error.js";
import type { Environment } from "../workspace/contract.js";
import { askProgram } from "../workspace/programs.js";
import { findOutside } from "../workspace/project-code.js";
import { parseName, type RepositoryName, repositoryAt, webHost } from "./address.js";
import { createClient, type GitHub, type Waiting } from "./client.js";

export interface ConnectOptions extends Waiting {
  /** A folder in the user's repository. */
  root: string;
  env: Environment;
}

/** GITHUB_REPOSITORY speaks for a remote whose address does not, such as a mirror. */
export function repositoryOf(remote: Remote | undefined, env: Environment): RepositoryName | undefined {
  return (remote && repositoryAt(remote.url, env)) ?? parseName(env.GITHUB_REPOSITORY?.trim() ?? "");
}

/** Why a branch gets no pull request. */
export function describeUnreachable(remote: Remote | undefined, branch: string, env: Environment): string {
  if (!remote) return `There is no remote, so the commits stay on the local branch ${branch}, with no pull request.`;
  return `${remote.url} is not on ${webHost(env)}, so ${branch} is only pushed: open its pull request yourself. For GitHub Enterprise, set GITHUB_API_URL.`;
}

/** Contacts nothing yet. `name` is by default the repository that the folder's remote is. */
export async function connect(place: ConnectOptions, name?: RepositoryName): Promise<GitHub> {
  return createClient(name ?? (await repositoryAround(place)), await findToken(place), place.env, place);
}

async function repositoryAround({ root, env }: ConnectOptions): Promise<RepositoryName> {
  const project = await openProject(root, env);
  const remote = project && (await findRemote(project));
  const name = repositoryOf(remote, env);
  if (name) return name;
  if (!remote) throw new UsageError(`${root} has no git remote. Add the GitHub repository with git remote add.`);
  throw new UsageError(
    `The remote ${remote.url} is not on ${webHost(env)}. For GitHub Enterprise set GITHUB_API_URL; for a mirror, GITHUB_REPOSITORY=OWNER/NAME.`,
  );
}

export async function findToken({ root, env }: ConnectOptions): Promise<string> {
  const token = env.GITHUB_TOKEN?.trim() || env.GH_TOKEN?.trim() || (await askGh(root, env));
  if (!token) throw new UsageError("There is no token for GitHub. Set GITHUB_TOKEN, or run gh auth login.");
  if (/[^!-~]/.test(token)) throw new UsageError("The GitHub token holds a space or an odd character. Copy it again.");
  return token;
}

async function askGh(root: string, env: Environment): Promise<string | undefined> {
  // It runs outside the sandbox, so it must not be a program that a run could have written.
  const untrusted = (await openProject(root, env))?.untrusted ?? untrustedAround(root);
  const gh = await findOutside("gh", untrusted, env.PATH);
  if (!gh) return undefined;
  const granted = loginsIn(env, (name) => /^(?:GH|GITHUB)_(?:ENTERPRISE_)?TOKEN$/.test(name));
  const args = ["auth", "token", "--hostname", webHost(env)];
  const { stdout, failure } = await askProgram(gh, args, { env, granted, untrusted });
  return failure ? undefined : stdout.trim();
}
