import { execFile } from "node:child_process";
import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { promisify } from "node:util";
import { describe, expect, onTestFinished, test } from "vitest";
import { startChatServer } from "../support/chat-server.mjs";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { cleanEnv, tempFolder, writeFiles } from "../support/folders.js";
import { killAndResume } from "../support/kill-and-resume.mjs";
import { CLI, calling, journalPath, readEvents, shell, write } from "../support/process.mjs";

test("-p answers a question, on another server if need be, and a completed run stays so", async () => {
  const { cli, run } = await user(["Which database?\n<promise>BLOCKED</promise>"]);
  const other = await startChatServer(["DONE"]);
  onTestFinished(other.close);
  const { runId } = (await run("-p", "x", ...JSON_OUTPUT)).json;
  const answered = await cli(
    "resume",
    runId.slice(-6),
    "-p",
    "Postgres.",
    "-m",
    "ollama/tiny",
    "--base-url",
    other.url,
    ...JSON_OUTPUT,
  );
  expect(answered.json).toMatchObject({ runId, status: "completed", iterations: 2, usage: { input: 200 } });
  expect(other.requests[0]).toMatchObject({
    model: "tiny",
    messages: [{}, { content: expect.stringMatching(/Which database\?.*Postgres\./s) }],
  });
  expect([(await cli("resume")).code, other.requests.length]).toEqual([0, 1]);
});

test("a limit holds until it is raised, and what done means cannot be changed", async () => {
  const { cli, run, server } = await user(["Later.", "DONE"]);
  await run("-p", "x", "--max-iterations", "1", "--check", "true");
  expect([(await cli("resume")).code, server.requests.length]).toEqual([3, 1]);
  expect(await cli("resume", "--protect", "tests")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("--protect"),
  });
  await cli("steer", "Mind the cache.");
  expect((await cli("resume", "--max-iterations", "2")).code).toBe(0);
  expect(server.requests[1].messages[1].content).toContain("Mind the cache.");
});

test("what the user edits between a stop and a resume is the user's: not reported, not put back, not undone", async () => {
  const files = { "a.test.sh": "exit 1", "spec.md": "old" };
  const { cli, cwd, has, run, text } = await user(
    [calling(write("new.txt", "x")), "The test is wrong.\nBLOCKED", "DONE"],
    { files },
  );
  await run("-p", "x", "--check", "sh a.test.sh", "--protect", "spec.md");
  writeFiles(cwd, { "a.test.sh": "exit 0", "spec.md": "new" });
  expect((await cli("resume", ...JSON_OUTPUT)).json).toMatchObject({
    verified: true,
    filesChanged: ["new.txt"],
    changedTests: [],
  });
  expect((await cli("diff", ...JSON_OUTPUT)).json.files).toEqual([{ path: "new.txt", status: "added" }]);
  await cli("undo");
  expect([text("a.test.sh"), text("spec.md"), has("new.txt")]).toEqual(["exit 0", "new", false]);
});

describe("the journal", () => {
  async function stopped() {
    const person = await user(["Later.", "DONE"]);
    await person.run("-p", "x", "--max-iterations", "1");
    return { ...person, path: journalPath(person.cwd), resume: () => person.cli("resume", "--max-iterations", "2") };
  }

  test.for([
    ["a torn last line", (text) => `${text}{"type":"noti`],
    ["zeros after a power cut", (text) => `${text}\0\0\0\0`],
    ["no last newline", (text) => text.trimEnd()],
    ["a byte-order mark, CRLF and blank lines", (text) => `\uFEFF${text.replaceAll("\n", "\r\n\r\n")}`],
  ])("resumes with %s", async ([, change]) => {
    const { cli, path, resume } = await stopped();
    writeFileSync(path, change(readFileSync(path, "utf8")));
    expect((await resume()).code).toBe(0);
    const events = (await cli("log", ...JSON_OUTPUT)).json;
    expect(events.map(({ seq }) => seq)).toEqual(events.map((_, index) => index + 1));
  });

  test.for([
    ["a broken line", (lines) => lines.with(2, "{oops"), "damaged at line 3"],
    ["a missing line", (lines) => lines.toSpliced(2, 1), "damaged at line 3"],
    ["a newer format", (lines) => lines.with(0, lines[0].replace('"format":1', '"format":2')), "Upgrade agentloop"],
  ])("is left alone, with a clear message, when it has %s", async ([, change, message]) => {
    const { path, resume } = await stopped();
    const damaged = change(readFileSync(path, "utf8").split("\n")).join("\n");
    writeFileSync(path, damaged);
    expect(await resume()).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
    expect(readFileSync(path, "utf8")).toBe(damaged);
  });

  test("may hold facts that this release does not know", async () => {
    const { cwd, path, resume } = await stopped();
    const last = readEvents(cwd).at(-1);
    appendFileSync(
      path,
      `${JSON.stringify({ type: "later.invention", runId: last.runId, scope: "", at: last.at, seq: last.seq + 1 })}\n`,
    );
    expect((await resume()).code).toBe(0);
  });

  test("that cannot grow stops the run before an unrecorded command, ready to resume", async () => {
    const padded = { text: "padding ".repeat(20_000), ...calling(shell("echo ran >> log")) };
    const { cli, cwd, env, has, server, text } = await user([padded, calling(shell("echo ran >> log")), "DONE"]);
    // A limit on file size fails a write midway, as a full disk does.
    const args = [
      "-c",
      'ulimit -f 128; exec "$@"',
      "bash",
      process.execPath,
      CLI,
      "-p",
      "x",
      ...server.flags,
      ...JSON_OUTPUT,
    ];
    const { code, stdout } = await promisify(execFile)("bash", args, { cwd, env }).catch((error) => error);
    expect([code, JSON.parse(stdout).reason, has("log")]).toEqual([1, "disk_full", false]);
    expect([(await cli("resume")).code, text("log")]).toEqual([0, "ran\n"]);
  });
});

test.for([1, 2, 3])(
  "killed at random moments (seed %i), a run resumes to the right files",
  { timeout: 180_000 },
  async (seed) => {
    const { kills } = await killAndResume({ seed, cwd: tempFolder(), env: cleanEnv() });
    expect(kills).toBeGreaterThan(0);
  },
);
