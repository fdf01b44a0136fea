// A GitHub on loopback, for one repository. Its replies hold the fields that we read; test/github/schemas.test.ts
// checks them, and our requests, against GitHub's published schemas.
import { once } from "node:events";
import { createServer } from "node:http";
import { ROUTES } from "./github-routes.mjs";

export const TOKEN = "dummy-github-token-0123456789";

/**
 * `state` is the repository, which a test may change at any time:
 * - `issues`: `{ number, title, body, labels, user, state, comments: [{ user, body }] }`; `user` defaults to "owner".
 * - `writers`: the logins with write access.
 * - `bare`: the bare repository that holds its branches.
 * - `ci(commit)`: gives `[{ name, conclusion, log, suite }]`; a job with no conclusion is still running. No CI runs
 *   on a pull request that conflicts.
 * - `mergeable(answer)` may give null or a stale value in place of what git finds.
 * - `pulls`: `{ number, title, body, head, base, state }`; `threads`: `{ path, line, comments: [{ user, body }] }`.
 * - `pageSize`: the most items on a page.
 * - `before(request)` may answer in GitHub's place with `{ status, headers, body }`. `after(request)` runs once a
 *   request has had its effect, and may do the same.
 */
export async function startGitHub(given = {}) {
  const defaults = { issues: [], pulls: [], threads: [], jobs: [], writers: ["owner"], pageSize: 100, canPush: true };
  const state = { ...defaults, ci: () => [], ...given };
  const requests = [];
  const server = createServer(async (incoming, outgoing) => {
    const text = Buffer.concat(await incoming.toArray()).toString();
    const address = new URL(incoming.url, url);
    const request = {
      method: incoming.method,
      path: address.pathname,
      query: Object.fromEntries(address.searchParams),
      headers: incoming.headers,
      body: text ? JSON.parse(text) : undefined,
      ...routeOf(incoming.method, address.pathname),
    };
    requests.push(request);
    const instead = await state.before?.(request);
    // A request whose sender has died meanwhile stands for one that never arrived.
    if (incoming.socket.destroyed) return;
    request.reply = instead ? undefined : answer(state, request, address);
    const { status = 200, headers, body = "" } = instead || (await state.after?.(request)) || request.reply;
    const isText = typeof body === "string";
    outgoing.writeHead(status, { "content-type": isText ? "text/plain" : "application/json", ...headers });
    outgoing.end(isText ? body : JSON.stringify(body));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}`;
  return {
    url,
    state,
    requests,
    env: { GITHUB_API_URL: url, GITHUB_TOKEN: TOKEN, GITHUB_REPOSITORY: "owner/project" },
    /** The requests that could have changed something. */
    writes: () => requests.filter(({ method, path }) => method !== "GET" && !path.endsWith("/graphql")),
    close: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
  };
}

/** Replies for `before`, as GitHub gives them. */
export const RATE_LIMITED = {
  primary: (seconds = 1) => ({
    status: 403,
    headers: { "x-ratelimit-remaining": "0", "x-ratelimit-reset": Math.floor(Date.now() / 1000) + seconds },
    body: { message: "API rate limit exceeded for user ID 1." },
  }),
  secondary: (seconds = 1) => ({
    status: 429,
    headers: { "retry-after": seconds },
    body: { message: "You have exceeded a secondary rate limit." },
  }),
  graphql: (seconds = 1) => ({
    ...RATE_LIMITED.primary(seconds),
    status: 200,
    body: { errors: [{ type: "RATE_LIMITED", message: "API rate limit exceeded for user ID 1." }] },
  }),
};

function routeOf(method, path) {
  for (const route of Object.keys(ROUTES)) {
    const pattern = new RegExp(`^${route.replace(/\{(\w+)\}/g, "(?<$1>[^/]+)")}$`);
    const match = pattern.exec(`${method} ${path.replace(/^\/api(?:\/v3)?/, "")}`);
    if (match) return { route, params: { ...match.groups } };
  }
  return {};
}

function answer(state, request, address) {
  const { route, params, query, headers } = request;
  if (!headers.authorization?.endsWith(` ${TOKEN}`) && !route?.includes("/download/"))
    return { status: 401, body: { message: "Bad credentials" } };
  const isOurs = route && (!params.owner || `${params.owner}/${params.repo}` === "owner/project");
  const reply = isOurs && ROUTES[route](state, request, address.origin);
  if (!reply) return { status: 404, body: { message: "Not Found" } };
  if (!reply.items) return reply;

  const { items, wrap = (page) => page } = reply;
  const [size, page] = [Math.min(state.pageSize, Number(query.per_page ?? 30)), Number(query.page ?? 1)];
  address.searchParams.set("page", page + 1);
  return {
    headers: page * size < items.length ? { link: `<${address}>; rel="next"` } : {},
    body: wrap(items.slice((page - 1) * size, page * size)),
  };
}
