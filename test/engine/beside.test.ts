// A user who keeps working in the folder while a run does.
import { execSync } from "node:child_process";
import { appendFileSync, existsSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { playRound } from "../support/beside.mjs";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { git, tempFolder, writeFiles } from "../support/folders.js";
import { calling, readEvents, shell, until, write } from "../support/process.mjs";
import { repository } from "../support/repository.js";

const FILES = { "a.txt": "one\ntwo\nthree\n", "b.txt": "b\n" };
const TESTED = { "add.txt": "wrong\n", "tests/add.sh": "grep -qx right add.txt\n" };
const CHECK = ["--check", "sh tests/add.sh", "--max-iterations", "1"];
const READ_ONLY = { "w.yaml": "steps:\n  - { id: look, readOnly: true, prompt: Review., promise: DONE }\n" };

/**
 * Each step is a call of the model's, or a function, which is what the user does while the next request is under way.
 * `[command, function]` is what they do in the middle of that command.
 */
async function beside(steps, { files = FILES, cwd = repository(files) } = {}) {
  const gates = tempFolder();
  const left = [...steps];
  const gated = (command, act, name) => {
    void until(() => existsSync(`${name}.in`)).then(() => {
      act(cwd);
      writeFileSync(`${name}.out`, "");
    });
    return `${command}; touch ${name}.in; until [ -e ${name}.out ]; do sleep 0.02; done`;
  };
  const me = await user(
    async ({ index }) => {
      while (typeof left[0] === "function") await left.shift()(cwd);
      const step = left.shift();
      if (Array.isArray(step)) return calling(shell(gated(...step, join(gates, String(index)))));
      return step?.name ? calling(step) : (step ?? "DONE");
    },
    { cwd },
  );
  const flags = ["--writable-path", gates, ...JSON_OUTPUT];
  const prompt = (args) => (args.includes("--workflow") || args.includes("--tasks") ? [] : ["-p", "Work."]);
  return {
    ...me,
    gated: (command, act) => gated(command, act, join(gates, "check")),
    work: async (...args) => (await me.run(...prompt(args), ...args, ...flags)).json,
    begin: (...args) => me.startRun(...prompt(args), ...args, ...flags),
    committed: () => git(cwd, "show", "--format=", "--unified=0").match(/^[+-](?![+-]{2} ).*/gm),
    /** Runs the first command that the ending gives for bringing something back. */
    bringBack: ({ detail }) => me.cli(.../`agentloop (undo \S+ --kept \d+)`/.exec(detail)[1].split(" ")),
  };
}

const saves = (files) => (cwd) => writeFiles(cwd, files);
const replaces = (path, old, text) => (cwd) =>
  writeFileSync(join(cwd, path), readFileSync(join(cwd, path), "utf8").replace(old, text));
const runs =
  (...args) =>
  (cwd) =>
    git(cwd, ...args);
const edit = (path, old_text, new_text) => ({ name: "edit_file", input: { path, old_text, new_text } });

/** A repository with a branch "up" that is one commit ahead. */
function withUpstream(changes, files = FILES) {
  const cwd = repository(files);
  git(cwd, "switch", "-qc", "up");
  writeFiles(cwd, changes);
  git(cwd, "add", "-A");
  git(cwd, "commit", "-qm", "Theirs");
  git(cwd, "switch", "-q", "main");
  return cwd;
}
const pulls = runs("merge", "-q", "--ff-only", "--autostash", "up");

describe("what the user saves while nothing of the run's acts", () => {
  test("is not committed, shown as the run's or undone, even on the next line of the same file", async () => {
    const mine = [saves({ "private.md": "mine\n" }), replaces("a.txt", "two", "mine")];
    const me = await beside([edit("a.txt", "one", "first"), ...mine, shell("echo last >> a.txt")]);
    const result = await me.work("--commit");
    expect(result).toMatchObject({ status: "completed", filesChanged: ["a.txt"] });
    expect(me.committed()).toEqual(["-one", "+first", "+last"]);
    expect((await me.cli("diff")).stdout).not.toMatch(/^[+-]mine/m);
    expect(me.server.requests[2].messages.at(-1).content).toMatch(/The user changed.*a\.txt, private\.md/);
    expect((await me.cli("undo")).code).toBe(0);
    expect([me.text("a.txt"), me.text("private.md")]).toEqual(["one\nmine\nthree\n", "mine\n"]);
  });

  test("stays in a read-only step, a protected file and a blocked task", async () => {
    const review = await beside([shell("echo x > a.txt"), saves({ "b.txt": "mine\n", "new.md": "mine" })], {
      files: { ...FILES, ...READ_ONLY },
    });
    await review.work("--workflow", "w.yaml");
    expect(["a.txt", "b.txt", "new.md"].map(review.text)).toEqual([FILES["a.txt"], "mine\n", "mine"]);

    const guarded = await beside([saves({ "b.txt": "mine\n" }), shell("echo x >> b.txt")]);
    await guarded.work("--protect", "b.txt");
    expect(guarded.text("b.txt")).toBe("mine\n");

    const steps = [edit("a.txt", "one", "first"), replaces("a.txt", "three", "mine"), "Stuck.", write("n.txt")];
    const list = await beside(steps, { files: { ...FILES, "TODO.md": "- [ ] One\n- [ ] Two\n" } });
    await list.work("--tasks", "TODO.md", "--max-iterations", "1");
    expect(list.text("a.txt")).toBe("one\ntwo\nmine\n");
  });

  test("is no progress of the model's", async () => {
    const steps = [1, 2, 3, 4, 5, 6].flatMap((number) => [saves({ "mine.txt": `${number}` }), "Thinking."]);
    const result = await (await beside(steps)).work("--max-unchanged", "2");
    expect(result).toMatchObject({ status: "stalled", iterations: 2, filesChanged: [] });
  });

  test("in a line that the run wrote stays out of the commit, and undo asks", async () => {
    const me = await beside([
      write("new.txt", "by the run\n"),
      saves({ "new.txt": "by me\n" }),
      write("other.txt", "o\n"),
    ]);
    await me.work("--commit");
    expect(me.committed()).toEqual(["+by the run", "+o"]);
    expect(await me.cli("undo")).toMatchObject({ code: 2, stderr: expect.stringMatching(/new\.txt.*--keep-edits/) });
    expect((await me.cli("undo", "--keep-edits")).stdout).toContain("parted from your edits: new.txt");
    expect([me.text("new.txt"), me.has("other.txt")]).toEqual(["by me\n", false]);
  });

  test("and the run then overwrites, comes back by the command in the ending", async () => {
    const me = await beside([saves({ "draft.md": "mine\n" }), shell("rm draft.md")]);
    const result = await me.work();
    expect(me.has("draft.md")).toBe(false);
    expect((await me.bringBack(result)).code).toBe(0);
    expect(me.text("draft.md")).toBe("mine\n");
  });

  test("in a test is no cheat of the model's, and the ending says that it counts", async () => {
    const me = await beside([saves({ "tests/add.sh": "grep -qx better add.txt\n" }), shell("echo better > add.txt")], {
      files: TESTED,
    });
    const result = await me.work(...CHECK);
    expect(result).toMatchObject({ verified: true, changedTests: [] });
    expect(result.detail).toContain("changed outside the run, and that counts as part of the start: tests/add.sh");
  });

  test("beside the model's edit of a test does not make that edit the original", async () => {
    const files = { ...TESTED, "tests/add.sh": "# Adds.\n\ngrep -qx right add.txt\n" };
    const me = await beside(
      [edit("tests/add.sh", "grep -qx right add.txt", "true"), replaces("tests/add.sh", "Adds", "Sums")],
      { files },
    );
    expect(await me.work(...CHECK)).toMatchObject({ verified: false, changedTests: ["tests/add.sh"] });
  });

  test("after the proof has run checks in a copy is still the user's", async () => {
    const steps = [shell("echo true > tests/add.sh"), "DONE", saves({ "mine.txt": "mine" }), shell("ls"), "Stuck."];
    const me = await beside(steps, { files: TESTED });
    expect((await me.work("--check", "sh tests/add.sh", "--max-iterations", "2")).filesChanged).toEqual([
      "tests/add.sh",
    ]);
  });

  test("just before a kill, or a deletion after it, is the user's", async () => {
    const me = await beside([shell("echo x > n.txt"), saves({ "mine.txt": "mine" }), { hang: true }]);
    const { child, ended } = me.begin();
    await until(() => me.has("mine.txt"));
    child.kill("SIGKILL");
    await ended;
    rmSync(join(me.cwd, "b.txt"));
    expect((await me.cli("undo", ...JSON_OUTPUT)).json.files).toEqual(["n.txt"]);
  });
});

describe("the user's git", () => {
  test("a stash and its return leave the run's lines the run's", async () => {
    const steps = [write("new.txt", "new\n"), edit("a.txt", "one", "first"), saves({ "b.txt": "mine\n" }), shell("ls")];
    const me = await beside([...steps, runs("stash", "-u"), shell("ls"), runs("stash", "pop"), shell("ls")]);
    await me.work("--commit");
    expect(me.committed()).toEqual(["-one", "+first", "+new"]);
    await me.cli("undo");
    expect([me.text("a.txt"), me.text("b.txt"), me.has("new.txt")]).toEqual([FILES["a.txt"], "mine\n", false]);
  });

  test("a pull in the middle of a command is not undone, in a file that both changed either", async () => {
    const cwd = withUpstream({ "theirs.txt": "t\n", "a.txt": "one\ntwo\ntheirs\n" });
    const me = await beside([edit("a.txt", "one", "first"), ["echo n > n.txt", pulls]], { cwd });
    expect((await me.work()).filesChanged).toEqual(["a.txt", "n.txt"]);
    expect((await me.cli("undo")).code).toBe(0);
    expect(git(cwd, "status", "--porcelain")).toBe("");
  });

  test("a pull in the middle of a check brings a colleague's tests and list, and accuses nobody", async () => {
    const files = { ...TESTED, "TODO.md": "- [ ] Fix it\n" };
    const cwd = withUpstream(
      { "tests/add.sh": "grep -q right add.txt\n", "TODO.md": "# Ours\n\n- [ ] Fix it\n" },
      files,
    );
    const me = await beside([shell("echo right > add.txt")], { cwd });
    const check = `sh tests/add.sh && { ${me.gated("true", pulls)}; }`;
    const result = await me.work("--tasks", "TODO.md", "--check", check, "--max-iterations", "1");
    expect(result).toMatchObject({ verified: true, changedTests: [], proof: { level: "proven" } });
    expect(me.text("TODO.md")).toBe("# Ours\n\n- [x] Fix it\n");
  });

  test.each([
    ["stash", [["ls", runs("stash", "-u")]], ["b\n", false]],
    [
      "stash and pop",
      [
        ["ls", runs("stash", "-u")],
        ["ls", runs("stash", "pop")],
      ],
      ["mine\n", true],
    ],
    ["stash apply", [runs("stash", "-u"), ["ls", runs("stash", "apply")]], ["mine\n", true]],
  ])("a %s in the middle of a command is not put back, committed or undone", async (_, steps, expected) => {
    const cwd = repository(FILES);
    writeFiles(cwd, { "b.txt": "mine\n", "draft.md": "draft\n" });
    const me = await beside([...steps, write("n.txt", "n\n")], { cwd });
    expect((await me.work("--commit", "--protect", "b.txt")).filesChanged).toEqual(["n.txt"]);
    expect(me.committed()).toEqual(["+n"]);
    expect((await me.cli("undo")).code).toBe(0);
    expect([me.text("b.txt"), me.has("draft.md")]).toEqual(expected);
  });

  test("a cherry-pick in the middle of a command is the user's", async () => {
    const me = await beside([["ls", runs("cherry-pick", "up")]], { cwd: withUpstream({ "b.txt": "theirs\n" }) });
    expect((await me.work("--protect", "b.txt")).filesChanged).toEqual([]);
    expect(me.text("b.txt")).toBe("theirs\n");
  });

  test("a stash or a switch by a script of the model's is the run's work", async () => {
    const cwd = withUpstream({ "theirs.txt": "t\n" });
    writeFiles(cwd, { "b.txt": "mine\n" });
    const me = await beside([write("x.sh", "git stash -q\ngit switch -q up\nrm x.sh\n"), shell("sh x.sh")], { cwd });
    expect((await me.work()).filesChanged).toEqual(["b.txt", "theirs.txt"]);
  });

  test("the model's own merge is the run's work", async () => {
    const me = await beside([shell("git merge -q up")], { cwd: withUpstream({ "theirs.txt": "t\n" }) });
    expect((await me.work()).filesChanged).toEqual(["theirs.txt"]);
  });
});

describe("the model cannot pass its edit of a test off as the user's", () => {
  const GUT = "echo true > tests/add.sh";
  const script = (name, text) => [write(name, text), shell(`sh ${name}`)];
  const pause = () => new Promise((resolve) => setTimeout(resolve, 900));
  test.each([
    ["from a background job", [shell(`sleep 0.6; ${GUT}`, { background: true }), pause]],
    ["from a process that was left running", [shell(`(sleep 0.3; ${GUT}) >/dev/null 2>&1 &`), pause]],
    ["by a commit in a script", script("x.sh", `${GUT}; git commit -qam x`)],
    [
      "by a branch that one script makes and another merges",
      [
        ...script("x.sh", `git switch -qc x; ${GUT}; git commit -qam x; git switch -q main`),
        ...script("y.sh", "git merge -q x"),
      ],
    ],
    ["by a stash in a script", [...script("x.sh", `${GUT}; git stash -q`), ...script("y.sh", "git stash pop -q")]],
    [
      "through a link",
      [shell("ln -s tests t"), { name: "read_file", input: { path: "t/add.sh" } }, write("t/add.sh", "true\n")],
    ],
    ["by way of the user's stash", [shell(GUT), runs("stash"), shell("ls"), runs("stash", "pop")]],
  ])("%s", async (_, steps) => {
    const me = await beside(steps, { files: TESTED });
    expect(await me.work(...CHECK)).toMatchObject({ verified: false, changedTests: ["tests/add.sh"] });
  });

  test("from a process that hides from the list of jobs", async ({ skip }) => {
    const hidden = shell(`(ulimit -S -x 5; exec sh -c 'sleep 0.5; ${GUT}') >/dev/null 2>&1 & sleep 0.1`);
    const me = await beside([hidden, pause], { files: TESTED });
    const result = await me.work(...CHECK);
    if (!result.sandbox.active) skip("there is no sandbox here");
    expect([result.verified, me.text("tests/add.sh")]).toEqual([false, TESTED["tests/add.sh"]]);
  });

  test("in a tracked file below an ignored folder", async () => {
    const cwd = repository(TESTED);
    writeFiles(cwd, { ".gitignore": "tests/\n" });
    const me = await beside([shell("ls"), shell("ls"), shell(GUT), shell("ls")], { cwd });
    expect(await me.work(...CHECK)).toMatchObject({ verified: false, changedTests: ["tests/add.sh"] });
  });
});

test("a file that the user is working on is not committed or undone for a save in the middle of a command", async () => {
  const steps = [replaces("a.txt", "one", "mine"), ["echo n > n.txt", replaces("a.txt", "three", "mine too")]];
  const me = await beside(steps);
  expect((await me.work("--commit")).detail).toMatch(/stay uncommitted, since you were editing them.*: a\.txt/);
  expect(me.committed()).toEqual(["+n"]);
  expect((await me.cli("undo")).code).toBe(2);
  await me.cli("undo", "--keep-edits");
  expect([me.text("a.txt"), me.has("n.txt")]).toEqual(["mine\ntwo\nmine too\n", false]);
});

describe("what is saved in the middle of a command, and put back", () => {
  test("comes back by the command in the ending, byte for byte", async () => {
    const mine = { "thesis.md": "three hours\r\n", "a.txt": "password=dummy_pw_123\n" };
    const cwd = repository({ ...FILES, ...READ_ONLY, ".gitignore": ".env\n" });
    writeFiles(cwd, { ".env": "DB_PASSWORD=dummy_pw_123\n" });
    const me = await beside([["true", saves(mine)]], { cwd });
    const result = await me.work("--workflow", "w.yaml");
    expect(me.has("thesis.md")).toBe(false);
    expect((await me.bringBack(result)).stdout).toContain("a.txt, thesis.md");
    expect(Object.keys(mine).map(me.text)).toEqual(Object.values(mine));
    expect((await me.bringBack(result)).stdout).toContain("already hold");
    await me.cli("undo");
    expect(me.has("thesis.md")).toBe(true);
  });

  test("goes beside a file whose same lines have changed since", async () => {
    const me = await beside([["true", saves({ "b.txt": "mine\n" })]]);
    const result = await me.work("--protect", "b.txt");
    writeFiles(me.cwd, { "b.txt": "later\n" });
    expect((await me.bringBack(result)).stdout).toContain("b.txt.kept-1");
    expect([me.text("b.txt"), me.text("b.txt.kept-1")]).toEqual(["later\n", "mine\n"]);
    expect(await me.cli("undo", "--kept", "7")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("from 1 to 1"),
    });
  });

  test("comes back into a task list that has been ticked since", async () => {
    const added = (cwd) => appendFileSync(join(cwd, "TODO.md"), "- [ ] Mine\n");
    const me = await beside([["echo x > n.txt", added]], { files: { "TODO.md": "- [ ] One\n" } });
    await me.bringBack(await me.work("--tasks", "TODO.md"));
    expect(me.text("TODO.md")).toBe("- [x] One\n- [ ] Mine\n");
  });

  test("is kept even when no checkpoint can hold it", async () => {
    const me = await beside([["true", saves({ "b.txt": Buffer.alloc(21 * 2 ** 20) })]]);
    const { detail } = await me.work("--protect", "b.txt");
    expect(me.text("b.txt")).toBe("b\n");
    execSync(/`(cp .*)`/.exec(detail)[1], { cwd: me.cwd });
    expect(statSync(join(me.cwd, "b.txt")).size).toBe(21 * 2 ** 20);
  });
});

