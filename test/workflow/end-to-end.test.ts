import { cpSync } from "node:fs";
import { expect, test } from "vitest";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { tempFolder } from "../support/folders.js";
import { shell, write } from "../support/process.mjs";

/** One iteration: its calls, then its last message. */
const turn = (reply, ...calls) => ({ reply, calls });
const give = (event, payload = `because of ${event}`) => turn("", { name: "hand_over", input: { event, payload } });
const build = (content) => turn("DONE", write("out.txt", content));
const CHECK = ["--check", "grep -q good out.txt"];
const GOAL = ["-p", "make out.txt good", ...CHECK];

/** Each story lists, in order, the words that the step's prompt must hold and what the model then does. */
const STORIES = {
  "build-review": [
    GOAL,
    ["You are the builder", build("good")],
    ["You are the reviewer", give("review.rejected", "no newline")],
    ["no newline", build("good\n")],
    ["You are the reviewer", give("review.approved")],
  ],
  tdd: [
    GOAL,
    ["next failing test", give("test.written")],
    ["A test fails", give("test.passing")],
    ["the checks fail", turn("", write("out.txt", "good"), ...give("test.passing").calls)],
    ["Tidy the code", turn("DONE")],
    ["You are the reviewer", give("review.rejected")],
    ["next failing test", give("test.needless")],
    ["You are the reviewer", give("review.approved")],
  ],
  spec: [
    GOAL,
    ["You write the spec", turn("DONE")],
    ["missing: agentloop-spec.md", turn("DONE", write("agentloop-spec.md", "vague"))],
    ["You are the critic", give("spec.rejected")],
    ["You write the spec", turn("DONE", write("agentloop-spec.md", "exact"))],
    ["You are the critic", give("spec.approved")],
    ["You are the builder", build("good")],
    ["You verify the work", give("verify.passed")],
  ],
  ship: [
    GOAL,
    ["You write the spec", turn("DONE", write("agentloop-spec.md", "exact"))],
    ["You plan the work", turn("DONE", write("agentloop-plan.md", "- [ ] First part\n"))],
    ["First part", build("good")],
    ["You verify the work", give("verify.passed")],
    ["You are the reviewer", give("review.rejected", "half is missing")],
    ["half is missing", turn("DONE", shell("echo '- [ ] Second part' >> agentloop-plan.md"))],
    ["Second part", build("good, whole")],
    ["You verify the work", give("verify.passed")],
    ["You are the reviewer", give("review.approved")],
  ],
  mob: [
    GOAL,
    ["You are the navigator", give("goal.met")],
    ["You are the reviewer", give("review.rejected")],
    ["You are the driver", turn("", write("out.txt", "good"), ...give("code.written").calls)],
    ["You are the observer", give("notes.ready")],
    ["You are the navigator", give("goal.met")],
    ["You are the reviewer", give("review.approved")],
  ],
  adversarial: [
    GOAL,
    ["You are the builder", build("good")],
    ["Try to break", give("flaw.found", "empty input")],
    ["empty input", build("good, even when empty")],
    ["Try to break", give("attack.withstood")],
  ],
  debug: [
    GOAL,
    ["Observe the fault", give("fault.observed")],
    ["most likely cause", give("hypothesis.ready")],
    ["Run the experiment", give("hypothesis.refuted")],
    ["most likely cause", give("hypothesis.ready")],
    ["Run the experiment", give("hypothesis.confirmed")],
    ["handed a fault", build("good")],
    ["You are the reviewer", give("review.approved")],
  ],
  "gap-analysis": [
    ["--check", "grep -q second agentloop-gaps.md"],
    ["Find where the code differs", turn("DONE", write("agentloop-gaps.md", "first"))],
    ["You review the report", give("review.rejected")],
    ["Find where the code differs", turn("DONE", write("agentloop-gaps.md", "first, second"))],
    ["You review the report", give("review.approved")],
  ],
  assist: [
    GOAL,
    ["Prepare the work", give("brief.ready")],
    ["You are the builder", build("bad")],
    ["The check `grep -q good out.txt` fails", build("good")],
    ["You are the reviewer", give("review.approved")],
  ],
  experiment: [
    ["--var", "measure=cat ms.txt", "--var", "tries=2", "--check", "test $(cat ms.txt) -le 50"],
    ["The figure is 50.", give("idea.ready")],
    ["Make the one change", turn("DONE", write("ms.txt", "40"))],
    ["from 50 to 40", give("idea.ready")],
    ["Make the one change", turn("DONE", write("ms.txt", "45"))],
  ],
  "rings/greeting.rings.toml": [
    ["--check", "grep -q Ada greeting.txt"],
    ["run 1 of 2 in cycle 1", turn("PUBLISH_IT", write("greeting.txt", "Hi"))],
    ["run 2 of 2 in cycle 1", turn("Nothing to add.")],
    ["As the editor", turn("It has no name.")],
    ["run 1 of 2 in cycle 2", turn("Named.", write("greeting.txt", "Hi Ada"))],
    ["run 2 of 2 in cycle 2", turn("Nothing to add.")],
    ["As the editor", turn("PUBLISH_IT")],
  ],
  "brr/.brr/workflows/greeting.yaml": [
    ["--check", "grep -q Hello greeting.txt"],
    ["with {{name}}", turn("Written.", write("greeting.txt", "Helo"), shell("touch .brr-complete"))],
    ["Proofread", turn("Wrong.", write(".brr-cycle", "one l is missing"))],
    ["one l is missing", turn("Written.", write("greeting.txt", "Hello"), write(".brr-complete", ""))],
    ["Proofread", turn("Fine.", write(".brr-complete", ""))],
  ],
  "hats/ralph.yml": [
    ["--check", "grep -q Hello greeting.txt"],
    ["Your role: Writer", turn("Over.", write("greeting.txt", "Yo"), shell('ralph emit draft.ready "a short one"'))],
    ["a short one", turn('<event topic="draft.rejected">too familiar</event>')],
    ["too familiar", turn("Rewritten.", write("greeting.txt", "Hello"))],
    ["Your role: Editor", turn('<event topic="draft.approved">fine</event>')],
    ["no role takes", turn("GREETING_SENT")],
  ],
};

