import { execFileSync, spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Status } from "../../src/cli/terminal/live/status.js";
import { ProgressView } from "../../src/cli/terminal/progress.js";
import { painter } from "../../src/cli/terminal/text.js";
import { user } from "../support/cli.js";
import { tempFolder, writeFiles } from "../support/folders.js";
import { CLI, calling, shell, until, write } from "../support/process.mjs";
import { play } from "../support/runs.js";
import { hasPty, terminal } from "../support/terminal.js";

const edit = { name: "edit_file", input: { path: "a.txt", old_text: "old", new_text: "new\x1b]0;title\x07" } };
const waitForFile = shell("until [ -f go ]; do sleep 0.02; done");
const PRICES = { ".config/agentloop/config.yaml": "prices: { scripted: { input: 1000, output: 1000 } }" };

test.skipIf(spawnSync("tmux", ["-V"]).error)("in a narrow tmux window, where installed", async () => {
  // A row's worth and more, so that pieces of the stream end on the last column.
  const text = "0123456789".repeat(30);
  const workflow = "steps: [{ id: first, prompt: Go }, { id: second, prompt: Go on }]";
  const script = [{ text, ...calling(waitForFile) }, "DONE"];
  const { cwd, env, server } = await user(script, { files: { "two.yaml": workflow }, env: { LANG: "C.UTF-8" } });
  writeFiles(env.HOME, PRICES);
  const socket = join(tempFolder(), "socket");
  const tmux = (...args) =>
    execFileSync("tmux", ["-S", socket, "-f", "/dev/null", ...args], { cwd, env, encoding: "utf8" });
  const run = [CLI, "--workflow two.yaml --max-cost 5", ...server.flags].join(" ");
  tmux("new-session", "-d", "-x", "42", "-y", "8", `${run}; echo "exit $?"; sleep 60`);
  onTestFinished(() => void tmux("kill-server"));
  const screen = () => tmux("capture-pane", "-p", "-S", "-").trimEnd();
  const seen = (pattern) => until(() => pattern.test(screen())).catch(() => expect.fail(screen()));

  await seen(/\niter 1 · \$0\.11\/\$5\.00 · run_command until…$/);
  tmux("send-keys", "Use ta");
  tmux("resize-window", "-x", "42", "-y", "9");
  await new Promise((resolve) => setTimeout(resolve, 1100));
  expect(screen()).toMatch(/\nUse ta\niter 1 · [^\n]*$/);
  tmux("send-keys", "bs", "Enter");
  await seen(/\nUse tabs\nInstruction: Use tabs\n/);
  writeFiles(cwd, { go: "" });
  await seen(/exit 0$/);
  expect(screen()).not.toContain(" · ");
  expect(screen().replaceAll("\n", "")).toContain(text);
  expect(screen()).toMatch(/\nIteration +Step +Outcome +Cost\b.*\n1 +first +completed +\$0\.22/);
  expect(screen()).toMatch(/\nfirst .* \$0\.22 {2}█{10}\nsecond .* \$0\.11 {2}█{5}\n/);
});

test.skipIf(!hasPty)("a terminal gets coloured diffs and a countdown; a resume counts what was spent", async () => {
  const script = [calling(edit), "Later.", { status: 429, headers: { "retry-after": "60" } }];
  const { env, screen, see, type } = await terminal(script, {}, { "a.txt": "old\n" });
  writeFiles(env.HOME, PRICES);
  type("stty cols 100; $RUN --max-iterations 1; $CLI resume --max-iterations 2\r");
  await see("\x1b[31m  -old\x1b[0m\r\n\x1b[32m  +new\x1b[0m");
  await see("Resuming");
  await see("$0.22");
  await see("waiting 59s");
  expect(screen()).not.toContain("title");
});

test.skipIf(!hasPty)("a CI log gets no cursor movement, even through a terminal, and no runner's command", async () => {
  const script = ["::error::no\n  ::add-mask::x ##[group]y\nDONE"];
  const { screen, see, type } = await terminal(script, { CI: "true", GITHUB_ACTIONS: "true" });
  type('$RUN | cat; echo "exit $?"\r');
  await see("exit 0");
  expect(screen()).toContain("error::no");
  expect(screen()).not.toMatch(/^\s*::|##\[|\[J/m);
});

test("--verbose adds results, diffs and tokens; --quiet leaves the ending", async () => {
  const script = [calling(write("a.txt", "old\n"), shell("seq 100; printf '\\033[2J'")), "DONE"];
  const [verbose, quiet, both] = await Promise.all(
    [["--verbose"], ["-q"], ["-q", "--verbose"]].map(async (flags) => (await user(script)).run("-p", "x", ...flags)),
  );
  expect(verbose.stderr).toMatch(
    /110 tokens \(0 cached, 10 written\)\n> write_file a\.txt\n {2}\+old\n.*\n {2}1\n.*more lines.* 100\n/s,
  );
  expect(verbose.stderr).not.toContain("\x1b");
  expect(quiet).toMatchObject({ code: 0, stdout: "DONE\n", stderr: expect.stringMatching(/^Completed, not verified/) });
  expect(both).toMatchObject({ code: 2, stderr: expect.stringContaining("Give one.") });
});

test("the status line follows a task list, and fits any width", async () => {
  const files = { "TODO.md": "- [x] One\n- [ ] Two\n", "a.test.js": 'require("node:test")("a", () => {});' };
  const script = [calling(shell("echo 日本語のとても長い名前のコマンド")), "DONE"];
  const { events } = await play(script, {
    files,
    tasks: "TODO.md",
    checks: "node --test",
    maxTime: "1h",
    maxTokens: 2e6,
    maxCost: 5,
    prices: { "scripted/model": { input: 1, output: 1 } },
  });
  const status = new Status();
  const upTo = events.findIndex(({ type }) => type === "tool.started");
  for (const event of events.slice(0, upTo + 1)) if (event.seq) status.add(event);
  const line = (width) => status.line(width, painter({}, {}));
  expect(line(200)).toMatch(
    /^task 2\/2 · ████░░░░ · iter 1 · tests 1\/1 · \d+k?\/2\.0M tok · \$[\d.]+\/\$5\.00 · \d+s\/1h · run_command echo 日本語/,
  );
  const cells = (text) => text.length + (text.match(/[\u3000-\u9fff]/g)?.length ?? 0);
  expect(Array.from({ length: 120 }, (_, width) => width).filter((width) => cells(line(width)) > width)).toEqual([]);
});

test("steps that run side by side are shown a whole message at a time", () => {
  let shown = "";
  const view = new ProgressView({ write: (text) => (shown += text) }, painter({}, {}));
  const reply = (text) => ({ role: "assistant", parts: [{ type: "text", text }] });
  for (const scope of "ab") view.show({ type: "iteration.started", scope, iteration: 1 });
  for (const scope of "ab") view.show({ type: "model.requested", scope });
  for (const scope of "abab") view.show({ type: "text.delta", scope, text: scope });
  for (const scope of "ba") view.show({ type: "message", scope, message: reply(scope + scope) });
  expect(shown).toMatch(/Iteration 1\nbb\naa\n$/);
});