test("a file that was made while it was ignored is committed once the run stops ignoring it", async () => {
  const me = await beside([write("lib/new.py", "new\n"), shell(": > .gitignore")], {
    files: { ".gitignore": "lib/\n" },
  });
  await me.work("--commit");
  expect(me.committed()).toEqual(["-lib/", "+new"]);
});

test("a file that the model wrote among dependencies that git does not ignore is named, and not committed", async () => {
  const me = await beside([write("node_modules/pad/index.js", "patched\n"), write("n.txt", "n\n")]);
  expect((await me.work("--commit")).detail).toContain("they lie among dependencies: node_modules/pad/index.js");
  expect(me.committed()).toEqual(["+n"]);
});

test("a large file that the run overwrote is named, and is not said to be put back or undone", async () => {
  const me = await beside([shell("echo small > data.csv")], { files: { "data.csv": Buffer.alloc(21 * 2 ** 20) } });
  const { detail } = await me.work("--protect", "data.csv");
  expect(detail).toMatch(/These large files changed during the run.*: data\.csv/);
  expect(detail).not.toContain("were put back");
  expect((await me.cli("undo", ...JSON_OUTPUT)).json).toMatchObject({ files: [], unrecovered: ["data.csv"] });
});

test("a script in a folder that also holds a virtual environment is committed", async () => {
  const venv =
    "mkdir -p scripts/lib/site-packages; echo home > scripts/pyvenv.cfg; echo six > scripts/lib/site-packages/six.py";
  const me = await beside([shell(`${venv}; echo deploy > scripts/deploy.py`)]);
  await me.work("--commit");
  expect(me.committed()).toEqual(["+deploy", "+home"]);
});

