import { chmodSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { repositoryAt } from "../../src/github/address.js";
import { connect, listIssues } from "../../src/github/index.js";
import { cleanEnv, tempFolder } from "../support/folders.js";
import { RATE_LIMITED, TOKEN } from "../support/github-server.mjs";
import { calling, shell } from "../support/process.mjs";
import { play } from "../support/runs.js";
import { hosted, standIn } from "./support.js";

const issues = [{ number: 1, title: "One", labels: ["ready"] }];

/** A client whose waits are noted and take no time. `replies` come before the stand-in's own. */
async function client(replies, suffix = "") {
  const hub = await standIn({ issues, before: () => replies.shift() });
  const waits = [];
  const env = cleanEnv({ ...hub.env, GITHUB_API_URL: hub.url + suffix });
  return { hub, waits, github: await connect({ root: tempFolder(), env, wait: async (ms) => waits.push(ms) }) };
}

test("waits as long as GitHub says, else a minute that doubles, and briefly in an outage", async () => {
  const silent = { status: 403, body: { message: "You have exceeded a secondary rate limit." } };
  const reset = { ...RATE_LIMITED.primary().headers, "x-ratelimit-reset": 1600, date: new Date(1e6).toUTCString() };
  const replies = [silent, silent, RATE_LIMITED.secondary(7), { status: 403, headers: reset }, { status: 502 }];
  const { github, waits } = await client(replies);
  expect([(await listIssues(github, "ready")).length, waits]).toEqual([1, [60_000, 120_000, 7000, 600_000, 8000]]);
});

test("gives up on a limit that does not lift, and does not wait on a refusal", async () => {
  const limited = await client(Array(9).fill(RATE_LIMITED.secondary()));
  await expect(listIssues(limited.github, "ready")).rejects.toThrow("Try again later");
  const refused = await client([{ status: 403, body: { message: `No access for ${TOKEN}` } }]);
  const { message } = await listIssues(refused.github, "ready").catch((error) => error);
  expect([message.includes("permission"), message.includes(TOKEN), refused.waits]).toEqual([true, false, []]);
});

test("a 422 that means too quick is waited out, and one about a pending review names its fix", async () => {
  const invalid = (error) => ({ status: 422, body: { message: "Validation Failed", errors: [error] } });
  const { github, waits } = await client([
    invalid({ resource: "PullRequestReview", code: "abuse", field: "base" }),
    invalid({ resource: "PullRequest", code: "custom", message: "was submitted too quickly" }),
    invalid({ code: "custom", message: "user_id can only have one pending review per pull request" }),
  ]);
  const replying = github.api.request("POST /repos/owner/project/pulls/7/comments/1/replies", { body: "Fixed." });
  await expect(replying).rejects.toThrow("Submit or discard your pending review");
  expect(waits).toEqual([60_000, 120_000]);
});

test("a GraphQL timeout is tried again, though its status is 200, and a refusal names its fix", async () => {
  const failing = (error) => ({ body: { errors: [error] } });
  const timeout = failing({ message: "Something went wrong while executing your query." });
  const { github, waits } = await client([timeout, failing({ type: "FORBIDDEN", message: "Not accessible" })]);
  await expect(github.api.graphql("query { viewer { login } }")).rejects.toThrow("Give the token this permission");
  expect(waits).toEqual([500]);
});

test("a redirected write is sent again whole", async () => {
  const { github, hub } = await client([{ status: 307, headers: { location: "/repos/owner/project/pulls/7" } }]);
  Object.assign(hub.state, { pulls: [{ number: 7, head: "topic" }], bare: tempFolder() });
  await github.api.request("PATCH /repos/owner/renamed/pulls/7", { body: "Moved" });
  expect(hub.state.pulls[0].body).toBe("Moved");
});

test("GitHub Enterprise is asked under /api/v3, and its GraphQL at /api/graphql", async () => {
  const { github, hub } = await client([], "/api/v3/");
  await listIssues(github, "ready");
  await github.api.graphql("query { viewer { login } }", { after: null });
  expect(hub.requests.map(({ path }) => path)).toEqual(["/api/v3/repos/owner/project/issues", "/api/graphql"]);
});

test.for([
  ["git@github.com:a/b.js.git", {}, { owner: "a", repo: "b.js" }],
  ["ssh://git@ssh.github.com:443/a/b", {}, { owner: "a", repo: "b" }],
  ["https://git.corp.example/a/b/", { GITHUB_API_URL: "https://git.corp.example/api/v3" }, { owner: "a", repo: "b" }],
  ["https://github.com.example.org/a/b", {}, undefined],
  ["/srv/github.com/a/b.git", {}, undefined],
])("the remote %s with %j is %j", ([address, env, name]) => {
  expect(repositoryAt(address, env)).toEqual(name);
});

test("the token may come from gh, and the model gets it no more than one from the environment", async () => {
  const { at } = await hosted({ issues });
  const bin = tempFolder({ gh: `#!/bin/sh\ntest "$1 $2" = "auth token" && echo ${TOKEN}\n` });
  chmodSync(join(bin, "gh"), 0o755);
  const env = { ...at.env, GITHUB_TOKEN: undefined, PATH: `${bin}:${at.env.PATH}` };
  const script = [calling(shell("gh auth token"), shell(`cat ${bin}/gh`)), "DONE"];
  const { result, requests } = await play(script, { ...at, env, tasks: "github:ready", sandbox: "off" });
  const heard = JSON.stringify(requests);
  expect([result.tasks.length, heard.includes(TOKEN)]).toEqual([1, false]);
  expect(heard).toMatch(/login token[\s\S]*#!\/bin\/sh/);
});
