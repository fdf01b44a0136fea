import { execFileSync } from "node:child_process";
import { chmodSync, lstatSync, readdirSync, readFileSync, readlinkSync, symlinkSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { git, tempRepository, writeFiles } from "../support/folders.js";
import { calling, journalPath, shell, until, write } from "../support/process.mjs";

function contentsOf(root) {
  const paths = readdirSync(root, { recursive: true }).filter((path) => !/^\.(git|agentloop)(\/|$)/.test(path));
  return paths.sort().map((path) => {
    const stats = lstatSync(join(root, path));
    const content = stats.isSymbolicLink()
      ? readlinkSync(join(root, path))
      : stats.isFile() && readFileSync(join(root, path), "hex");
    return [path, stats.mode, content];
  });
}

const gitView = (cwd) =>
  ["status --short --branch", "diff --cached", "for-each-ref", "stash list"].map((command) =>
    git(cwd, ...command.split(" ")),
  );

test("undo brings back every byte and mode that a script wrecked, and can itself be undone", async () => {
  const cwd = tempRepository({ "tracked.txt": "one\n", "staged.txt": "one\n", "run.sh": "" });
  writeFiles(cwd, { "staged.txt": "two\n" });
  git(cwd, "add", "staged.txt");
  writeFiles(cwd, {
    "tracked.txt": "two\r\n",
    "staged.txt": "three\n",
    "new dir/é.bin": Buffer.from([0, 255, 13, 10]),
    private: "mine",
  });
  chmodSync(join(cwd, "private"), 0o600);
  chmodSync(join(cwd, "run.sh"), 0o755);
  symlinkSync("tracked.txt", join(cwd, "link"));
  const before = [contentsOf(cwd), gitView(cwd)];

  const wreck =
    'rm -r "new dir" link private; echo x | tee tracked.txt staged.txt; chmod 644 run.sh; mkdir made; echo x > made/file';
  const { cli, run } = await user([calling(write("tidy.sh", wreck), shell("sh tidy.sh")), "DONE"], { cwd });
  await run("-p", "x");
  const wrecked = contentsOf(cwd);
  expect(wrecked.map(([path]) => path)).not.toContain("private");

  expect((await cli("undo")).stdout).toContain("--to previous");
  expect([contentsOf(cwd), gitView(cwd)]).toEqual(before);
  expect((await cli("undo")).stdout).toContain("already");
  await cli("undo", "--to", "previous");
  expect(contentsOf(cwd)).toEqual(wrecked);
});

async function threeIterations() {
  const script = ["one", "good", "three"].flatMap((word) => [calling(write("a.txt", `${word}\n`)), "Later."]);
  const person = await user([...script, "DONE"], { files: { "a.txt": "zero\n", "b.txt": "b" } });
  return { ...person, ended: await person.run("-p", "x", "--check", "grep -q good a.txt", "--max-iterations", "3") };
}

test("diff and undo reach any iteration, and the best one; a resume goes on from there", async () => {
  const { cli, cwd, ended, text } = await threeIterations();
  expect(ended.stderr).toMatch(/did better after iteration 2\. To go back: agentloop undo \S+ --to best/);
  expect((await cli("diff", "--iteration", "2")).stdout).toContain("-one\n+good\n");
  expect(await cli("diff", "--iteration", "9")).toMatchObject({ code: 2 });
  expect(await cli("undo", "--to", "9")).toMatchObject({ code: 2, stderr: expect.stringContaining("0, 1, 2, 3") });

  await cli("undo");
  execFileSync("git", ["apply"], { cwd, input: (await cli("diff")).stdout });
  expect(text("a.txt")).toBe("three\n");
  await cli("undo", "--to", "1", "--force");
  expect(text("a.txt")).toBe("one\n");
  expect((await cli("undo", "--to", "best", ...JSON_OUTPUT)).json).toMatchObject({ to: 2, files: ["a.txt"] });
  expect((await cli("resume", "--max-iterations", "4", ...JSON_OUTPUT)).json).toMatchObject({
    verified: true,
    filesChanged: ["a.txt"],
  });
});

test("undo keeps the user's later edits, and overwrites one only by force", async () => {
  const { cli, cwd, text } = await threeIterations();
  writeFiles(cwd, { "a.txt": "mine", "b.txt": "mine", "c.txt": "mine" });
  const texts = () => ["a.txt", "b.txt", "c.txt"].map(text);
  for (const _again of [1, 2])
    expect(await cli("undo")).toMatchObject({ code: 2, stderr: expect.stringMatching(/: a\.txt\..*--force/) });
  await cli("undo", "--force");
  expect(texts()).toEqual(["zero\n", "mine", "mine"]);
  await cli("undo", "--to", "previous");
  expect(texts()).toEqual(["mine", "mine", "mine"]);
});

test("after a kill, the edits that no checkpoint saw are told from the user's", async () => {
  const { cli, cwd, has, startRun, text } = await user([calling(shell("echo x > a.txt; touch made; sleep 600"))], {
    files: { "a.txt": "a" },
  });
  const { child, ended } = startRun("-p", "x");
  await until(() => has("made"));
  child.kill("SIGKILL");
  await ended;
  await sleep(500);
  writeFiles(cwd, { "mine.txt": "mine" });
  expect((await cli("diff", ...JSON_OUTPUT)).json.files.map(({ path }) => path)).toEqual(["a.txt", "made"]);
  expect((await cli("undo")).code).toBe(0);
  expect([text("a.txt"), has("made"), text("mine.txt")]).toEqual(["a", false, "mine"]);
});

test("runs are listed newest first, and deleted by id, age or number", async () => {
  const { cli, cwd, run } = await user();
  const listed = async () => (await cli("list", ...JSON_OUTPUT)).json.map(({ task }) => task);
  expect([await listed(), (await cli("status")).code, (await cli("delete")).code]).toEqual([[], 2, 2]);
  const ids = [];
  for (const task of ["a", "b", "c", "d"]) ids.push((await run("-p", task, ...JSON_OUTPUT)).json.runId);
  expect(await listed()).toEqual(["d", "c", "b", "a"]);
  expect((await cli("delete", "..")).code).toBe(2);

  utimesSync(journalPath(cwd, ids[1]), new Date(0), new Date(0));
  expect((await cli("delete", "--older-than", "30", ...JSON_OUTPUT)).json).toEqual({ deleted: [ids[1]] });
  await cli("delete", ids[3]);
  await cli("delete", "--keep", "1");
  expect(await listed()).toEqual(["c"]);
});
