import { readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { approves } from "../../src/workflow/approval.js";
import { serve } from "../dashboard/support.js";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { journalPath, readEvents, until } from "../support/process.mjs";
import { team } from "../support/team.mjs";
import { hasPty, terminal } from "../support/terminal.js";

const DEPLOY = "steps:\n  - id: ask\n    approval: Deploy?\n  - id: deploy\n    run: touch deployed\n";

test("only a yes with nothing added approves", () => {
  const yes = ["", " \r\n", "y", "YES", " Yes.\r\n", "yes, please", "OK, go ahead!", "Approved, thanks", "lgtm"];
  const other = ["no", "Please don't deploy this", "yes, but not on Friday", "yes?", "not ok", "yes no", "please"];
  expect([...yes, ...other, "yesterday", "yes\nwait", "...", "да нет", "ok...wait"].filter(approves)).toEqual(yes);
});

test("neither words to resume, steer or the dashboard approve, and the command that is printed does", async () => {
  const me = await user([], { files: { "w.yaml": DEPLOY } });
  const { runId } = (await me.run("--workflow", "w.yaml", ...JSON_OUTPUT)).json;
  const refused = await me.cli("resume", "-p", "Now is bad");
  expect((await me.cli("steer", "yes")).stdout).toContain("still waits");
  const answer = await (await serve(me)).post(`${runId}/resume`, "yes, but not on Friday");
  expect([refused.code, answer.status, me.has("deployed")]).toEqual([2, 400, false]);
  const command = /`agentloop (resume .*?)`/.exec(refused.stderr)[1];
  expect([(await me.cli(...command.split(" "))).code, me.has("deployed")]).toEqual([0, true]);
});

test("an approval inside a task, in a workflow that is named plan, needs a yes too", async () => {
  const steps =
    "steps:\n  - id: list\n    each:\n      - { id: accept, approval: Deploy? }\n      - { id: go, run: touch deployed }\n";
  const me = await user([], { files: { ".agentloop/workflows/mine.yaml": steps, "TODO.md": "- [ ] One\n" } });
  expect((await me.run("--workflow", "mine", "--tasks", "TODO.md")).code).toBe(5);
  writeFileSync(journalPath(me.cwd), readFileSync(journalPath(me.cwd), "utf8").replaceAll('"mine"', '"plan"'));
  expect([(await me.cli("resume", "-p", "Hold on")).code, me.has("deployed")]).toEqual([2, false]);
});

test("plan takes any answer, and goes on from its brief only on a yes", async () => {
  const ask = { calls: [{ name: "hand_over", input: { event: "questions.asked", payload: "1. Tabs?" } }] };
  const me = await user(team({ "An idea is about": ask }), { files: { "index.js": "" } });
  await me.run("-p", "add files", "--workflow", "plan", "--var", "user=present");
  for (const words of ["No, never tabs", "Don't go on: make it smaller"]) {
    expect((await me.cli("resume", "-p", words, ...JSON_OUTPUT)).json.text).toContain("Read the brief");
    expect(JSON.stringify(me.server.requests.at(-1))).toContain(words);
  }
  expect(me.has("specs/add-files/tasks.md")).toBe(false);
  expect([(await me.cli("resume")).code, me.has("specs/add-files/tasks.md")]).toEqual([0, true]);
});

test.skipIf(!hasPty)(
  "at the keyboard, other words, the line after them and the pause key leave the run waiting",
  async () => {
    const vars = ["dir", "list", "form", "size", "grain", "user", "project"].map((name) => `  ${name}: x\n`).join("");
    const files = { ".agentloop/workflows/plan.yaml": `vars:\n${vars}${DEPLOY}` };
    const me = await terminal([], {}, files);
    me.type(`$CLI plan ship ${me.server.flags.join(" ")}; echo "exit $?"\r`);
    await me.see("Paused.");
    me.type("Please don't deploy this\r\r\x1c");
    await me.see("That does not approve");
    await me.see("That does not approve");
    await me.cli("steer", "yes");
    await until(() => readEvents(me.cwd).filter(({ type }) => type === "instruction.added").length === 2);
    expect(readEvents(me.cwd).map(({ type }) => type)).not.toContain("run.unpaused");
    me.type("yes\r");
    await me.see("exit 0");
    expect(me.has("deployed")).toBe(true);
  },
);
