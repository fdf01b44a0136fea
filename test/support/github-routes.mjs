// What the stand-in of github-server.mjs answers. Undefined is a 404; `items` are served in pages.
import { spawnSync } from "node:child_process";

const WEB = "https://github.com/owner/project";
const REPO = "/repos/{owner}/{repo}";

export const ROUTES = {
  [`GET ${REPO}`]: ({ canPush, archived = false }) => ({
    body: {
      full_name: "owner/project",
      owner: { login: "owner", type: "User" },
      default_branch: "main",
      archived,
      permissions: { admin: false, pull: true, push: canPush },
    },
  }),
  [`GET ${REPO}/collaborators/{username}/permission`]: ({ writers }, { params }) => ({
    body: { permission: writers.includes(params.username) ? "write" : "read" },
  }),

  [`GET ${REPO}/issues`]: ({ issues }, { query }) => ({
    items: issues
      .filter(({ state = "open", labels = [] }) => state === query.state && labels.includes(query.labels))
      .map(issueOf),
  }),
  [`GET ${REPO}/issues/{issue_number}`]: ({ issues }, { params }) =>
    numbered(issues, params.issue_number, (issue) => ({ body: issueOf(issue) })),
  [`GET ${REPO}/issues/{issue_number}/comments`]: ({ issues }, { params }) =>
    numbered(issues, params.issue_number, ({ comments = [] }) => ({ items: comments.map(postedBy) })),

  [`GET ${REPO}/pulls`]: (state, { query }) => ({
    items: state.pulls
      .filter((pull) => ["all", pull.state ?? "open"].includes(query.state) && `owner:${pull.head}` === query.head)
      .map((pull) => pullOf(state, pull))
      .reverse(),
  }),
  [`POST ${REPO}/pulls`](state, { body }) {
    const head = body.head.replace(/^owner:/, "");
    if (state.pulls.some((pull) => pull.head === head && pull.state !== "closed"))
      return invalid(`A pull request already exists for owner:${head}.`);
    if (!tip(state, head) || !tip(state, body.base)) return invalid("There is no such branch.");
    if (tip(state, head) === tip(state, body.base)) return invalid(`No commits between ${body.base} and ${head}`);
    state.pulls.push({ ...body, head, number: 100 + state.pulls.length });
    return { status: 201, body: pullOf(state, state.pulls.at(-1)) };
  },
  [`GET ${REPO}/pulls/{pull_number}`]: (state, { params }) =>
    numbered(state.pulls, params.pull_number, (pull) => ({
      body: { ...pullOf(state, pull), mergeable: mergeabilityOf(state, pull) },
    })),
  [`PATCH ${REPO}/pulls/{pull_number}`]: (state, { params, body }) =>
    numbered(state.pulls, params.pull_number, (pull) => ({ body: pullOf(state, Object.assign(pull, body)) })),

  [`GET ${REPO}/commits/{ref}/check-runs`](state, { params }) {
    const items = (conflictsAt(state, params.ref) ? [] : state.ci(params.ref)).map((job) =>
      checkRunOf(job, state.jobs.push(job)),
    );
    return { items, wrap: (check_runs) => ({ total_count: items.length, check_runs }) };
  },
  [`GET ${REPO}/commits/{ref}/statuses`]: ({ statuses }, { params }) => ({ items: statuses?.(params.ref) ?? [] }),
  [`GET ${REPO}/actions/runs`](state, { query }) {
    const items = conflictsAt(state, query.head_sha) ? [] : (state.workflowRuns?.(query.head_sha) ?? []);
    return { items, wrap: (workflow_runs) => ({ total_count: items.length, workflow_runs }) };
  },
  [`GET ${REPO}/actions/runs/{run_id}/jobs`]({ jobs }) {
    const items = jobs.map(({ name, conclusion }, index) => ({ id: index + 1, name, status: "completed", conclusion }));
    return { items, wrap: (page) => ({ total_count: items.length, jobs: page }) };
  },
  [`GET ${REPO}/check-runs/{check_run_id}/annotations`]: ({ jobs }, { params }) => ({
    items: jobs[params.check_run_id - 1]?.annotations ?? [],
  }),
  [`GET ${REPO}/actions/jobs/{job_id}/logs`]: ({ jobs, downloads }, { params }, origin) =>
    jobs[params.job_id - 1]?.log && {
      status: 302,
      headers: { location: `${downloads ?? origin}/download/${params.job_id}` },
    },
  "GET /download/{id}": ({ jobs }, { params }) => ({ body: jobs[params.id - 1].log }),

  [`POST ${REPO}/pulls/{pull_number}/comments/{comment_id}/replies`]({ threads }, { params, body }) {
    const thread = threads.find((_, index) => commentId(index, 0) === params.comment_id);
    thread?.comments.push({ user: "owner", body: body.body });
    return thread && { status: 201, body: postedBy(thread.comments.at(-1)) };
  },
  "POST /graphql"({ pulls, threads, pageSize }, { body: { query, variables } }) {
    const mutation = /convertPullRequestToDraft|markPullRequestReadyForReview/.exec(query)?.[0];
    if (mutation) {
      const pull = pulls.find(({ number }) => `PR_${number}` === variables.pull);
      pull.draft = mutation.endsWith("Draft");
      return { body: { data: { [mutation]: { pullRequest: { isDraft: pull.draft } } } } };
    }
    const page = (nodes, after) => {
      const end = Number(after ?? 0) + pageSize;
      return {
        pageInfo: { hasNextPage: end < nodes.length, endCursor: String(end) },
        nodes: nodes.slice(end - pageSize, end),
      };
    };
    const commentsOf = (index, after) =>
      page(
        threads[index].comments.map((comment, place) => commentOf(comment, commentId(index, place))),
        after,
      );
    if (variables.thread)
      return { body: { data: { node: { comments: commentsOf(Number(variables.thread.slice(5)), variables.after) } } } };
    const nodes = threads.map(({ path = "a.txt", line = 1, isResolved = false, isOutdated = false }, index) => {
      return { id: `PRRT_${index}`, path, line, isResolved, isOutdated, comments: commentsOf(index) };
    });
    return { body: { data: { repository: { pullRequest: { reviewThreads: page(nodes, variables.after) } } } } };
  },
};

