import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { findDroppedTests } from "../../src/checks/proof/merged-tests.js";
import { resume } from "../../src/index.js";
import { scriptedProvider } from "../../src/testing.js";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { git, tempFolder, writeFiles } from "../support/folders.js";
import { calling, shell, write } from "../support/process.mjs";
import { play } from "../support/runs.js";
import { byBriefing, editing, hosted, subjects } from "./support.js";

const BRANCH = "agentloop/fix-the-tests";
const MERGED = `Merge branch 'main' into ${BRANCH}`;
const UNWATCHED = { pr: true, ciTimeout: 0 };
const OURS = editing("a.txt", "ours\n", "Renew a");
const RESOLVE = editing("a.txt", "ours\ntheirs\n", "Resolve");
const RESOLVING = byBriefing(["These files conflict", RESOLVE], ["", OURS]);
const goOn = ({ result }, at, script = ["DONE"]) =>
  resume(result.runId, { ...at, provider: scriptedProvider(script) }).result;
const pushed = (bare, path) => git(bare, "show", `${BRANCH}:${path}`);
const holdsMain = (bare) => git(bare, "rev-list", "--count", `${BRANCH}..main`) === "0\n";

/** A colleague's commit. Null deletes a file. */
function moveMain(bare, files) {
  const clone = tempFolder();
  git(clone, "clone", "--quiet", bare, ".");
  for (const [path, content] of Object.entries(files))
    content === null ? rmSync(join(clone, path)) : writeFiles(clone, { [path]: content });
  git(clone, "add", "--all");
  git(clone, "commit", "--quiet", "--message=Theirs");
  git(clone, "push", "--quiet", "origin", "main");
}

async function conflicting(theirs = {}, files = {}, state = {}) {
  const site = await hosted(state, { "a.txt": "old\n", ...files });
  git(site.bare, "config", "receive.denyNonFastForwards", "true");
  moveMain(site.bare, { "a.txt": "theirs\n", ...theirs });
  return site;
}

test("the base's tests hold the model and are not blamed on it, and no marker gets through", async () => {
  const suite = (...words) =>
    `const text = require("fs").readFileSync("a.txt", "utf8");\n${words.map((word) => `require("node:test")("has ${word}", () => require("assert").match(text, /${word}/));\n`).join("")}`;
  const { at, bare, cwd, hub } = await conflicting(
    { "a.test.js": suite("theirs"), "rules.txt": "new\n", "gone.test.js": null },
    { "a.test.js": suite(), "rules.txt": "old\n", "gone.test.js": 'require("node:test")("goes", () => {});' },
  );
  const turns = [
    [write("a.txt", "ours\n"), write("a.test.js", suite("ours"))],
    [write("a.txt", "ours\ntheirs\n"), write("a.test.js", suite("ours"))],
    [write("a.txt", "ours\n=======\ntheirs\n"), write("a.test.js", suite("ours", "theirs"))],
    [write("a.txt", "ours\ntheirs\n")],
  ];
  const script = turns.flatMap((calls) => [calling(...calls), "<commit>Renew a</commit>\nDONE"]);
  const { result, briefings } = await play(script, {
    ...at,
    ...UNWATCHED,
    checks: "node --test",
    protect: "rules.txt",
  });

  expect([result.status, result.verified, result.changedTests], result.detail).toEqual([
    "completed",
    true,
    ["a.test.js"],
  ]);
  expect(result.proof).toMatchObject({ level: "proven", doubts: [] });
  expect(briefings[1]).toMatch(/its base, the branch main[\s\S]*- a.test.js\n- a.txt/);
  expect(briefings[2]).toContain("one side of the merge added: a.test.js > has theirs");
  expect(briefings[3]).toMatch(/These files conflict.*\n\n- a.txt\n/);
  expect([pushed(bare, "a.txt"), pushed(bare, "rules.txt"), holdsMain(bare)]).toEqual([
    "ours\ntheirs\n",
    "new\n",
    true,
  ]);
  expect(git(bare, "log", "--first-parent", "--format=%s", BRANCH)).toBe(`${MERGED}\nRenew a\nStart\n`);
  expect([git(cwd, "status", "--short"), existsSync(join(cwd, ".git/MERGE_HEAD"))]).toEqual(["", false]);
  expect(result.detail + hub.state.pulls[0].body).not.toMatch(/You edited|overwr|put back|unfinished/);
});

