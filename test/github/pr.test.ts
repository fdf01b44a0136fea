import { chmodSync, existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { resume } from "../../src/index.js";
import { scriptedProvider } from "../../src/testing.js";
import { cleanEnv, git, writeFiles } from "../support/folders.js";
import { RATE_LIMITED, TOKEN } from "../support/github-server.mjs";
import { calling, shell, write } from "../support/process.mjs";
import { play } from "../support/runs.js";
import { byBriefing, ciWanting, editing, hosted, standIn, subjects } from "./support.js";

const BRANCH = "agentloop/fix-the-tests";
const EDIT = editing("a.txt", "new\n", "Renew a\n\nIt was old.");
const UNWATCHED = { pr: true, ciTimeout: 0 };
const notices = ({ of }) =>
  of("notice")
    .map(({ text }) => text)
    .join("\n");
const goOn = ({ result }, at, script = ["DONE"]) =>
  resume(result.runId, { ...at, provider: scriptedProvider(script) }).result;

function addHook(gitDir, name, script) {
  writeFiles(gitDir, { [`hooks/${name}`]: `#!/bin/sh\n${script}\n` });
  chmodSync(join(gitDir, "hooks", name), 0o755);
}

test("opens one pull request with the evidence, and gives CI's log to the model, never the token", async () => {
  const downloads = await standIn();
  const { at, bare, hub } = await hosted({ downloads: downloads.url });
  downloads.state.jobs = hub.state.jobs;
  hub.state.ci = ciWanting(bare, "tidy");
  const suite = 'require("node:test")("works", () => {});';
  const work = [calling(write("a.txt", "new\n"), write("a.test.js", suite), shell("env")), EDIT[1]];
  const script = [...work, ...editing("a.txt", "tidy\n", "Tidy a")];
  const { result, briefings, requests } = await play(script, { ...at, pr: true, checks: "node --test" });

  expect([result.status, result.verified, result.git.pullRequest.number]).toEqual(["completed", true, 100]);
  expect([subjects(bare, BRANCH), subjects(bare, "main")]).toEqual([["Tidy a", "Renew a", "Start"], ["Start"]]);
  expect(briefings[1]).toMatch(/\n> FAIL a.txt\n> ##\[error\]a.txt lacks tidy\n\n/);
  expect(hub.state.pulls).toMatchObject([{ title: "Renew a", head: BRANCH, base: "main" }]);
  const { body } = hub.state.pulls[0];
  expect(body).toMatch(/It was old\.[\s\S]*`node --test` passed on the final files: 1 test passed, 0 failed/);
  expect(body).toMatch(/`a.test.js` \(added\)\.\n- Cost: unknown \(2 iterations/);
  expect([body.split("## Evidence").length, body.includes(result.git.commits[1].commit)]).toEqual([2, true]);
  expect(JSON.stringify([requests, downloads.requests])).not.toContain(TOKEN);
  expect(downloads.requests).toHaveLength(1);
});

test("finds the open pull request, and keeps what a person wrote in it", async () => {
  const { at, cwd, hub } = await hosted({ pulls: [{ number: 7, head: "mine", body: "My words." }] });
  git(cwd, "switch", "--quiet", "--create", "mine");
  const { result } = await play(EDIT, { ...at, ...UNWATCHED });
  expect([result.git.pullRequest.number, hub.writes().map(({ method }) => method)]).toEqual([7, ["PATCH"]]);
  expect(hub.state.pulls[0].body).toMatch(/^My words\.\n[\s\S]*Not verified/);
});

test("waits out a rate limit, and opens no second pull request when an answer is lost", async () => {
  const limits = [RATE_LIMITED.secondary()];
  const before = ({ method }) => method === "POST" && limits.pop();
  const { at, hub } = await hosted({ before, after: ({ method }) => method === "POST" && { status: 502 } });
  const { result, of } = await play(EDIT, { ...at, ...UNWATCHED, worktree: true });
  expect([result.status, hub.state.pulls.length, result.git.worktree]).toEqual(["completed", 1, undefined]);
  expect(of("wait.started")[0]).toMatchObject({ what: "GitHub's rate limit", delayMs: 1000 });
});

test("titles, branch names and a model's words stay text", async () => {
  const { at, bare, cwd, hub } = await hosted();
  const [branch, title] = ["it's-$(>pwned)&#", '--force "x" $(touch pwned)'];
  const words = "<img src=x> ![a](http://x) @everyone `<b>`\n## Evidence\n<!-- hide";
  await play(editing("a.txt", "new\n", `${title}\n\n${words}`), { ...at, ...UNWATCHED, branch });
  expect(hub.state.pulls).toMatchObject([{ title, head: branch }]);
  expect(hub.state.pulls[0].body).toContain(
    "&lt;img src=x> !\\[a](http://x) @\u2060everyone `<b>`\n\\## Evidence\n&lt;!-- hide",
  );
  expect([subjects(bare, branch)[0], existsSync(join(cwd, "pwned"))]).toEqual([title, false]);
});

test("from a detached HEAD with a dirty tree, proposes the run's own work on a branch that is free", async () => {
  const { at, bare, cwd } = await hosted();
  git(bare, "branch", BRANCH, "main");
  git(cwd, "switch", "--quiet", "--detach");
  git(cwd, "commit", "--quiet", "--allow-empty", "--message=Mine");
  writeFiles(cwd, { "mine.txt": "unfinished" });
  const played = await play(EDIT, { ...at, ...UNWATCHED });
  expect(git(bare, "diff", "--name-only", "main", `${BRANCH}-2`)).toBe("a.txt\n");
  expect([played.text("mine.txt"), notices(played)]).toEqual([
    "unfinished",
    expect.stringMatching(/1 commit of yours[\s\S]*mine.txt stay/),
  ]);
});

test("a rejected push loses nothing, and a resume pushes", async () => {
  const { at, bare, cwd, hub } = await hosted();
  addHook(bare, "pre-receive", "test -f open || { echo 'closed for today'; exit 1; }");
  const played = await play(EDIT, { ...at, ...UNWATCHED });
  expect(played.result.detail).toMatch(/rejected the push.*safe on the local branch[\s\S]*closed for today/);
  expect([played.result.status, subjects(cwd), hub.writes()]).toEqual(["failed", ["Renew a", "Start"], []]);
  writeFiles(bare, { open: "" });
  expect([(await goOn(played, at)).status, subjects(bare, BRANCH)]).toEqual(["completed", ["Renew a", "Start"]]);
});

test("files that changed before a resume are checked again before the push", async () => {
  const { at, bare, cwd } = await hosted();
  addHook(bare, "pre-receive", "test -f open");
  const played = await play(EDIT, { ...at, ...UNWATCHED, checks: "grep -q new a.txt" });
  writeFiles(bare, { open: "" });
  writeFiles(cwd, { "a.txt": "rebased\n" });
  git(cwd, "commit", "--all", "--message=Rebase");
  const result = await goOn(played, at, editing("a.txt", "new, rebased\n", "Renew it again"));
  expect([result.verified, git(bare, "show", `${BRANCH}:a.txt`)], result.detail).toEqual([true, "new, rebased\n"]);
});

test("the title is the run's, not that of the user's unpushed commit, and what was left out is named", async () => {
  const { at, cwd, hub } = await hosted();
  writeFiles(cwd, { ".gitignore": "lib/\n" });
  git(cwd, "add", "--all");
  git(cwd, "commit", "--message=WIP");
  await play([calling(write("lib/a.js")), ...EDIT], { ...at, ...UNWATCHED });
  expect(hub.state.pulls[0]).toMatchObject({
    title: "Renew a",
    body: expect.stringMatching(/git ignores them: lib\/a/),
  });
});

test("what the pre-push hook refuses goes to the model", async () => {
  const { at, bare, cwd } = await hosted();
  addHook(join(cwd, ".git"), "pre-push", "grep -q tidy a.txt || { echo untidy; exit 1; }");
  const { briefings } = await play([...EDIT, ...editing("a.txt", "tidy\n", "Tidy")], { ...at, ...UNWATCHED });
  expect([briefings[1].includes("untidy"), subjects(bare, BRANCH)[0]]).toEqual([true, "Tidy"]);
});

test("with no change there is no push and no pull request", async () => {
  const { at, bare, hub } = await hosted();
  const played = await play(["DONE"], { ...at, pr: true });
  expect([played.result.status, hub.writes(), git(bare, "branch")]).toEqual(["completed", [], "* main\n"]);
  expect(notices(played)).toContain("no pull request");
});

describe("CI", () => {
  test("gets ten fixes and no more", { timeout: 120_000 }, async () => {
    const { at, bare, hub } = await hosted();
    hub.state.ci = ciWanting(bare, "never");
    const script = ({ messages }, index) => (messages.length === 1 ? calling(write("a.txt", `${index}`)) : "DONE");
    const { result } = await play(script, { ...at, pr: true });
    expect([result.reason, subjects(bare, BRANCH).length, hub.state.pulls.length]).toEqual(["refused", 12, 1]);
  });

  test("that the model cannot mend asks for a person, and a merged pull request gets no further push", async () => {
    const statuses = () => [
      { context: "deploy", state: "error", description: "Quota exceeded" },
      { context: "Deploy", state: "pending", description: null },
    ];
    const { at, bare, hub } = await hosted({ statuses });
    const played = await play(byBriefing(["Quota exceeded", ["DONE"]], ["", EDIT]), { ...at, pr: true });
    expect(played.result).toMatchObject({
      status: "needs_input",
      iterations: 2,
      text: expect.stringContaining("nothing to change"),
    });
    hub.state.pulls[0].state = "closed";
    git(bare, "branch", "-D", BRANCH);
    expect([(await goOn(played, at)).status, git(bare, "branch")]).toEqual(["completed", "* main\n"]);
  });

  const running = { id: 1, name: "CI", path: "ci.yml", status: "in_progress", conclusion: null };
  const green = () => [{ name: "lint", conclusion: "success" }];
  test.for([
    ["has jobs yet to start", { ci: green, workflowRuns: () => [running] }, "needs_input", "still running"],
    ["was cancelled", { ci: () => [{ name: "x", conclusion: "cancelled" }] }, "needs_input", "was cancelled"],
    ["does not exist", {}, "completed", "No CI ran"],
    [
      "is hidden",
      { before: ({ path }) => /commits|actions/.test(path) && { status: 403 } },
      "completed",
      "not watched",
    ],
  ])("that %s is not called green", async ([, state, status, words]) => {
    const played = await play(EDIT, { ...(await hosted(state)).at, pr: true, ciTimeout: 50 });
    expect([played.result.status, played.result.text + notices(played)]).toEqual([
      status,
      expect.stringMatching(words),
    ]);
  });
});

describe("away from GitHub", () => {
  test("with no remote, commits and says so", async () => {
    const { cwd } = await hosted();
    git(cwd, "remote", "remove", "origin");
    const played = await play(EDIT, { cwd, pr: true });
    expect([played.result.status, subjects(cwd, BRANCH)[0]]).toEqual(["completed", "Renew a"]);
    expect(notices(played)).toContain("There is no remote");
  });

  test("pushes to any other remote and says so, unless GITHUB_REPOSITORY names it", async () => {
    const { at, bare, cwd, hub } = await hosted();
    git(cwd, "remote", "set-url", "origin", bare);
    const played = await play(EDIT, { ...at, pr: true });
    expect([subjects(bare, BRANCH)[0], hub.requests]).toEqual(["Renew a", []]);
    expect(notices(played)).toContain("open its pull request yourself");
    const { result } = await play(["DONE"], { cwd, env: cleanEnv(hub.env), ...UNWATCHED });
    expect(result.git.pullRequest.number).toBe(100);
  });
});

test.for([
  ["no token", ({ at }) => Reflect.deleteProperty(at.env, "GITHUB_TOKEN"), "Set GITHUB_TOKEN"],
  ["a wrong token", ({ at }) => Object.assign(at.env, { GITHUB_TOKEN: "wrong" }), "wrong or has expired"],
  ["a token that only reads", ({ hub }) => Object.assign(hub.state, { canPush: false }), "can only read"],
  ["no identity", ({ cwd }) => git(cwd, "config", "--remove-section", "user"), "user.name"],
  ["no base on the remote", ({ bare }) => git(bare, "update-ref", "-d", "refs/heads/main"), "git push origin main"],
  ["the base as its branch", ({ at }) => Object.assign(at, { branch: "main" }), "cannot come from it"],
  [
    "a remote branch that is ahead",
    ({ cwd }) => {
      git(cwd, "commit", "--allow-empty", "--message=Theirs");
      git(cwd, "push", "origin", "HEAD:topic");
      git(cwd, "switch", "--create", "topic", "HEAD~");
    },
    "would reject the push",
  ],
])("with %s, --pr is refused before any request", async ([, spoil, words]) => {
  const site = await hosted();
  spoil(site);
  const { result, requests } = await play(EDIT, { ...site.at, pr: true });
  expect([result.reason, result.detail, requests]).toEqual(["invalid_usage", expect.stringContaining(words), []]);
});