/** Beyond 32 bits, as GitHub's are now. */
const commentId = (thread, place) => String(3_000_000_000 + thread * 1000 + place);

function numbered(things, number, reply) {
  const thing = things.find((each) => each.number === Number(number));
  return thing && reply(thing);
}

function invalid(message) {
  const errors = [{ resource: "PullRequest", code: "custom", message }];
  return { status: 422, body: { message: "Validation Failed", errors } };
}

function tip({ bare }, branch) {
  const args = ["--git-dir", bare, "rev-parse", "--quiet", "--verify", `refs/heads/${branch}`];
  return spawnSync("git", args, { encoding: "utf8" }).stdout.trim();
}

/** In a bare repository git reads no .gitattributes, and so merges as GitHub does. */
function isMergeable({ bare }, { head, base = "main" }) {
  const args = ["--git-dir", bare, "merge-tree", "--write-tree", `refs/heads/${head}`, `refs/heads/${base}`];
  return spawnSync("git", args).status === 0;
}

function mergeabilityOf(state, pull) {
  const answer = isMergeable(state, pull);
  return state.mergeable ? state.mergeable(answer) : answer;
}

function conflictsAt(state, commit) {
  return state.pulls.some((pull) => tip(state, pull.head) === commit && !isMergeable(state, pull));
}

const associationOf = (user) => (user === "owner" ? "OWNER" : "NONE");

function postedBy({ user = "owner", body = "" }) {
  return { user: { login: user }, author_association: associationOf(user), body };
}

function issueOf(issue) {
  const { number, title, state = "open", comments = [], isPull, updatedAt = "2026-01-01T00:00:00Z" } = issue;
  const html_url = `${WEB}/issues/${number}`;
  const pull = isPull && { pull_request: { html_url } };
  return {
    ...postedBy(issue),
    ...pull,
    number,
    title,
    state,
    html_url,
    comments: comments.length,
    updated_at: updatedAt,
  };
}

function pullOf(state, { number, title = "A change", body = null, head, base = "main", ...pull }) {
  const side = (ref, full_name = "owner/project") => ({ ref, sha: tip(state, ref), repo: { full_name } });
  const [html_url, sides] = [`${WEB}/pull/${number}`, { head: side(head, pull.fork), base: side(base) }];
  return {
    number,
    title,
    body,
    html_url,
    state: pull.state ?? "open",
    node_id: `PR_${number}`,
    draft: pull.draft ?? false,
    ...sides,
  };
}

function checkRunOf(
  { name, conclusion = null, summary = null, app = "github-actions", annotations = [], suite = 1 },
  id,
) {
  return {
    id,
    name,
    status: conclusion ? "completed" : "in_progress",
    conclusion,
    html_url: `${WEB}/runs/${id}`,
    app: { slug: app },
    check_suite: { id: suite },
    output: { title: null, summary, text: null, annotations_count: annotations.length },
  };
}

function commentOf({ user = "owner", body, hunk = "@@ -1 +1 @@", isMinimized = false, state = "SUBMITTED" }, id) {
  // GraphQL names a bot without the "[bot]" that REST adds.
  const author = { __typename: user.endsWith("[bot]") ? "Bot" : "User", login: user.replace("[bot]", "") };
  return {
    fullDatabaseId: id,
    viewerDidAuthor: user === "owner",
    body,
    diffHunk: hunk,
    isMinimized,
    state,
    author,
    authorAssociation: associationOf(user),
  };
}
