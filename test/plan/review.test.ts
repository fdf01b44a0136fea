import { describe, expect, test } from "vitest";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { git, writeFiles } from "../support/folders.js";
import { calling, write } from "../support/process.mjs";
import { repository, subjects } from "../support/repository.js";
import { play } from "../support/runs.js";
import { handOver, taskItem, team } from "../support/team.mjs";

function branch(files = {}) {
  const cwd = repository({ "a.txt": "old\n", ...files });
  git(cwd, "switch", "-qc", "work");
  writeFiles(cwd, { "a.txt": "nwe\n" });
  git(cwd, "commit", "-qam", "Renew a");
  return cwd;
}
const finding = (problem) =>
  handOver("review.findings", { findings: [{ file: "a.txt", line: 1, severity: "minor", problem }] });
const verdicts =
  (verdict, ...edits) =>
  (briefing) => {
    const given = [...briefing.matchAll(/^(F\d+) \(/gm)].map(([, id]) => ({ id, verdict, reason: "I looked." }));
    const payload = "<commit>Spell it right</commit>";
    return calling(...edits, ...handOver("review.handled", { verdicts: given, payload }).calls);
  };
const FIXER = "You were handed findings about";

describe("review", () => {
  test("has its reviewers' findings fixed, proven and committed, until it is clean", async () => {
    const cwd = branch({ ".agentloop/reviewers/House Style.md": "\uFEFFLook at the spelling.\r\n" });
    const script = team({
      "Look at the spelling": [finding("nwe is no word")],
      [FIXER]: verdicts("fixed", write("a.txt", "new\n")),
    });
    const { run, server } = await user(script, { cwd });
    const { json } = await run("review", "--check", "grep -q new a.txt", ...JSON_OUTPUT);
    expect(json).toMatchObject({
      verified: true,
      findings: [{ id: "F1", reviewer: "house-style", line: 1, verdict: "fixed" }],
    });
    expect(subjects(cwd)).toEqual(["Spell it right", "Renew a", "Start"]);
    expect(json.steps.filter(({ kind }) => kind === "agent").map(({ id, runs }) => `${id} ${runs}`)).toEqual([
      ...["quality", "goal", "tests", "simplicity", "docs", "house-style"].map((name) => `review.all/${name} 2`),
      "review.all-fix 1",
      "review.last 1",
    ]);
    expect(server.requests[0].messages[1].content).toContain(git(cwd, "rev-parse", "main").trim());
  });

  test("moves on after its patience, and says what was rejected", async () => {
    const script = team({ "Look for faults": finding("I dislike it"), [FIXER]: verdicts("rejected") });
    const { result } = await play(script, { cwd: branch(), workflow: "review", reviewPatience: 4 });
    expect([result.status, result.findings.map(({ verdict }) => verdict)]).toEqual([
      "completed",
      Array(4).fill("rejected"),
    ]);
  });

  test("does not take the fixer's word for a fix when no file changed", async () => {
    const script = team({ "Look for faults": [finding("wrong")], [FIXER]: verdicts("fixed") });
    const { result, told } = await play(script, { cwd: branch(), workflow: "review", maxIterations: 1 });
    expect([result.findings[0].verdict, told(-1)]).toEqual([undefined, expect.stringContaining("nothing is fixed")]);
  });

  test("takes no hand-over that skips a finding", async () => {
    const script = team({ "Look for faults": [finding("wrong")], [FIXER]: handOver("review.handled") });
    const { result, told } = await play(script, { cwd: branch(), workflow: "review", maxIterations: 1 });
    expect([result.status, told(-1)]).toEqual(["limit", expect.stringContaining("F1 (minor) a.txt:1: wrong")]);
  });

  test("asks another provider and a script for their opinion", async () => {
    const cwd = branch();
    const outside = await user(team(), { cwd });
    const script = team({ [FIXER]: verdicts("fixed", write("a.txt", "new\n")) });
    const { result, briefings } = await play(script, {
      cwd,
      workflow: "review",
      env: { ...outside.env, OPENAI_BASE_URL: outside.server.url },
      outsideModel: "openai-compatible/other",
      outsideCommand: '! git diff "$REVIEW_BASE" | grep nwe',
    });
    expect([result.status, outside.server.requests.length], result.detail).toEqual(["completed", 1]);
    expect(briefings.find((text) => text.includes(FIXER))).toContain("+nwe");
  });

  test.for([
    [{}, "nothing to review"],
    [{ base: "nowhere" }, "names no commit"],
  ])("with %j on the base itself is refused", async ([options, words]) => {
    const { result } = await play(team(), { cwd: repository(), workflow: "review", ...options });
    expect([result.reason, result.detail]).toEqual(["invalid_usage", expect.stringContaining(words)]);
  });
});

test("feature takes each task to a commit, in a worktree, and then archives the plan", {
  timeout: 120_000,
}, async () => {
  const cwd = repository({ ".agentloop/prompts/finalize.md": "Write VERSION." });
  const plan = `## Validation Commands\n\n- \`test -f a.txt\`\n\n## Tasks\n\n${taskItem("1.1", "a")}${taskItem("1.2", "b")}`;
  writeFiles(cwd, { "specs/two/tasks.md": plan, "specs/two/brief.md": "Two files.\n" });
  const script = team({
    "Check that the task in hand": [handOver("work.incomplete", { payload: "It is a stub" })],
    "You are the reviewer": [handOver("review.rejected", { payload: "It is untidy" })],
    "Update KNOWLEDGE.md": [calling(write("KNOWLEDGE.md", "Files end in a newline.\n"))],
    "finalize.md": calling(write("VERSION", "2\n")),
  });
  const options = { cwd, prompt: undefined, tasks: "specs/two/tasks.md", workflow: "feature", worktree: true };
  const { result, of } = await play(script, options);
  expect(result, result.detail).toMatchObject({ status: "completed", verified: true, git: { worktree: undefined } });
  expect(
    of("step.started")
      .flatMap(({ scope, step }) => (scope.startsWith("tasks/1/") ? step : []))
      .join(" "),
  ).toBe("implement complete implement complete review fix review docs knowledge $proof $tick $commit");
  const { branch: name } = result.git;
  expect(subjects(cwd, name)).toEqual([expect.any(String), "Make b", "Make a", "Start"]);
  expect(git(cwd, "ls-tree", "-r", "--name-only", name).match(/^[^.].*/gm)).toEqual([
    ...["KNOWLEDGE.md", "VERSION", "a.txt", "b.txt"],
    ...["specs/completed/two/brief.md", "specs/completed/two/tasks.md"],
  ]);
});
