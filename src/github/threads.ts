// Review threads. Whether one is resolved is known to GraphQL alone.
import { abbreviate } from "../units.js";
import { type Author, describeUntrusted, quote, type Trust } from "./authors.js";
import { findOrCreate, type GitHub, GitHubError } from "./client.js";

const COMMENTS = `fragment Comments on PullRequestReviewCommentConnection {
  pageInfo { hasNextPage endCursor }
  nodes { fullDatabaseId body diffHunk isMinimized state viewerDidAuthor authorAssociation author { __typename login } }
}`;
const THREADS = `query ($owner: String!, $repo: String!, $number: Int!, $after: String) {
  repository(owner: $owner, name: $repo) { pullRequest(number: $number) { reviewThreads(first: 50, after: $after) {
    pageInfo { hasNextPage endCursor }
    nodes { id path line isResolved isOutdated comments(first: 50) { ...Comments } }
  } } }
} ${COMMENTS}`;
const ONE_THREAD = `query ($thread: ID!, $after: String) {
  node(id: $thread) { ... on PullRequestReviewThread { comments(first: 100, after: $after) { ...Comments } } }
} ${COMMENTS}`;

/** Ends each of our replies, so that GitHub itself tells any later run, on any machine, what has been answered. */
const ANSWER = /\n<!-- agentloop answers (\d+) -->\s*$/;
const MOST_COMMENT_CHARS = 8000;
const HUNK_LINES = 12;

/** A thread that waits for an answer. Plain JSON. */
export type Thread = {
  id: string;
  /** The latest comment that asks for a reply. */
  latest: string;
  place: string;
  /** For the model: what trusted authors said, and the code that they said it of. */
  text: string;
};

interface Page<Node> {
  pageInfo: { hasNextPage: boolean; endCursor: string | null };
  nodes: (Node | null)[];
}

interface Comment {
  fullDatabaseId: string;
  body: string;
  diffHunk: string;
  isMinimized: boolean;
  state: string;
  viewerDidAuthor: boolean;
  authorAssociation: string;
  author: { __typename: string; login: string } | null;
}

interface ThreadNode {
  id: string;
  path: string;
  line: number | null;
  isResolved: boolean;
  isOutdated: boolean;
  comments: Page<Comment>;
}

/** The unresolved threads in which a trusted author has spoken since our last reply. */
export async function waitingThreads(
  github: GitHub,
  number: number,
  trust: Trust,
): Promise<{ threads: Thread[]; warnings: string[] }> {
  type Reply = { repository: { pullRequest: { reviewThreads: Page<ThreadNode> } } };
  const nodes = await readPages(async (after) => {
    const reply = await github.api.graphql<Reply>(THREADS, { ...github.name, number, after });
    return reply.repository.pullRequest.reviewThreads;
  });
  const threads: Thread[] = [];
  const warnings = new Set<string>();
  for (const node of nodes.filter(({ isResolved }) => !isResolved)) {
    const comments = await commentsOf(github, node.id, node.comments);
    const place = abbreviate(`${node.path}${node.line ? `:${node.line}` : ""}`, 200);
    const said: string[] = [];
    const answered = new Set<string>();
    let latest: string | undefined;
    // A pending comment is the viewer's own draft.
    for (const comment of comments.filter(({ state }) => state !== "PENDING")) {
      const author = authorOf(comment);
      const answers = await answerIn(comment, trust);
      const body = quote(comment.body).slice(0, MOST_COMMENT_CHARS);
      if (answers) {
        answered.add(answers);
        said.push(`An earlier run replied:\n\n${body}`);
      } else if (comment.isMinimized) continue;
      else if (await trust(author)) {
        latest = String(comment.fullDatabaseId);
        said.push(`${author.login} wrote:\n\n${body}`);
      } else {
        warnings.add(describeUntrusted(`A comment on ${place}`, author));
        said.push("(A comment from someone without write access is left out.)");
      }
    }
    const [first] = comments;
    if (!first || !latest || answered.has(latest)) continue;
    const hunk = quote(first.diffHunk.split("\n").slice(-HUNK_LINES).join("\n").slice(-2000), false);
    const code = `On ${place}${node.isOutdated ? ", which has changed since" : ""}:\n\n${hunk}`;
    threads.push({ id: node.id, latest, place, text: [code, ...said].join("\n\n") });
  }
  return { threads, warnings: [...warnings] };
}

/**
 * Posts `text` unless the thread's latest request has its answer already. The thread is left unresolved. False when it
 * has been deleted meanwhile.
 */
export async function replyOnce(
  github: GitHub,
  number: number,
  thread: Thread,
  text: string,
  trust: Trust,
): Promise<boolean> {
  let comments: Comment[] = [];
  const isSettled = async (): Promise<true | undefined> => {
    comments = await commentsOf(github, thread.id).catch((error: unknown) => {
      if (error instanceof GitHubError && error.status === 404) return [];
      throw error;
    });
    for (const comment of comments) {
      if ((await answerIn(comment, trust)) === thread.latest) return true;
    }
    return comments.length === 0 || undefined;
  };
  const route = "POST /repos/{owner}/{repo}/pulls/{pull_number}/comments/{comment_id}/replies";
  const body = `${text}\n\n<!-- agentloop answers ${thread.latest} -->`;
  // Replies go to the comment that is first now, since the one that was may be gone.
  const reply = () => ({ ...github.name, pull_number: number, comment_id: Number(comments[0]?.fullDatabaseId), body });
  await findOrCreate(github, isSettled, async () => Boolean(await github.api.request(route, reply())));
  return comments.length > 0;
}

/** A stranger cannot silence a thread by copying our mark. */
async function answerIn(comment: Comment, trust: Trust): Promise<string | undefined> {
  const answers = ANSWER.exec(comment.body)?.[1];
  const isOurs = comment.viewerDidAuthor || authorOf(comment).login === "github-actions[bot]";
  return answers && (isOurs || (await trust(authorOf(comment)))) ? answers : undefined;
}

function commentsOf({ api }: GitHub, thread: string, firstPage?: Page<Comment>): Promise<Comment[]> {
  return readPages(async (after) => {
    if (firstPage && !after) return firstPage;
    return (await api.graphql<{ node: Pick<ThreadNode, "comments"> }>(ONE_THREAD, { thread, after })).node.comments;
  });
}

async function readPages<Node>(read: (after: string | null) => Promise<Page<Node>>): Promise<Node[]> {
  const all: Node[] = [];
  let after: string | null = null;
  do {
    const { nodes, pageInfo } = await read(after);
    all.push(...nodes.filter((node) => node !== null));
    after = pageInfo.hasNextPage ? pageInfo.endCursor : null;
  } while (after);
  return all;
}

/** GraphQL leaves the "[bot]" off a bot's name. */
function authorOf({ author, authorAssociation: association }: Comment): Author {
  const login = author?.__typename === "Bot" ? `${author.login.replace(/\[bot\]$/, "")}[bot]` : author?.login;
  return { login: login ?? "", association };
}
