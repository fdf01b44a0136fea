import { abbreviate } from "../units.js";
import { UsageError } from "../usage-error.js";
import type { Environment } from "../workspace/contract.js";
import { parseName, type RepositoryName, repositoryAt } from "./address.js";
import { type Author, createTrust, describeUntrusted, quote, type Trust } from "./authors.js";
import { type GitHub, ifHidden } from "./client.js";
import { type ConnectOptions, connect } from "./connect.js";

export const COMMENTS_HEADING = "\n\nComments on the issue:";

export interface Issue {
  number: number;
  title: string;
  body: string;
  url: string;
  author: Author;
  comments: number;
  updatedAt: string;
}

interface Posted {
  body?: string | null;
  user: { login: string } | null;
  author_association?: string;
}

type IssueReply = Posted & { number: number; title: string; html_url: string; comments: number; updated_at: string };

/** The open issues with a label, oldest first, whoever wrote them. */
export async function listIssues({ api, name }: GitHub, label: string): Promise<Issue[]> {
  const query = { ...name, labels: label, state: "open", sort: "created", direction: "asc", per_page: 100 } as const;
  const found = await api.paginate("GET /repos/{owner}/{repo}/issues", query);
  // Pull requests are listed too, and an issue can show on two pages when the list shifts.
  const issues = new Map(found.filter((each) => !each.pull_request).map((each) => [each.number, toIssue(each)]));
  return [...issues.values()].sort((a, b) => a.number - b.number);
}

async function readIssue({ api, name, fullName }: GitHub, number: number): Promise<Issue> {
  const route = "GET /repos/{owner}/{repo}/issues/{issue_number}";
  const reply = await api.request(route, { ...name, issue_number: number }).catch(ifHidden);
  if (!reply) throw new UsageError(`${fullName} has no issue #${number}, or the token may not read it.`);
  return toIssue(reply.data);
}

/** Reads "#12", "github:12", "owner/name#12" or an issue's address. Undefined for any other text. */
export function parseIssueReference(
  text: string,
  env: Environment,
): { number: number; name?: RepositoryName } | undefined {
  const reference = text.trim().replace(/^github:#?/, "#");
  const [, start = "", mark, digits] = /^(\S*?)(#|\/issues\/)(\d{1,9})\/?(?:[?#]\S*)?$/.exec(reference) ?? [];
  if (!digits) return undefined;
  const name = mark === "#" ? parseName(start) : repositoryAt(start, env);
  return name || (mark === "#" && !start) ? { number: Number(digits), name } : undefined;
}

/** An issue as Markdown for the model, with the comments of trusted authors. The caller judges its own author. */
export async function describeIssue({ api, name }: GitHub, issue: Issue, trust: Trust): Promise<string> {
  const route = "GET /repos/{owner}/{repo}/issues/{issue_number}/comments";
  const query = { ...name, issue_number: issue.number, per_page: 100 };
  let comments = "";
  for (const comment of issue.comments > 0 ? await api.paginate(route, query) : []) {
    const author = authorOf(comment);
    if (await trust(author)) comments += `\n\n${author.login} wrote:\n\n${quote(comment.body ?? "")}`;
  }
  const request = quote(`${issue.title}\n\n${issue.body}`);
  return `GitHub issue #${issue.number}, by ${issue.author.login}:\n\n${request}${comments && COMMENTS_HEADING + comments}`;
}

function authorOf({ user, author_association }: Posted): Author {
  return { login: user?.login ?? "", association: author_association };
}

function toIssue(reply: IssueReply): Issue {
  const { number, title, body, html_url: url, comments, updated_at: updatedAt } = reply;
  return { number, title: abbreviate(title, 256), body: body ?? "", url, author: authorOf(reply), comments, updatedAt };
}

/**
 * The issue that `reference` names, with `text` for the model. Undefined, and nothing is contacted, when it names
 * none. An issue from an author who is not trusted is refused.
 */
export async function fetchIssue(
  reference: string,
  place: ConnectOptions,
  trustAuthors?: readonly string[],
): Promise<(Issue & { text: string }) | undefined> {
  const named = parseIssueReference(reference, place.env);
  if (!named) return undefined;
  const github = await connect(place, named.name);
  const issue = await readIssue(github, named.number);
  const trust = createTrust(github, trustAuthors);
  if (!(await trust(issue.author))) throw new UsageError(describeUntrusted(`Issue #${issue.number}`, issue.author));
  return { ...issue, text: await describeIssue(github, issue, trust) };
}