test.for(Object.entries(STORIES))(
  "%s goes through a rejection, a retry, a kill and a resume",
  { timeout: 120_000 },
  async ([name, [flags, ...story]]) => {
    const cwd = tempFolder({ "ms.txt": "50" });
    const [folder, ...file] = name.split("/");
    if (file.length > 0) cpSync(new URL(`fixtures/${folder}`, import.meta.url), cwd, { recursive: true });
    const briefings = [];
    let first = null;
    const script = ({ messages }) => {
      const isNew = messages.length === 2;
      if (isNew && first && briefings.length === 2) {
        first.child.kill("SIGKILL");
        first = null;
        return { hang: true };
      }
      if (isNew) briefings.push(messages[1].content);
      const { calls, reply } = story[briefings.length - 1]?.[1] ?? turn("<promise>BLOCKED</promise>");
      return isNew && calls.length > 0 ? { calls } : reply;
    };
    const { cli, server, startRun, has, text } = await user(script, { cwd });
    const prices = { "agentloop.yaml": "prices: { scripted: { input: 1, output: 1 } }" };
    cpSync(tempFolder(prices), cwd, { recursive: true });
    await cli("trust");
    first = startRun("--workflow", file.join("/") || name, ...flags);
    await first.ended;
    expect((await cli("status", ...JSON_OUTPUT)).json.status).toBe("interrupted");

    const { json: result, stderr } = await cli("resume", ...JSON_OUTPUT);

    expect(result, stderr).toMatchObject({ status: "completed", verified: true, iterations: story.length });
    expect(briefings).toEqual(story.map(([words]) => expect.stringContaining(words)));
    expect(server.rejections).toEqual([]);
    expect(result.steps.reduce((sum, { costUsd }) => sum + costUsd, 0)).toBeCloseTo(result.costUsd, 9);
    expect([".brr-complete", ".brr-cycle"].filter(has)).toEqual([]);
    expect(text("ms.txt")).toBe(name === "experiment" ? "40" : "50");
  },
);
