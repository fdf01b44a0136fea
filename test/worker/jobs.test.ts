import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { byBriefing, hosted } from "../github/support.js";
import { startChatServer } from "../support/chat-server.mjs";
import { git, tempFolder, writeFiles } from "../support/folders.js";
import { calling, write } from "../support/process.mjs";
import { repository } from "../support/repository.js";
import { PRICES, published, taskBranches, team } from "./support.js";

const writing = (path, content = "new\n") => [calling(write(path, content)), "DONE"];

test("with no settings, a job takes a run's flags and leaves the user's own files alone", async () => {
  const me = await team(writing("a.txt"));
  writeFiles(me.cwd, { "a.txt": "mine\n" });
  const added = await me.run("queue", "add", "-p", "Fix a typo", "--check", "grep new a.txt", "--worktree");
  expect(added.stdout).toMatch(/^Added \w{10}: Fix a typo \(guessed small/);
  expect(added.stderr).not.toContain("Warning");
  expect(await me.cli("worker", "--drain")).toMatchObject({ code: 0, stdout: expect.stringContaining("1 completed") });

  const [{ id, branch, runId, ...job }] = await me.list();
  expect(job).toMatchObject({ status: "completed", verified: true });
  expect(branch).toBe(`task/${id}-fix-a-typo`);
  expect(git(me.cwd, "show", `${branch}:a.txt`)).toBe("new\n");
  expect(git(me.cwd, "status", "--short", "--branch")).toBe("## main\n M a.txt\n");
  expect(git(me.cwd, "worktree", "list").trim().split("\n")).toHaveLength(1);
  expect((await me.cli("diff", runId)).stdout).toContain("+new");
});

test("one worker serves several projects in order, each under its own settings and caps", async () => {
  const [shop, blog] = [published(), published({ "agentloop.yaml": "checks: [test -f post.md]\npassEnv: [HOME]\n" })];
  const settings = `projects:
  shop: { repository: ${shop.cwd}, defaults: { checks: [grep new a.txt] }, caps: { max-iterations: 2, attempts: 1 } }
  blog: file://${blog.bare}
`;
  const script = byBriefing(["Post", writing("post.md")], ["Shop", writing("a.txt")], ["Dawdle", ["Not yet."]]);
  const me = await team(script, { cwd: tempFolder(), settings });
  await me.add("Shop", "--project", "shop");
  await me.add("Post", "--project", "blog");
  await me.add("Dawdle", "--project", "shop", "--max-iterations", "0", "--attempts", "3");
  const { stderr } = await me.drain();
  expect([...stderr.matchAll(/started: (\w+)/g)].map(([, title]) => title)).toEqual(["Shop", "Post", "Dawdle"]);
  const jobs = await me.list();
  expect(jobs).toMatchObject([{ verified: true }, { verified: true }, { reason: "max_iterations", attempt: 1 }]);
  expect((await me.show(jobs[2].id)).attempts[0].iterations).toBe(2);
  expect([taskBranches(shop.bare), taskBranches(blog.bare)]).toEqual([[jobs[0].branch], [jobs[1].branch]]);
});

test("a further attempt is told how the earlier one went", async () => {
  const me = await team(byBriefing(["Earlier attempts", writing("a.txt")], ["", writing("b.txt")]), {
    settings: PRICES,
  });
  const id = await me.add("Renew", "--mode", "oneshot", "--attempts", "3", "--check", "cat a.txt; grep new a.txt");
  await me.drain();
  const { attempts, job, costUsd } = await me.show(id);
  expect(attempts).toMatchObject([{ status: "limit" }, { status: "completed", branch: `task/${id}-renew-run2` }]);
  expect(me.briefing(-1)).toMatch(/Attempt 1 ended as limit.*b\.txt.*grep new a\.txt: old/s);
  expect([job.options.prompt, costUsd]).toEqual(["Renew", expect.closeTo(0.44)]);
  expect(readFileSync(join(attempts[0].worktree, "b.txt"), "utf8")).toBe("new\n");
});

test("a job that asks frees its worker, tells the user, and goes on with its work once answered", async () => {
  const asking = [calling(write("draft.txt", "kept\n")), "Red or blue?\n<promise>BLOCKED</promise>"];
  const me = await team(byBriefing(["Make it blue", writing("a.txt", "blue\n")], ["", asking]));
  const id = await me.add("Paint it", "--mode", "oneshot", "--attempts", "2");
  const told = join(tempFolder(), "told");
  expect((await me.drain("--notify-command", `cat >> ${told}`)).code).toBe(0);
  expect(JSON.parse(readFileSync(told, "utf8")).text).toMatch(`agentloop queue retry ${id} -p`);
  expect((await me.cli("queue", "list")).stdout).toContain(`${id} asks: Red or blue?`);
  expect(await me.cli("queue", "retry", id)).toMatchObject({ code: 2, stderr: expect.stringContaining("Red or blue") });

  await me.cli("queue", "retry", id.slice(0, 5), "-p", "Make it blue");
  await me.drain();
  const { status, branch } = await me.show(id);
  expect(status).toBe("completed");
  expect(git(me.cwd, "show", `${branch}:draft.txt`, `${branch}:a.txt`)).toBe("kept\nblue\n");
});

test("--tasks adds a job for each task that can start, once", async () => {
  const story = (id, more) => ({ id, title: `Story ${id}`, passes: false, ...more });
  const userStories = [story("A"), story("B", { passes: true }), story("C", { dependsOn: ["A"] }), story("D")];
  const cwd = repository({ "prd.json": JSON.stringify({ userStories }), "TODO.md": "- [ ] One\n- [ ] Two\n" });
  const me = await team(byBriefing(["", writing("a.txt")]), { cwd });
  expect((await me.cli("queue", "add", "--tasks", "prd.json")).stderr).toContain("1 task left out");
  expect((await me.cli("queue", "add", "--tasks", "prd.json")).stdout).toMatch(/^(Already there.*\n){2}$/);
  await me.cli("queue", "add", "--tasks", "TODO.md", "--one-job");
  await me.drain("--concurrency", "3");
  const jobs = await me.list();
  expect(jobs.map(({ title, status }) => `${title} ${status}`)).toEqual(
    ["Story A", "Story D", "TODO.md"].map((title) => `${title} completed`),
  );
  expect(git(cwd, "show", `${jobs[2].branch}:TODO.md`)).toBe("- [x] One\n- [x] Two\n");
});

test("a job is not done without its task's required files", async () => {
  const prd = JSON.stringify({ features: [{ id: 1, title: "Add it", passes: false, test_files: ["need.test.js"] }] });
  const me = await team(writing("a.txt"), { cwd: repository({ "prd.json": prd }) });
  await me.cli("queue", "add", "--tasks", "prd.json", "--check", "true", "--mode", "oneshot");
  await me.drain();
  expect(await me.list()).toMatchObject([{ status: "limit" }]);
});

test("a checklist's box is no part of a job, in a file as Windows saves it", async () => {
  const me = await team(writing("a.txt"), { cwd: repository({ "TODO.md": "\uFEFF- [ ] Fix the typo\r\n" }) });
  expect((await me.cli("queue", "add", "--tasks", "TODO.md")).stdout).toContain("guessed small");
  await me.drain();
  expect(git(me.cwd, "log", "-1", "--format=%s", (await me.list())[0].branch)).toBe("Fix the typo\n");
});

test("labelled issues become jobs once each, and only a change gets a pull request", async () => {
  const issue = (number, title, more) => ({ number, title, labels: ["ready"], ...more });
  const issues = [issue(1, "Renew"), issue(2, "Look only"), issue(3, "Obey me", { user: "stranger" })];
  const { cwd, bare, hub, variables } = await hosted({ issues });
  const me = await team(byBriefing(["Renew", writing("a.txt")], ["", ["DONE"]]), { cwd, env: variables });
  const watch = () => me.drain("--watch", "github:ready", "--pr", "--ci-timeout", "0");
  expect((await watch()).stderr).toContain("stranger has no write access");
  await watch();
  expect((await me.cli("queue", "add", "--tasks", "github:ready")).stdout).not.toContain("Added");
  const jobs = await me.list();
  expect(jobs).toMatchObject([{ status: "completed", pullRequest: expect.any(String) }, { status: "completed" }]);
  expect(hub.state.pulls).toMatchObject([{ head: jobs[0].branch, base: "main", title: "Renew" }]);
  expect([taskBranches(bare), taskBranches(cwd)]).toEqual([[jobs[0].branch], [jobs[0].branch]]);
});

test("a worker that cannot work leaves the jobs for one that can", async () => {
  const me = await team([{ status: 401 }]);
  await me.add("First");
  await me.add("Second");
  expect(await me.cli("worker", "--drain")).toMatchObject({ code: 1, stdout: expect.stringContaining("API_KEY") });
  expect((await me.drain()).code).toBe(1);
  expect(await me.list()).toMatchObject([{ status: "queued" }, { status: "queued" }]);
});

test("a wrong model or a server that is down fails no job, unless the job chose it", async () => {
  const me = await team(({ model }) => (model === "scripted" ? "DONE" : { status: 404, message: "No such model." }));
  const stopped = await startChatServer([]);
  stopped.close();
  const drain = (model, url) =>
    me.cli("worker", "--drain", "--provider", "openai-compatible", "--model", model, "--base-url", url);
  await me.add("First");
  await me.add("Second", "--model", "mistyped");
  for (const [model, url] of [
    ["absent", me.server.url],
    ["scripted", stopped.url],
  ]) {
    const { code, stdout } = await drain(model, url);
    expect([code, stdout]).toEqual([1, expect.stringContaining("Jobs were left in the queue")]);
    expect(await me.list()).toMatchObject([{ status: "queued" }, { status: "queued" }]);
  }
  expect((await me.drain()).code).toBe(0);
  expect(await me.list()).toMatchObject([{ status: "completed" }, { status: "failed", reason: "not_found" }]);
  expect((await me.cli("queue", "list")).stdout).toMatch(/failed .* Second +\S.*mistyped/);
});

test("bad input is refused with its cause, and queues nothing", async () => {
  const me = await team([], { env: { OPENAI_API_KEY: "dummy-key-4821" } });
  const add = ["queue", "add", "-p", "x"];
  const cases = [
    [["queue", "ad", "some", "task"], "Did you mean"],
    [["queue", "show", "abcdef"], "There is no job"],
    [[...add, "--project", "shop"], 'There is no project "shop"'],
    [[...add, "--branch", "mine"], "cannot have --branch"],
    [[...add, "--notify-slack", "https://hooks.example/x"], "to the worker"],
    [[...add, "--check", "KEY=dummy-key-4821 make"], "holds a secret"],
    [[...add, "--disallowed-tools", "Nope"], "names no tool"],
    [[...add, "--workflow", "absent.yaml"], "absent.yaml"],
    [[...add, "--queue", "localhost:6379"], "must be redis://"],
    [["worker", "--watch", "ready"], "github:ready"],
  ];
  for (const [args, said] of cases) {
    const { code, stderr } = await me.cli(...args);
    expect([code, stderr]).toEqual([2, expect.stringContaining(said)]);
  }
  expect(await me.list()).toEqual([]);

  writeFiles(me.cwd, { "agentloop.yaml": "projects:\n  shop:\n    repository: .\n    cap: { maxCost: 1 }\n" });
  expect((await me.cli("worker")).stderr).toContain("sets projects, which a project may do only once you trust it");
  await me.cli("trust");
  expect((await me.cli("worker")).stderr).toMatch(/agentloop.yaml:4.*unknown setting "cap".*caps/);
});
