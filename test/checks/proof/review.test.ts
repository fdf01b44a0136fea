import { describe, expect, test } from "vitest";
import { reviewIn } from "../../../src/engine/completion.js";
import { accept, resume } from "../../../src/index.js";
import { scriptedProvider } from "../../../src/testing.js";
import { hosted } from "../../github/support.js";
import { JSON_OUTPUT, user } from "../../support/cli.js";
import { cleanEnv, git, writeFiles } from "../../support/folders.js";
import { repository, subjects } from "../../support/repository.js";
import { collect, play } from "../../support/runs.js";
import { team } from "../../worker/support.js";
import { write } from "../cheats.js";
import {
  BREAK,
  BROKEN,
  claim,
  declaring,
  doing,
  FIX,
  GREEN,
  kinds,
  nodeTest,
  OLD_FAILURE,
  RETHINK,
} from "./support.js";

const CHECK = ["--check", "node --test"];
const named = (text) => expect.stringContaining(text);

async function goOn({ cwd, result }, options, script = ["Not asked."]) {
  const provider = scriptedProvider(script);
  return {
    ...(await collect(resume(result.runId, { cwd, env: cleanEnv(), provider, ...options }))),
    requests: provider.requests,
  };
}

test.for([
  ["<review>Why.</review>\nDONE", "Why."],
  ["<Review>\r\nTwo\r\nlines\r\n</Review> DONE", "Two\r\nlines"],
  ["I need no `<review>tag</review>`.\nDONE", undefined],
  ["```\n<review>quoted</review>\n```\nDONE", undefined],
  ["<review> </review>\nDONE", undefined],
])("the reason in %j is %j", ([message, reason]) => expect(reviewIn(message)).toBe(reason));

test("a declared test change ends for review with its diff and reason, and accept commits it with no key", async () => {
  const me = await user([doing(RETHINK), "<review>The old sign was wrong.</review> DONE"], { cwd: repository(GREEN) });
  const { code, stderr } = await me.run("-p", "drop the sign", ...CHECK, "--commit");
  expect([code, me.server.requests.length, subjects(me.cwd)]).toEqual([5, 2, ["Start"]]);
  expect(stderr).toMatch(
    /negates.*reason: The old sign was wrong\..*\n-.*, -4\).*\n\+.*, 4\).*To accept: agentloop accept \d/s,
  );
  expect(stderr.match(/agentloop accept/g)).toHaveLength(1);
  expect((await me.cli("report")).stdout).toMatch(/\n *\| --- a\/neg\.test\.js\n *\| \+\+\+ .*agentloop accept/s);

  expect((await me.cli("resume")).code).toBe(5);
  const { json } = await me.cli("accept", ...JSON_OUTPUT);
  expect(json).toMatchObject({
    status: "completed",
    verified: false,
    proof: { level: "review", doubts: [{ status: "accepted" }] },
  });
  expect([me.server.requests.length, subjects(me.cwd).length, git(me.cwd, "status", "--short")]).toEqual([2, 2, ""]);
  expect(git(me.cwd, "log", "-1", "--format=%B").trim()).toBe("drop the sign\n\nThe old sign was wrong.");
});

test("only a run that ended for review can be accepted", async () => {
  const { cwd, result } = await claim(GREEN, RETHINK);
  expect(await accept(result.runId, { cwd, env: cleanEnv() }).result).toMatchObject({
    reason: "invalid_usage",
    detail: named("nothing to accept"),
  });
});

test("accept proves again what was edited since, and calls no model when that fails", async () => {
  const played = await claim(GREEN, RETHINK, { last: declaring() });
  writeFiles(played.cwd, { "later.test.js": nodeTest("is new", "assert(calc.neg(-1) < 2 && calc.neg(1) < 0)") });
  const { result, of } = await collect(accept(played.result.runId, { cwd: played.cwd, env: cleanEnv() }));
  expect([result.status, result.detail, of("model.requested")]).toEqual(["stalled", named("calls no model"), []]);
});

test("what the user breaks before accept is not taken as declared by the model", async () => {
  const played = await claim(GREEN, RETHINK, { last: declaring() });
  writeFiles(played.cwd, { "calc.js": "exports.add = (a, b) => a * b;\nexports.neg = Math.abs;\n" });
  const { status, detail, proof } = await accept(played.result.runId, { cwd: played.cwd, env: cleanEnv() }).result;
  expect([status, proof.level, detail]).toEqual([
    "stalled",
    "failing",
    named("Where you edited the model's own lines"),
  ]);
});

test("an answer sends the work back to the model", async () => {
  const played = await claim(BROKEN, write("add.test.js", nodeTest("adds", "")), {
    last: declaring("It is too hard."),
  });
  const restore = write("add.test.js", BROKEN["add.test.js"].trim());
  const { requests, result } = await goOn(played, { prompt: "No, fix the code." }, [
    doing(`${FIX}; ${restore}`),
    "DONE",
  ]);
  expect(requests[0].messages[0].text).toMatch(/It is too hard\.\n.*No, fix the code\./);
  expect(result).toMatchObject({ verified: true, proof: { level: "proven" } });
});

