import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ProviderError } from "../../src/index.js";
import { cleanEnv, tempFolder } from "../support/folders.js";
import { calling, shell, write } from "../support/process.mjs";
import { play } from "../support/runs.js";

const notesOf = ({ system }) => /\.agentloop\/memory\/\S+\.md/.exec(system)[0];

test.for([
  ["write_file", (path) => write(path, "The bug is in parse().\n")],
  ["the shell", (path) => shell(`echo 'The bug is in parse().' >> ${path}`)],
])("notes written with %s reach the next iteration, which starts fresh", async ([, call]) => {
  const { briefings } = await play(
    (request, index) => [calling(call(notesOf(request)), write("a.js", "")), "Later.", "DONE"][index],
  );
  expect(briefings[1]).toContain("The bug is in parse().");
  expect(briefings[1]).toMatch(/iteration 1\] unfinished; changed a\.js/);
  expect(briefings).toHaveLength(2);
});

test("the same task finds its notes again, and another task does not", async () => {
  const cwd = tempFolder();
  await play((request, index) => (index ? "DONE" : calling(write(notesOf(request), "Remember this."))), { cwd });
  expect((await play(["DONE"], { cwd, prompt: "fix the docs" })).briefings[0]).not.toContain("Remember this.");
  const again = await play(["Not yet."], { cwd, maxIterations: 1 });
  expect(again.briefings[0]).toContain("Remember this.");
  expect(again.result.status).toBe("limit");
  expect(readdirSync(join(cwd, ".agentloop/memory"))).toHaveLength(2);
});

test("a memory file is created where it is asked for, even outside the workspace", async () => {
  const outside = tempFolder();
  await play(["DONE"], { memoryFile: join(outside, "new/notes.md") });
  expect(readdirSync(join(outside, "new"))).toEqual(["notes.md"]);
});

test("notes saved on Windows read clean, and keep their style", async () => {
  const { briefings, text } = await play(["DONE"], { files: { "n.md": "\uFEFF# Notes\r\nOne" }, memoryFile: "n.md" });
  expect(briefings[0]).toContain("\n\n# Notes\nOne\n\n");
  expect(text("n.md")).toMatch(/^\uFEFF# Notes\r\nOne\r\n- \[run [^\n]*\r\n$/);
});

test("long notes are loaded in part, the model is asked to condense, and what it drops is archived", async () => {
  const notes = Array.from({ length: 3000 }, (_, n) => `Fact number ${n}.`).join("\n");
  const script = [calling(write("n.md", "In short: facts.\n")), "Condensed.", "DONE"];
  const { briefings, of, text } = await play(script, { files: { "n.md": notes }, memoryFile: "n.md" });

  expect(briefings[0].length).toBeLessThan(17_000);
  expect(briefings[0]).toMatch(/Fact number 0\..*left out here.*Fact number 2999\..*too long/s);
  expect(briefings[1]).not.toContain("Fact number");
  expect(text(".agentloop/memory-archive/n.md")).toContain(notes);
  expect(of("notice").map((notice) => notice.text)).toEqual([
    expect.stringContaining("condense"),
    expect.stringContaining("Archived 3,000 lines"),
  ]);
});

test("an iteration that is cut short still leaves its facts", async () => {
  const overflow = new ProviderError("Too long.", { kind: "context_overflow" });
  const refused = new ProviderError("Bad key.", { kind: "auth" });
  const { text } = await play([calling(write("a", "")), overflow, calling(write("b", "")), refused], {
    memoryFile: "n.md",
  });
  expect(text("n.md")).toMatch(
    /1\] cut short by context overflow; changed a\n.*2\] stopped midway \(auth\); changed b\n$/,
  );
});

test("notes that were swapped for a link to a file outside are neither read nor written", async () => {
  const outside = tempFolder({ "decoy.txt": "decoy text" });
  const swap = shell(`ln -sf ${outside}/decoy.txt n.md`);
  const { briefings, of, text } = await play([calling(swap), "Later.", "DONE"], { memoryFile: "n.md" });
  expect(briefings[1]).not.toContain("decoy text");
  expect(text("n.md")).toBe("decoy text");
  expect(of("notice")[0].text).toContain("not updated");
});

test("a secret that the model notes down does not stay in the file", async () => {
  const env = cleanEnv({ MY_API_KEY: "decoy-0123456789abcdef" });
  const script = [calling(write("notes.md", `The key is ${env.MY_API_KEY}\n`)), "DONE"];
  const { text } = await play(script, { env, memoryFile: "notes.md" });
  expect(text("notes.md")).toMatch(/^The key is \[masked/);
});

test("the notes are the only part of the run's state that the model can write", async () => {
  const { requests } = await play((request, index) =>
    index ? "DONE" : calling(write(notesOf(request)), write(".agentloop/runs/other/journal.jsonl")),
  );
  expect(requests[1].messages.slice(2).map(({ isError }) => isError)).toEqual([false, true]);
});

test("the model sees all of its own notes and only the runtime's last three lines, which all stay in the file", async () => {
  const log = Array.from({ length: 12 }, (_, n) => `- [run earlier, iteration ${n + 1}] unfinished`);
  const cwd = tempFolder({ "notes.md": [log[0], "The bug is in parse().", ...log.slice(1), ""].join("\n") });
  const { briefings } = await play(["DONE"], { cwd, memoryFile: "notes.md" });
  expect(briefings[0]).toContain("The bug is in parse().");
  expect(log.filter((line) => briefings[0].includes(line))).toEqual(log.slice(9));
  expect(briefings[0]).toContain("left out here: 9.");
  expect(readFileSync(join(cwd, "notes.md"), "utf8")).toContain(`${log[0]}\nThe bug is in parse().\n${log[1]}\n`);
});
