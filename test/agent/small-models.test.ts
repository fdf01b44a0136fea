import { expect, test } from "vitest";
import { user } from "../support/cli.js";
import { calling, write } from "../support/process.mjs";
import { hasBubblewrap } from "../workspace/shell/support.js";

// Where SmolLM3-3B stumbled. These hold the remedies in place; test/trials/real-model.mjs shows whether they work.

const CUE = "Which tool do you call first? Reply with the call alone.";
const NOTES = "### Notes\n\n- The function in add.js is incorrect.\n- Need to read the code in add.js";

test("a model that wrote notes in place of a call is asked for the call, and one that made a call is not", async () => {
  const { run, briefing } = await user([NOTES, calling(write("a.txt")), "Half way.", "DONE"]);
  await run("-p", "Fix add.js");
  expect([0, 1, 3].map((request) => briefing(request).endsWith(CUE))).toEqual([false, true, false]);
  expect(briefing(1)).toContain("called no tool");
});

test("by the text protocol every iteration asks for the first call, once, in bytes that stay the same", async () => {
  const { run, briefing } = await user([NOTES, '<tool name="search"></tool>', "DONE"]);
  await run("-p", "Fix add.js", "--tool-protocol", "text");
  for (const request of [0, 1]) expect(briefing(request).split(CUE).slice(1)).toEqual([""]);
  expect(briefing(2)).toBe(briefing(1));
});

test.skipIf(!hasBubblewrap)("a model is told when installing a package cannot work (needs bubblewrap)", async () => {
  const { run, server } = await user();
  for (const network of ["on", "off"]) await run("-p", "Fix add.js", "--network", network);
  expect(server.requests.map(({ messages }) => messages[0].content.includes("no network"))).toEqual([false, true]);
});

test("a file's name given as a pattern finds the file, and a path from the root is shown mended", async () => {
  const search = (pattern) => ({ name: "search", input: { pattern } });
  const script = [calling(search("stats\\.py"), search("other.py"), write("/greet.js")), "DONE"];
  const { run, server } = await user(script, { files: { "lib/stats.py": "total = 0\n" } });
  await run("-p", "Fix stats.py");
  expect(server.requests[1].messages.slice(-3).map(({ content }) => content)).toEqual([
    "No line matches, but these files have that name:\nlib/stats.py",
    "No matches.",
    expect.stringMatching(/Use a path inside \/.*, such as greet\.js\.$/),
  ]);
});

test.for([
  ["<old_text>one\\ntwo</old_text><new_text>1</new_text>", "write real line breaks"],
  ["<old_text>one</new_text>", "<old_text> is never closed"],
])("the slip in %s is named", async ([rest, advice]) => {
  const script = [`<tool name="edit_file"><path>a.txt</path>${rest}</tool>`, "DONE"];
  const { run, server, text } = await user(script, { files: { "a.txt": "one\ntwo\n" } });
  await run("-p", "Fix a.txt", "--tool-protocol", "text");
  expect([server.requests[1].messages.at(-1).content, text("a.txt")]).toEqual([
    expect.stringContaining(advice),
    "one\ntwo\n",
  ]);
});