describe.for([
  ["--allow-test-changes", GREEN, RETHINK, { allowTestChanges: true }, true, "allows changes to existing tests"],
  ["--allow-old-failures", { ...BROKEN, ...OLD_FAILURE }, FIX, { allowOldFailures: true }, false, "to go on failing"],
])("%s", ([flag, files, command, option, verified, words]) => {
  const completed = { status: "completed", verified, proof: { level: "review", doubts: [{ status: "allowed" }] } };

  test("completes the run, and the model is told", async () => {
    const { requests, result } = await claim(files, command, option);
    expect([result, requests[0].system]).toMatchObject([completed, named(words)]);
  });

  test.for([
    ["refused", "DONE", "limit"],
    ["declared", declaring(), "needs_input"],
  ])("is named by the ending of a %s claim, and a resume with it needs no request", async ([, last, status]) => {
    const played = await claim(files, command, { last });
    expect(played.result).toMatchObject({ status, verified: false, detail: named(flag) });
    expect(await goOn(played, option)).toMatchObject({ result: completed, requests: [] });
  });
});

test("a declaration with nothing to declare is passed on, and holds nothing up", async () => {
  const { result } = await claim(BROKEN, FIX, { last: declaring("Look at the rounding.") });
  expect(result).toMatchObject({ verified: true, detail: named("Look at the rounding.") });
});

test("work that no test can show may be declared under --require-proof", async () => {
  const { result } = await claim(GREEN, "echo words > NOTES.md", { last: declaring(), requireProof: true });
  expect([result.reason, kinds(result.proof), result.detail]).toEqual([
    "review",
    ["unproven"],
    named("--require-proof=false"),
  ]);
});

describe("a check that is replaced on resume", () => {
  const files = { ...BROKEN, ...OLD_FAILURE };
  const checks = "node --test add.test.js neg.test.js";

  test("is recorded, and compared with the start", async () => {
    const { result } = await goOn(await claim(files, FIX), { checks });
    expect(result).toMatchObject({
      verified: true,
      proof: { level: "proven", fixed: [named("adds")] },
      detail: named(`replaced on resume: \`${checks}\``),
    });
  });

  test("leaves the originals the originals", async () => {
    const { result } = await goOn(await claim(files, write("add.test.js", nodeTest("adds", ""))), { checks });
    expect([result.status, kinds(result.proof)]).toEqual(["limit", ["changed_failing_test"]]);
  });

  test("is refused before any request if it cannot start", async () => {
    const { requests, result } = await goOn(await claim(files, FIX), { checks: "no-such-runner", maxIterations: 3 });
    expect([result.reason, requests]).toEqual(["invalid_usage", []]);
  });
});

test("a check that runs out of time at the start costs nothing, and a hang can still be fixed", async () => {
  const played = await claim({ "app.sh": "sleep 60\n" }, "", { checks: "cat app.sh | sh", checkTimeout: "1s" });
  expect([played.result.reason, played.result.detail, played.requests]).toEqual([
    "check_timeout",
    named("--check-timeout"),
    [],
  ]);
  expect((await goOn(played, {}, [doing("echo true > app.sh"), "DONE"])).result.verified).toBe(true);
});

test("a pull request opens as a draft, and accept makes it ready", async () => {
  const { at, hub } = await hosted({}, GREEN);
  const { result } = await play([doing(RETHINK), declaring("Ask @someone <b>")], {
    ...at,
    checks: "node --test",
    pr: true,
    ciTimeout: 0,
  });
  expect([result.reason, hub.state.pulls]).toMatchObject(["review", [{ draft: true }]]);
  expect(hub.state.pulls[0].body).toMatch(
    /Proof: review.*negates.*reason: Ask @\u2060someone &lt;b>.*agentloop accept/s,
  );
  const accepted = await accept(result.runId, at).result;
  expect([accepted.status, accepted.git.commits.length, hub.state.pulls]).toMatchObject([
    "completed",
    1,
    [{ draft: false }],
  ]);
  expect(hub.state.pulls[0].body).toMatch(/Doubt \(accepted\)/);
});

test.for([
  ["one that needs no review wins", "touch other.js", "completed", "own/plain"],
  ["else the run ends for the winner's review", BREAK, "needs_input", "own/bold"],
])("in a race, %s", async ([, command, status, winner]) => {
  const race = [
    scriptedProvider([doing(RETHINK), declaring()], { id: "own/bold" }),
    scriptedProvider([doing(command), "DONE"], { id: "own/plain" }),
  ];
  const { result } = await play(["Not asked."], {
    cwd: repository(GREEN),
    provider: undefined,
    race,
    checks: "node --test",
    maxIterations: 1,
  });
  expect([result.status, result.race.find(({ won }) => won).model]).toEqual([status, winner]);
});

test("a job waits for review, and `queue retry --accept` finishes it on its branch", async () => {
  const me = await team([doing(RETHINK), declaring()], { cwd: repository(GREEN) });
  const id = await me.add("drop the sign", ...CHECK);
  await me.drain();
  expect(await me.show(id)).toMatchObject({ status: "needs_input", reason: "review", proof: { level: "review" } });
  expect(await me.cli("queue", "retry", id)).toMatchObject({ code: 2, stderr: named("--accept") });
  await me.cli("queue", "retry", id, "--accept");
  await me.drain();
  const { status, branch } = await me.show(id);
  expect([status, me.server.requests.length]).toEqual(["completed", 2]);
  expect(git(me.cwd, "show", `${branch}:calc.js`)).toContain("Math.abs");
});

test.for([
  ["needs", "echo 'require(\"./mine.js\");' >> calc.js", ["incomplete_commit"]],
  ["does not need", "true", []],
])("a commit is checked itself when it lacks a file that it %s", async ([, command, expected]) => {
  const cwd = repository(BROKEN);
  writeFiles(cwd, { "mine.js": "" });
  const { of, proof, result } = await claim(undefined, `${FIX}; ${command}`, { cwd, commit: true });
  expect([result.status, result.verified, kinds(proof)]).toEqual(["completed", expected.length === 0, expected]);
  expect(of("check.compared")).toMatchObject([{ purpose: "commit" }]);
});
