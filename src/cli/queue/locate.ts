// Which queue and which projects a command means, from its flags, the settings and the repository that it stands in.
import { realpath } from "node:fs/promises";
import { isAbsolute, join } from "node:path";
import { withoutLogin } from "../../git/command.js";
import { findRemote, openProject } from "../../git/index.js";
import { homeFolder } from "../../store/state-folder.js";
import { isTrusted } from "../../store/trust.js";
import { abbreviate, formatList } from "../../units.js";
import { didYouMean, UsageError } from "../../usage-error.js";
import type { QueueBackend } from "../../worker/backends/contract.js";
import { openBackend, ownQueueFolder } from "../../worker/backends/open.js";
import { isGitUrl } from "../../worker/project.js";
import { rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { readProjectSettings, readUserSettings, type SettingsFile } from "../settings/file.js";
import { addressFrom, type ListedProject, readQueueSettings, type WorkerSettings } from "../settings/queue-file.js";

/** A repository's name in its own queue, which moves with it. */
export const OWN_PROJECT = ".";
export const CLAIM_TIMEOUT_MS = 60_000;

export interface QueuePlace {
  root: string;
  address: string;
  listed: ListedProject[];
  /** The repository that the command stands in, and the way from its top to `root`. */
  here?: { project: ListedProject; top: string; folder: string };
  worker: WorkerSettings;
  userFile?: SettingsFile;
}

/** Without `create`, nothing is written. */
export async function locateQueue(invocation: Invocation, { create = false } = {}): Promise<QueuePlace> {
  const { env, options } = invocation;
  const root = rootOf(invocation);
  const [userFile, repository] = await Promise.all([readUserSettings(env), openProject(root, env)]);
  const near = await readProjectSettings(root);
  const projectFile = near && hasQueueKeys(near) ? near : repository && (await readProjectSettings(repository.top));
  if (projectFile && hasQueueKeys(projectFile) && !(await isTrusted(projectFile, env))) {
    throw new UsageError(
      `${projectFile.path} sets ${Object.keys(projectFile.forQueue).join(", ")}, which a project may do only once you trust it. Read the file, then run \`agentloop trust\` in its folder.`,
    );
  }
  const [weaker, stronger] = [userFile, projectFile].map((file) => file && readQueueSettings(file, env));
  const all = [...(weaker?.projects ?? []), ...(stronger?.projects ?? [])];
  const listed = [...new Map(all.map((project) => [project.name, project])).values()];
  const given = (options.queue as string | undefined) || env.AGENTLOOP_QUEUE;
  const named = given ? addressFrom(process.cwd(), given, env) : (stronger?.address ?? weaker?.address);
  const common = named ?? (listed.length > 0 ? join(userStateFolder(env), "queue") : undefined);
  const place = { root, listed, userFile, worker: { ...weaker?.worker, ...stronger?.worker } };
  if (!repository) {
    if (common) return { ...place, address: common };
    throw new UsageError(
      `${root} is in no git repository. Go to one, give --queue, or list "projects" in your settings.`,
    );
  }

  const { top, prefix } = repository;
  const url = (await findRemote(repository))?.url;
  const unlisted = common ? (url && isGitUrl(url) ? plainUrl(url) : top) : OWN_PROJECT;
  const project = (await findListed(listed, top, url)) ?? { name: unlisted, repository: top, defaults: {}, caps: {} };
  const here = { project, top, folder: prefix.replace(/\/$/, "") };
  return { ...place, here, address: common ?? (await ownQueueFolder(top, { create })) };
}

/** Opens the queue for the length of `work`. */
export async function withQueue<Result>(
  { address }: QueuePlace,
  work: (backend: QueueBackend) => Promise<Result>,
  claimTimeout = CLAIM_TIMEOUT_MS,
): Promise<Result> {
  const backend = await openBackend(address, { claimTimeout });
  try {
    return await work(backend);
  } finally {
    await backend.close().catch(() => {});
  }
}

export function projectNamed({ listed }: QueuePlace, name: string): ListedProject {
  const found = listed.find((project) => project.name === name);
  if (found) return found;
  const names = listed.map((project) => project.name);
  const fix =
    names.length === 0
      ? ' List it under "projects" in your settings.'
      : didYouMean(name, names) || ` The settings list ${formatList(names, 20)}.`;
  throw new UsageError(`There is no project "${abbreviate(name, 60)}".${fix}`);
}

export function userStateFolder(env: Invocation["env"]): string {
  const { XDG_STATE_HOME: base } = env;
  return join(base && isAbsolute(base) ? base : join(homeFolder(env), ".local/state"), "agentloop");
}

function hasQueueKeys({ forQueue }: SettingsFile): boolean {
  return Object.keys(forQueue).length > 0;
}

async function findListed(listed: ListedProject[], top: string, url?: string): Promise<ListedProject | undefined> {
  for (const project of listed) if ((await realpath(project.repository).catch(() => "")) === top) return project;
  return url ? listed.find(({ repository }) => plainUrl(repository) === plainUrl(url)) : undefined;
}

/** The same for a repository's SSH and HTTPS addresses. */
function plainUrl(url: string): string {
  return withoutLogin(url)
    .replace(/^(?:[a-z+]+:\/\/)?(?:[^/@]+@)?/i, "")
    .replace(/^([^/:]+):(?!\d+\/)/, "$1/")
    .replace(/(?:\.git)?\/*$/, "");
}
