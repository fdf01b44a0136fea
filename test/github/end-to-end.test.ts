import { chmodSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { git, writeFiles } from "../support/folders.js";
import { RATE_LIMITED, TOKEN } from "../support/github-server.mjs";
import { team } from "../support/team.mjs";
import { hasSchemas, loadSchemas } from "./schemas.js";
import { byBriefing, ciWanting, editing, hosted, subjects } from "./support.js";

const review = () => ["Add a licence", "Add a changelog"].map((body) => ({ comments: [{ body }] }));
const AFTER_THE_WORK = [
  ["a.txt lacks tidy", editing("a.txt", "tidy\n", "Tidy a")],
  ["Sort the review threads", ["1: must: Needed.\n2: should: Useful.\n3: decline: Later.\nDONE"]],
  ["> Add a licence", editing("LICENCE", "MIT\n", "Add the licence")],
  ["> Add a changelog", editing("CHANGES", "New.\n", "Add the changelog")],
];
const replies = ({ threads }) =>
  threads.map(({ comments }) => comments.slice(1).map(({ body }) => body.split("\n")[0]));

test("from an idea to a pull request whose CI is fixed and whose review is answered", {
  timeout: 180_000,
}, async () => {
  const limits = [RATE_LIMITED.primary()];
  const before = ({ path }) => path.endsWith("/check-runs") && limits.pop();
  const { bare, cwd, hub, variables } = await hosted({ pageSize: 1, before }, { "index.js": "" });
  hub.state.ci = (commit) => [{ name: "lint", conclusion: "success" }, ...ciWanting(bare, "tidy")(commit)];
  const [workers, afterwards] = [team(), byBriefing(...AFTER_THE_WORK)];
  const isLate = ({ messages }) => AFTER_THE_WORK.some(([words]) => messages[1].content.includes(words));
  const { run, server } = await user((request) => (isLate(request) ? afterwards : workers)(request), {
    cwd,
    env: variables,
  });

  expect((await run("plan", "add files", "--yes")).code).toBe(0);
  const built = await run(
    "--tasks",
    "specs/add-files/tasks.md",
    "--workflow",
    "feature",
    "--pr",
    "--check",
    "test -f index.js",
    ...JSON_OUTPUT,
  );
  expect(built.json, built.stderr).toMatchObject({ status: "completed", verified: true });
  expect(built.stderr).toMatch(/rate limit[\s\S]*CI failed[\s\S]*CI passed[\s\S]*Pull request: https:/);
  const { branch } = built.json.git;
  expect(hub.state.pulls).toMatchObject([
    { head: branch, base: "main", body: expect.stringContaining("`test -f a.txt`") },
  ]);
  expect(subjects(bare, branch)).toEqual(["Tidy a", expect.not.stringContaining("gate"), "Make b", "Make a", "Start"]);

  expect((await run("pr", "comments")).stderr).toContain("No thread needs an answer");
  hub.state.threads = review();
  expect((await run("pr", "comments", "100")).code).toBe(0);
  const [second, first] = git(bare, "rev-list", branch).split("\n");
  expect(subjects(bare, branch)[2]).toBe("Tidy a");
  expect(replies(hub.state)).toEqual([
    [`Fixed in ${first}: Add the licence`],
    [`Fixed in ${second}: Add the changelog`],
  ]);
  expect([subjects(bare, "main"), git(cwd, "status", "--short")]).toEqual([["Start"], ""]);
  expect(JSON.stringify(server.requests)).not.toContain(TOKEN);
  if (hasSchemas) expect(hub.requests.flatMap(loadSchemas())).toEqual([]);
});

test("killed at each stage and resumed, makes no second commit, pull request or reply", {
  timeout: 300_000,
}, async () => {
  const { bare, cwd, hub, variables } = await hosted();
  let [running, stages] = [undefined, []];
  // Each thing that happens is held up until the process that is due to die there has died.
  const reach = async (event) => {
    if (!stages[0]?.test(event)) return;
    stages.shift();
    running.child.kill("SIGKILL");
    await running.ended;
  };
  hub.state.ci = ciWanting(bare, "tidy");
  hub.state.before = ({ method, path }) => reach(`before ${method} ${path}`);
  hub.state.after = ({ method, path }) => reach(`after ${method} ${path}`);
  for (const hook of ["pre-receive", "post-receive"]) {
    writeFiles(bare, { [`hooks/${hook}`]: `#!/bin/sh\n"${process.execPath}" -e 'fetch("${hub.url}/${hook}")'\n` });
    chmodSync(join(bare, "hooks", hook), 0o755);
  }
  const model = byBriefing(...AFTER_THE_WORK, ["", editing("a.txt", "new\n", "Renew a")]);
  const script = (request) => reach(`model ${request.messages.length}`).then(() => model(request));
  const { start, startRun } = await user(script, { cwd, env: variables });

  async function survive(args, kills) {
    stages = [...kills];
    running = startRun(...args, ...JSON_OUTPUT);
    for (const _ of kills) {
      expect(await running.ended).toMatchObject({ code: null });
      running = start(["resume", ...JSON_OUTPUT]);
    }
    expect([(await running.ended).json, stages]).toMatchObject([{ status: "completed" }, []]);
  }

  const opening = [/GET .*pulls$/, /pre-receive/, /before POST .*pulls/, /after POST .*pulls/];
  await survive(
    ["-p", "renew", "--pr"],
    [...opening, /download/, /model 4/, /post-receive/, /after PATCH/, /check-runs/],
  );
  hub.state.threads = [...review(), { comments: [{ body: "Rewrite it" }] }];
  const answering = [/after .*replies/, /model 4/, /post-receive/, /before .*replies/, /after .*replies/];
  await survive(["pr", "comments"], [/graphql/, /model/, ...answering]);

  const made = ["Add the changelog", "Add the licence", "Tidy a", "Renew a", "Start"];
  expect([subjects(cwd), subjects(bare, "agentloop/renew"), hub.state.pulls.length]).toEqual([made, made, 1]);
  expect(replies(hub.state).map(({ length }) => length)).toEqual([1, 1, 1]);
  expect(hub.state.pulls[0].body.split("## Evidence")).toHaveLength(2);
});