test("a conflict that arises while CI runs is merged, though GitHub's answers lag", async () => {
  const { at, bare, hub } = await hosted();
  let hasMoved = false;
  hub.state.mergeable = () => (hasMoved ? false : null);
  hub.state.ci = (commit) => {
    if (!hasMoved) moveMain(bare, { "a.txt": "theirs\n" });
    hasMoved = true;
    return [{ name: "test", conclusion: subjects(bare, commit)[0] === MERGED ? "success" : undefined }];
  };
  const { result, of } = await play(RESOLVING, { ...at, pr: true, worktree: true });
  expect([result.status, result.git.worktree, holdsMain(bare)], result.detail).toEqual(["completed", undefined, true]);
  expect(of("notice").map(({ text }) => text)).toContain(
    `CI passed on ${result.git.commits[1].commit.slice(0, 7)}: 1 check.`,
  );
});

test("a merge that is clean here needs no model, and a base that keeps moving is merged three times", async () => {
  const { at, bare, hub } = await conflicting({}, { ".gitattributes": "a.txt merge=union\n" });
  let moves = 0;
  hub.state.after = ({ method }) => void (method === "PATCH" && moveMain(bare, { "a.txt": `theirs ${++moves}\n` }));
  const played = await play(OURS, { ...at, ...UNWATCHED });
  expect(played.result).toMatchObject({ status: "needs_input", iterations: 1, text: expect.stringMatching("3 times") });
  hub.state.after = undefined;
  const result = await goOn(played, at);
  expect([result.status, result.iterations, holdsMain(bare)]).toEqual(["completed", 1, true]);
});

test("what a clean merge breaks goes to the model, after a list too", async () => {
  const issues = [{ number: 1, title: "Renew", labels: ["ready"] }];
  const files = { ".gitattributes": "a.txt merge=union\n" };
  const { at, bare } = await conflicting({}, files, { issues });
  const script = byBriefing(["its base, the branch main", editing("a.txt", "both\n", "Join")], ["", OURS]);
  const checks = "test $(wc -l < a.txt) = 1";
  const { result } = await play(script, { ...at, ...UNWATCHED, tasks: "github:ready", branch: BRANCH, checks });
  expect([result.status, pushed(bare, "a.txt"), holdsMain(bare)], result.detail).toEqual(["completed", "both\n", true]);
});

test("uncommitted work is never overwritten, and what the model gives up on is left as git would leave it", async () => {
  const theirs = { "b.txt": null, "c.txt": "theirs\n", "ignored.txt": "theirs\n" };
  const { at, bare, cwd } = await conflicting(theirs, { "b.txt": "old\n", "c.txt": "old\n", "d.txt": "old\n" });
  writeFiles(cwd, {
    "c.txt": "mine\n",
    "d.txt": "staged\n",
    "ignored.txt": "mine\n",
    ".git/info/exclude": "ignored.txt",
  });
  git(cwd, "add", "d.txt");
  const played = await play([calling(write("a.txt", "ours\n"), write("b.txt", "ours\n")), "DONE"], {
    ...at,
    ...UNWATCHED,
  });
  expect(played.result).toMatchObject({
    status: "needs_input",
    text: expect.stringMatching("work in c.txt.*ignored.txt"),
  });
  expect(["a.txt", "c.txt", "ignored.txt"].map(played.text)).toEqual(["ours\n", "mine\n", "mine\n"]);

  git(cwd, "restore", "c.txt");
  rmSync(join(cwd, "ignored.txt"));
  expect(await goOn(played, at, ["They disagree.\n<promise>BLOCKED</promise>"])).toMatchObject({
    status: "needs_input",
    detail: expect.stringContaining("The merge of main is unfinished, with conflicts open in a.txt"),
  });
  expect(played.text("a.txt")).toBe("<<<<<<< yours\nours\n=======\ntheirs\n>>>>>>> merged\n");
  expect(git(cwd, "status", "--short")).toMatch(/^UU a.txt\nUD b.txt\n[\s\S]*\?\? b.txt.theirs\n$/);

  writeFiles(cwd, { "a.txt": "by hand\n" });
  rmSync(join(cwd, "b.txt.theirs"));
  const { status, detail } = await goOn(played, at);
  expect([status, pushed(bare, "a.txt"), holdsMain(bare)], detail).toEqual(["completed", "by hand\n", true]);
  expect([pushed(bare, "d.txt"), git(cwd, "status", "--short")]).toEqual(["old\n", "M  d.txt\n"]);
  expect(detail).toContain("kept only the branch's side of b.txt.");
  expect(detail).not.toContain("unfinished");
});