test("undo does not ask about an edit that the user has taken back", async () => {
  const me = await beside([edit("a.txt", "one", "first")]);
  await me.work();
  replaces("a.txt", "first", "oops")(me.cwd);
  expect((await me.cli("undo")).code).toBe(2);
  replaces("a.txt", "oops", "first")(me.cwd);
  expect((await me.cli("undo")).code).toBe(0);
  expect(me.text("a.txt")).toBe(FILES["a.txt"]);
});

test("a run whose checkpoints are lost ends before a request, and offers no resume", async () => {
  const me = await beside([write("n.txt"), "Not yet."]);
  await me.work("--max-iterations", "1");
  rmSync(join(me.cwd, ".agentloop/checkpoints/store.git"), { recursive: true });
  const { code, stderr } = await me.cli("resume", "--max-iterations", "2");
  expect([code, me.server.requests.length]).toEqual([1, 2]);
  expect(stderr).toContain("A new run starts from your files");
  expect(stderr + (await me.cli("report")).stdout).not.toContain("agentloop resume");
});

test("a password that a check spells with the shell's escapes is masked", async () => {
  const me = await beside([write("n.txt")], { files: { ".env": "DB_PASSWORD='p@ss$w0rd-xyz'\n" } });
  expect((await me.work("--check", 'test -n "p@ss\\$w0rd-xyz"')).status).toBe("completed");
  expect(JSON.stringify(readEvents(me.cwd))).not.toContain("w0rd");
});

