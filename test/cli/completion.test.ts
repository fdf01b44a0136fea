import { execFileSync, spawnSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { COMMANDS } from "../../src/cli/command-table.js";
import { helpFor } from "../../src/cli/help.js";
import { invoke } from "../support/commands.js";
import { cleanEnv, tempFolder } from "../support/folders.js";
import { hasPty, terminal } from "../support/terminal.js";

const isInstalled = (shell) => !spawnSync(shell, ["--version"]).error;
const FILES = { "PROMPT.md": "", "app/a": "", ".agentloop/runs/20260101-000000-abc/journal.jsonl": "" };
const withScript = async (shell) => ({ ...FILES, script: (await invoke(["completion", shell], {})).text });

/** What is typed before Tab, and the one word that it must become. */
const CASES = [
  ["doc", "doctor"],
  ["--max-it", "--max-iterations"],
  ["-p report --provider gem", "gemini"],
  ["-C app undo --fo", "--force"],
  ["undo --to be", "best"],
  ["report --output-format ma", "markdown"],
  ["resume 2026", "20260101-000000-abc"],
  ["run PRO", "PROMPT.md"],
  ["completion fi", "fish"],
];

describe("completion", () => {
  const SETUPS = {
    bash: ["bash --norc -i", "source ./script"],
    zsh: ["zsh -f -i", "autoload -U compinit; compinit -u -D; source ./script"],
  };
  for (const [shell, [start, load]] of Object.entries(SETUPS)) {
    test.skipIf(!hasPty || !isInstalled(shell))(`Tab completes in ${shell}, where installed`, async () => {
      const { see, type } = await terminal([], {}, await withScript(shell));
      type(`PS1='inner> ' ${start}\r`);
      await see("\n");
      await see("inner> ");
      type(`agentloop() { echo "got [\${@: -1}]"; }; ${load}; echo loaded$?\r`);
      await see("loaded0");
      for (const [typed, word] of CASES) {
        await see("inner> ");
        type(`agentloop ${typed}\t\r`);
        await see(`got [${word}]`);
      }
    });
  }

  test.skipIf(!isInstalled("fish"))("fish completes, where installed", async () => {
    const asks = CASES.map(([typed]) => `complete -C 'agentloop ${typed}' | head -n 1 | cut -f 1`);
    const options = { cwd: tempFolder(await withScript("fish")), env: cleanEnv(), encoding: "utf8" };
    const offered = execFileSync("fish", ["--no-config", "-c", ["source script", ...asks].join("; ")], options);
    expect(offered.trim().split("\n")).toEqual(CASES.map(([, word]) => word));
  });

  test("another shell is refused", async () => {
    await expect(invoke(["completion", "csh"], {})).rejects.toThrow("must be bash, zsh or fish");
  });
});

test("the help starts with examples, is short, and names every command; `run --help` has every flag", () => {
  const help = helpFor(undefined);
  expect(help).toMatch(/^Examples:\n {2}agentloop -p/);
  expect(help.split("\n").length).toBeLessThanOrEqual(36);
  const listed = help.slice(help.indexOf("Commands:")).split(/[\s,]+/);
  expect(Object.keys(COMMANDS).filter((name) => !listed.includes(name.split(" ")[0]))).toEqual([]);
  expect(Object.values(COMMANDS.run.flags).filter(({ flag }) => !helpFor("run").includes(`--${flag} `))).toEqual([]);
});
