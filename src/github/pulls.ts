import { abbreviate } from "../units.js";
import { UsageError } from "../usage-error.js";
import { findOrCreate, type GitHub, GitHubError, ifHidden } from "./client.js";

export interface Pull {
  number: number;
  url: string;
  body: string;
  isOpen: boolean;
  isDraft: boolean;
  /** Its id in GraphQL. */
  nodeId: string;
  /** `repository` is undefined for a fork that was deleted. */
  head: { branch: string; commit: string; repository?: string };
  base: string;
  /** Undefined in a list of pull requests, and until GitHub has worked it out. */
  isMergeable?: boolean;
}

interface PullReply {
  number: number;
  html_url: string;
  body: string | null;
  state: string;
  draft?: boolean;
  node_id: string;
  head: { ref: string; sha: string; repo?: { full_name: string } | null };
  base: { ref: string };
  mergeable?: boolean | null;
}

export interface RepositoryInfo {
  /** Its present name, which differs from the remote's after a rename. */
  fullName: string;
  defaultBranch: string;
  /** Why the token cannot propose a change, if that is known. */
  obstacle?: string;
}

export async function readRepository({ api, name, fullName }: GitHub): Promise<RepositoryInfo> {
  const { data } = await api.request("GET /repos/{owner}/{repo}", { ...name });
  // An app's token, such as that of GitHub Actions, is shown with no permission at all, whatever it may do.
  const isReadOnly = data.permissions?.pull && !data.permissions.push;
  const obstacle = data.archived
    ? `${fullName} is archived, so it takes no pull request.`
    : isReadOnly
      ? `The GitHub token can only read ${fullName}. Use one with write access, or point the remote at your fork.`
      : undefined;
  return { fullName: data.full_name ?? fullName, defaultBranch: data.default_branch, obstacle };
}

export async function readPull({ api, name }: GitHub, number: number): Promise<Pull | undefined> {
  const route = "GET /repos/{owner}/{repo}/pulls/{pull_number}";
  const reply = await api.request(route, { ...name, pull_number: number }).catch(ifHidden);
  return reply && toPull(reply.data);
}

/** The open pull request of a branch. */
export async function findPull({ api, name }: GitHub, from: RepositoryInfo, branch: string): Promise<Pull | undefined> {
  const query = { ...name, head: `${from.fullName.split("/")[0]}:${branch}`, state: "open", per_page: 100 } as const;
  const pulls = await api.paginate("GET /repos/{owner}/{repo}/pulls", query);
  return pulls.map(toPull).find(({ head }) => head.branch === branch);
}

/** The open pull request that `reference` numbers; for "current", the one of `branch`. */
export async function requirePull(github: GitHub, reference: string, branch: string | undefined): Promise<Pull> {
  const { fullName } = github;
  const digits = /^#?(\d{1,9})$/.exec(reference)?.[1];
  if (!digits && reference !== "current")
    throw new UsageError(`${JSON.stringify(abbreviate(reference, 60))} is not a pull request's number, such as 12.`);
  if (digits) {
    const pull = await readPull(github, Number(digits));
    if (pull?.isOpen) return pull;
    throw new UsageError(
      pull
        ? `${pull.url} is merged or closed.`
        : `${fullName} has no pull request #${digits}, or the token may not see it.`,
    );
  }
  const pull = branch && (await findPull(github, await readRepository(github), branch));
  if (pull) return pull;
  const problem = branch ? `${branch} has no open pull request in ${fullName}` : "HEAD is detached";
  throw new UsageError(`${problem}. Switch to the pull request's branch, or give its number.`);
}

export function findOrOpenPull(
  github: GitHub,
  from: RepositoryInfo,
  wanted: { head: string; base: string; title: string; body: string; draft?: boolean },
): Promise<Pull> {
  const { api, name } = github;
  const open = async (fields: typeof wanted): Promise<Pull> =>
    toPull((await api.request("POST /repos/{owner}/{repo}/pulls", { ...name, ...fields })).data);
  // Not every repository can have drafts.
  const withoutDraft = (error: Error): Promise<Pull> =>
    /draft pull requests are not supported/i.test(error.message)
      ? open({ ...wanted, draft: false })
      : Promise.reject(error);
  return findOrCreate(
    github,
    () => findPull(github, from, wanted.head),
    () => open(wanted).catch(withoutDraft),
  );
}

/** False when the token may not edit it. */
export async function setPullBody({ api, name }: GitHub, number: number, body: string): Promise<boolean> {
  const route = "PATCH /repos/{owner}/{repo}/pulls/{pull_number}";
  return Boolean(await api.request(route, { ...name, pull_number: number, body }).catch(ifHidden));
}

/** False when GitHub will not do it for this token or repository. */
export async function setDraft({ api }: GitHub, { nodeId }: Pull, isDraft: boolean): Promise<boolean> {
  const mutation = isDraft ? "convertPullRequestToDraft" : "markPullRequestReadyForReview";
  const query = `mutation($pull: ID!) { ${mutation}(input: { pullRequestId: $pull }) { pullRequest { isDraft } } }`;
  return api.graphql(query, { pull: nodeId }).then(
    () => true,
    (error: unknown) =>
      error instanceof GitHubError && error.status < 500 && !error.isRateLimit ? false : Promise.reject(error),
  );
}

function toPull({
  number,
  html_url: url,
  body,
  state,
  draft,
  node_id: nodeId,
  head,
  base,
  mergeable,
}: PullReply): Pull {
  const source = { branch: head.ref, commit: head.sha, repository: head.repo?.full_name };
  return {
    number,
    url,
    body: body ?? "",
    isOpen: state === "open",
    isDraft: draft === true,
    nodeId,
    head: source,
    base: base.ref,
    isMergeable: mergeable ?? undefined,
  };
}