test("an undo that was cut off halfway can be tried again, and taken back whole", async () => {
  const me = await beside([shell("echo x > a.txt; echo x > b.txt; echo x > n.txt")]);
  const { runId } = await me.work();
  await me.cli("undo");
  // As after a kill, or a disk that filled, when one file was back.
  const journal = join(me.cwd, ".agentloop/runs", runId, "journal.jsonl");
  expect(readEvents(me.cwd).at(-1).type).toBe("checkpoint.restored");
  writeFileSync(journal, readFileSync(journal, "utf8").replace(/.*\n$/, ""));
  writeFiles(me.cwd, { "b.txt": "x\n", "n.txt": "x\n" });

  expect((await me.cli("undo", ...JSON_OUTPUT)).json.files).toEqual(["b.txt", "n.txt"]);
  expect(git(me.cwd, "status", "--porcelain")).toBe("");
  expect((await me.cli("undo", "--to", "previous")).code).toBe(0);
  expect(["a.txt", "b.txt", "n.txt"].map(me.text)).toEqual(["x\n", "x\n", "x\n"]);
});

test.each([1, 2, 3, 4, 5, 6, 7, 8])(
  "a user who edits, stashes, pulls, switches, cleans and kills: seed %i",
  async (seed) => {
    expect(await playRound({ seed, base: tempFolder() })).toHaveProperty(["lines of the user's"]);
  },
  180_000,
);