test("a conflict in a protected file is left to a person, with no file touched", async () => {
  const { at, cwd } = await conflicting();
  writeFiles(cwd, { "a.txt": "mine\n" });
  git(cwd, "commit", "--quiet", "--all", "--message=Mine");
  const { result } = await play(editing("b.txt", "new\n", "Add b"), { ...at, ...UNWATCHED, protect: "a.txt" });
  expect(result).toMatchObject({ status: "needs_input", text: expect.stringMatching("edit a.txt. Run `git merge") });
  expect(git(cwd, "status", "--short")).toBe("");
});

test("a shallow clone is deepened, and a merge that the model commits with markers is not pushed", async () => {
  const { at, bare, cwd } = await conflicting();
  git(cwd, "switch", "--quiet", "--create", BRANCH);
  git(cwd, "commit", "--quiet", "--allow-empty", "--message=Topic");
  git(cwd, "push", "--quiet", "origin", BRANCH);
  git(cwd, "branch", "--quiet", "-D", "main");
  git(cwd, "fetch", "--quiet", "--depth=1", "origin");
  const script = [...OURS, calling(shell("git add a.txt && git commit --no-edit")), "DONE", ...RESOLVE];
  const { result } = await play(script, { ...at, ...UNWATCHED });
  expect([result.status, pushed(bare, "a.txt"), holdsMain(bare)], result.detail).toEqual([
    "completed",
    "ours\ntheirs\n",
    true,
  ]);
});

test("killed while the base's files are written, then out of budget, it resumes to one merge", async () => {
  const attributes = { ".gitattributes": "*.up filter=upper\n" };
  const { bare, cwd, hub, variables } = await conflicting({ "b.up": "theirs\n", "rules.txt": "new\n" }, attributes);
  // The filter holds the merge up, half written, until the test lets it go.
  git(
    cwd,
    "config",
    "filter.upper.smudge",
    "touch .git/held; while test -f .git/hold; do sleep 0.05; done; tr a-z A-Z",
  );
  git(cwd, "config", "filter.upper.clean", "tr A-Z a-z");
  writeFileSync(join(cwd, ".git/hold"), "");
  let model = byBriefing(["These files conflict", ["Still working."]], ["", OURS]);
  const { cli, startRun } = await user((request) => model(request), { cwd, env: variables });
  const flags = ["--pr", "--ci-timeout", "0", "--protect", "rules.txt", "--max-iterations", "1"];
  const first = startRun("-p", "fix the tests", ...flags);
  await expect.poll(() => existsSync(join(cwd, ".git/held")), { timeout: 50_000 }).toBe(true);
  first.child.kill("SIGKILL");
  await first.ended;
  rmSync(join(cwd, ".git/hold"));

  const second = await cli("resume", ...JSON_OUTPUT);
  expect(second.json).toMatchObject({ status: "limit", detail: expect.stringContaining("conflicts open in a.txt") });
  expect(second.json.detail).not.toMatch(/deleted by the run|you had edited/);
  model = RESOLVING;
  const third = await cli("resume", "--max-iterations", "3", ...JSON_OUTPUT);
  expect(third.json, third.stderr).toMatchObject({ status: "completed" });
  expect(git(bare, "log", "--first-parent", "--format=%s", BRANCH)).toBe(`${MERGED}\nRenew a\nStart\n`);
  expect(["b.up", "rules.txt"].map((path) => pushed(bare, path))).toEqual(["theirs\n", "new\n"]);
  expect([readFileSync(join(cwd, "b.up"), "utf8"), git(cwd, "status", "--short"), hub.state.pulls.length]).toEqual([
    "THEIRS\n",
    "",
    1,
  ]);
});

const ranTests = (...ids) => ({ command: "t", passed: true, tests: ids.map((id) => ({ id, outcome: "passed" })) });
const counted = (passed) => ({ command: "t", passed: true, counts: { passed, failed: 0, skipped: 0 } });

test.for([
  [
    "the branch's new test is missed",
    [["a"], ["a", "b"], ["a", "c"], ["a", "c"]].map((ids) => ranTests(...ids)),
    ["b"],
  ],
  ["a test that the base removed is not", [["a"], ["a", "b"], ["c"], ["b", "c"]].map((ids) => ranTests(...ids)), []],
  ["nor is one that follows a rename", [["a"], ["a", "b"], ["A"], ["A", "B"]].map((ids) => ranTests(...ids)), []],
  ["too few tests are missed by their count", [1, 2, 2, 2].map(counted), ["t"]],
  ["enough of them are not", [1, 2, 2, 3].map(counted), []],
])("after a merge, %s", ([, [parted, branch, base, final], missed]) => {
  expect(findDroppedTests({ parted, branch, base, final }).flatMap(({ about }) => about)).toEqual(missed);
});
