import { describe, expect, test } from "vitest";
import { sleeper } from "../support/cli.js";
import { writeFiles } from "../support/folders.js";
import { calling, readEvents, shell, until } from "../support/process.mjs";
import { hasPty, terminal } from "../support/terminal.js";

const [CTRL_C, CTRL_D, CTRL_Z, CTRL_BACKSLASH, ENTER] = ["\x03", "\x04", "\x1a", "\x1c", "\r"];
const waitForFile = calling(shell("touch waiting; until [ -f go ]; do sleep 0.02; done"));

describe.skipIf(!hasPty)("in a terminal (needs python3 to open one)", () => {
  test("a typed line steers, Ctrl+\\ pauses, and Enter goes on, also in a pipeline and after Ctrl+D", async () => {
    const { cwd, has, screen, see, server, type } = await terminal([waitForFile, "DONE"]);
    type(`before=$(stty -g); $RUN | cat; echo "exit \${PIPESTATUS[*]}"${ENTER}`);
    await until(() => has("waiting"));
    type(`${CTRL_D}Use tabs, naïvely.${ENTER}`);
    await see("Instruction: Use tabs, naïvely.");
    type(CTRL_BACKSLASH);
    await see("Pausing after");
    writeFiles(cwd, { go: "" });
    await see("Paused.");
    expect(server.requests).toHaveLength(1);

    writeFiles(cwd, { "mine.txt": "" });
    type(ENTER);
    await see("Going on.");
    await see("exit 0 0");
    expect(server.requests[1].messages.at(-1).content).toContain("Use tabs, naïvely.");
    expect(readEvents(cwd).at(-1).result.filesChanged).toEqual(["go", "waiting"]);
    expect(screen()).toContain("\x1b[36m> run_command");
    type(`[ "$(stty -g)" = "$before" ]; echo "settings differ: $?"${ENTER}`);
    await see("settings differ: 0");
  });

  test("Ctrl+Z and bg let the run work without the keyboard, and fg gives it back; NO_COLOR holds", async () => {
    const script = [waitForFile, calling(shell("sleep 600"))];
    const { cwd, has, screen, see, type } = await terminal(script, { NO_COLOR: "1" });
    type(`$RUN${ENTER}`);
    await until(() => has("waiting"));
    type(CTRL_Z);
    await see("ready> ");
    type(`bg${ENTER}`);
    await see("ready> ");
    type(`touch go${ENTER}`);
    await see("> run_command sleep 600");
    type(`fg${ENTER}`);
    await see("$RUN");
    type(`Be brief.${ENTER}`);
    await see("Instruction: Be brief.");
    expect(readEvents(cwd).filter(({ type }) => type === "instruction.added")).toHaveLength(1);
    expect(screen()).not.toContain("\x1b");
  });

  test("Ctrl+C stops, then cancels, then exits at once, leaving no child and a run that resumes", async () => {
    const sleep = sleeper();
    const { cli, cwd, see, type } = await terminal([calling(shell(`trap '' TERM; ${sleep.command}`)), "DONE"]);
    type(`$RUN; echo "exit $?"${ENTER}`);
    await until(sleep.isRunning);
    for (const answer of ["Stopping after", "Cancelling."]) {
      type(CTRL_C);
      await see(answer);
      // Any closer, and two count as one that a launcher passed on.
      await new Promise((resolve) => setTimeout(resolve, 60));
    }
    type(CTRL_C);
    await see(`To go on: agentloop resume ${readEvents(cwd)[0].runId}`);
    await see("exit 130");
    await until(() => !sleep.isRunning());
    expect((await cli("resume")).code).toBe(0);
  });
});
