import { expect, test } from "vitest";
import { fetchIssue } from "../../src/github/index.js";
import { git } from "../support/folders.js";
import { ROUTES } from "../support/github-routes.mjs";
import { play } from "../support/runs.js";
import { hasSchemas, loadSchemas } from "./schemas.js";
import { byBriefing, ciWanting, editing, hosted } from "./support.js";

test("every route of the stand-in, as we use it, fits GitHub's published schemas", { timeout: 120_000 }, async ({
  skip,
}) => {
  skip(!hasSchemas, "GITHUB_SCHEMAS is not set: see test/github/schemas.ts");
  const comments = [{ body: "One" }, { user: "lint[bot]", body: "Two" }];
  const issues = [1, 2].map((number) => ({
    number,
    title: "Renew",
    labels: ["ready"],
    comments,
    isPull: number === 2,
  }));
  const { at, bare, hub } = await hosted({
    issues,
    threads: [{ comments }, { isResolved: true, comments }],
    pageSize: 1,
  });
  const isRed = (commit) => ciWanting(bare, "tidy")(commit)[0].conclusion === "failure";
  const annotations = [{ path: "a.txt", start_line: 1, annotation_level: "failure", message: "Untidy" }];
  const failure = { id: 1, name: "CI", path: "ci.yml", status: "completed", conclusion: "failure" };
  // The second failure is known only as a workflow's, as it is to a token that may not read checks.
  const isHidden = (commit) => git(bare, "show", `${commit}:a.txt`) === "tidy";
  Object.assign(hub.state, {
    ci: (commit) => (isRed(commit) ? ciWanting(bare, "tidy")(commit).map((job) => ({ ...job, annotations })) : []),
    workflowRuns: (commit) => (isHidden(commit) ? [failure] : []),
    statuses: () => [{ context: "deploy", state: "success", description: null }],
  });
  const script = byBriefing(
    ["ci.yml ended with failure", editing("a.txt", "tidy\n", "End the line")],
    ["a.txt:1: Untidy", editing("a.txt", "tidy", "Tidy")],
    ["Sort the review threads", ["1: decline: No.\nDONE"]],
    ["", editing("a.txt", "new", "Renew")],
  );
  await fetchIssue("#1", { root: at.cwd, env: at.env });
  const proposed = await play(script, { ...at, tasks: "github:ready", pr: true });
  const answered = await play(script, { ...at, workflow: "pr-comments" });
  expect([proposed.result.git.commits.length, answered.result.status]).toEqual([3, "completed"]);

  const problemsOf = loadSchemas();
  expect([...new Set(hub.requests.map(({ route }) => route))].sort()).toEqual(Object.keys(ROUTES).sort());
  expect([...new Set(hub.requests.flatMap(problemsOf))]).toEqual([]);

  // The check itself must be able to fail.
  const [opening, query] = ["/pulls", "/graphql"].map((end) =>
    hub.requests.find(({ path, body }) => body && path.endsWith(end)),
  );
  const spoiled = [
    { ...opening, body: { head: 1, draft_: true } },
    { ...opening, reply: { status: 201, body: { state: "merged" } } },
    { ...query, body: { ...query.body, query: query.body.query.replace("isResolved", "isSettled") } },
  ];
  expect(spoiled.map((request) => problemsOf(request).length)).toEqual([3, 1, 1]);
});
