import { join } from "node:path";
import { expect, test } from "vitest";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { git, tempFolder, writeFiles } from "../support/folders.js";
import { CLI, calling, shell, until, write } from "../support/process.mjs";
import { repository } from "../support/repository.js";
import { hasBubblewrap } from "../workspace/shell/support.js";

const FILES = { "pkg/deep/a.txt": "old\n", "other/a.txt": "old\n", ".gitignore": "scratch/\n" };

/** Starts a run that holds its folder until the test ends. */
async function holding(cwd, ...flags) {
  const me = await user([{ hang: true }], { cwd });
  const started = me.startRun("-p", "x", ...flags, ...JSON_OUTPUT);
  await until(() => me.server.requests.length);
  return started;
}

const working = (cwd) => user(({ index }) => (index % 2 ? "Later." : calling(write("made.txt", `${index}`))), { cwd });
const ONCE = ["-p", "x", "--max-iterations", "1"];

test.each([
  ["below a live run", "pkg/deep", ".", repository],
  ["above a live run", ".", "pkg/deep", repository],
  ["above a live run in a plain folder", ".", "pkg/deep", tempFolder],
])("a run, a resume and an undo %s are refused until it stops", async (_, own, other, make) => {
  const top = make(FILES);
  const me = await working(join(top, own));
  const { runId } = (await me.run(...ONCE, ...JSON_OUTPUT)).json;
  const { ended } = await holding(join(top, other));
  const refusals = [
    await me.run(...ONCE),
    await me.cli("resume", runId, "--max-iterations", "2"),
    await me.cli("undo"),
  ];
  expect(refusals.map(({ code }) => code)).toEqual([2, 2, 2]);
  expect([me.server.requests.length, me.text("made.txt")]).toEqual([2, "0"]);
  expect((await me.cli("doctor", ...me.server.flags)).stdout).toMatch(/fail +Folder .* already working/);
  await me.cli(.../`agentloop (stop .+?)`/.exec(refusals[2].stderr)[1].split(" "));
  expect((await ended).json.filesChanged).toEqual([]);
  expect([(await me.cli("undo")).code, me.has("made.txt")]).toEqual([0, false]);
});

test("a refused run has not changed the branch", async () => {
  const top = repository(FILES);
  await holding(join(top, "pkg"));
  expect((await (await working(top)).run(...ONCE, "--branch", "new")).code).toBe(2);
  expect(git(top, "branch")).toBe("* main\n");
});

test("runs in a sibling, an ignored folder or a worktree go on beside others", async () => {
  const top = repository(FILES);
  writeFiles(top, { "scratch/one/a.txt": "", "scratch/two/a.txt": "" });
  const codeIn = async (folder, ...flags) => (await (await working(join(top, folder))).run(...ONCE, ...flags)).code;
  const inner = await holding(join(top, "pkg"));
  expect([await codeIn("other"), await codeIn(".", "--worktree")]).toEqual([3, 3]);
  inner.child.kill("SIGKILL");
  await holding(join(top, "scratch/one"));
  await holding(top);
  expect([await codeIn("scratch/two"), await codeIn("pkg", "--worktree")]).toEqual([3, 3]);
});

test("a run in a worktree shuts out only a run that is started in that worktree", async () => {
  const top = repository(FILES);
  await holding(top, "--worktree");
  const [, worktree] = git(top, "worktree", "list").match(/^\S+/gm);
  expect((await (await working(join(top, "pkg"))).run(...ONCE)).code).toBe(3);
  expect((await (await working(worktree)).run(...ONCE)).code).toBe(2);
});

test.each(hasBubblewrap ? ["off", "required"] : ["off"])(
  "a run's own command may start one in any folder, with the sandbox %s",
  async (sandbox) => {
    const inner = await user(["DONE"]);
    const start = `env -i PATH="$PATH" HOME="$PWD" node ${CLI} -p x --sandbox off ${inner.server.flags.join(" ")}`;
    const me = await user([calling(shell(`mkdir tmp1 && cd tmp1 && ${start}; echo "exit $?"`)), "DONE"], {
      cwd: repository(FILES),
    });
    const { json } = await me.run("-p", "x", "--sandbox", sandbox, ...JSON_OUTPUT);
    expect(me.server.requests[1].messages.at(-1).content).toContain("exit 0");
    expect(json.filesChanged.filter((path) => path.includes(".agentloop"))).toEqual([]);
  },
);
