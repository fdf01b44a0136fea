import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { calling, SECRET } from "./setup.js";

const FILES = { "a.txt": "one\ntwo\nthree\ntwo\n", "sub dir/b.ts": "Two(\n" };

test.for([
  ["read_file", { file_path: "a.txt", start_line: 2, end_line: "3" }, /^two\nthree\n\[/],
  ["read_file", { absolute_path: "a.txt", path: null, view_range: [3, -1] }, /^three\ntwo\n\[/],
  ["read_file", '{"filePath":"a.txt","limit":1}', /^one\n\[/],
  [
    "search",
    { query: "TWO", "-i": true, include: "*.ts", "-n": true, output_mode: "content" },
    /^sub dir\/b.ts:1:Two\($/,
  ],
  ["search", { pattern: "three", "-A": 1, "-B": 0, dir_path: "a.txt" }, /three\na.txt-4-two$/],
  ["search", { pattern: "two", case_sensitive: false, output_mode: "files_with_matches" }, /^a.txt\nsub dir\/b.ts$/],
  ["search", { pattern: "wo", type: "ts" }, /^sub dir\/b.ts:1:Two\($/],
  ["search", { pattern: "two", head_limit: 1 }, /^a.txt:2:two\n\[Only/],
  ["search", { pattern: "t.o", literal: true }, /^No matches/],
  ["run_command", { cmd: "ls; pwd # where", workdir: "sub dir", justification: "To see" }, /^b.ts\n.*sub dir\n/],
  ["run_command", { command: "false || touch a", cwd: "missing" }, /No such file.*\nExit code 1$/],
  ["run_command", { command: '[ "$PWD" = "$TMPDIR" ]', cwd: "$TMPDIR/" }, /^Exit code 0$/],
  ["run_command", { command: ["printf", "%s,", "it's; $HOME", ""] }, /^it's; \$HOME,,\n/],
  ["run_command", { command: ["bash", "-lc", "echo a && echo b"] }, /^a\nb\n/],
  ["run_command", { command: "sleep 9", timeout: 1000 }, /^Timed out after 1 s/],
  ["run_command", { command: "sleep 9", timeout_ms: 100 }, /^Timed out after 0.1 s/],
  ["run_command", { command: "sleep 0.3", timeout: 30 }, /^Exit code 0/],
  ["run_command", { command: "sleep 9", run_in_background: true }, /Running in the background/],
])("%s takes %j", async ([name, input, result]) => {
  const { results, requests } = await calling([[name, input]], { files: FILES });
  expect(results[0]).toMatch(result);
  expect(requests[1].messages[1].parts[0].input).toEqual(input);
});

test.for([
  [{ filePath: "a.txt", oldString: "two", newString: "", replaceAll: true }, "one\n\nthree\n\n"],
  [
    { file_path: "a.txt", old_string: "two", new_string: "2", expected_replacements: 2, instruction: "x" },
    "one\n2\nthree\n2\n",
  ],
  [
    {
      path: "a.txt",
      edits: [
        { oldText: "one", newText: "1" },
        { oldText: "three", newText: "3" },
      ],
    },
    "1\ntwo\n3\ntwo\n",
  ],
])("edit_file takes %j", async ([input, after]) => {
  expect((await calling([["edit_file", input]], { files: FILES })).text("a.txt")).toBe(after);
});

test.for([
  ["write_file", { path: "a.txt", content: "x", append: true }, "append: no such argument"],
  ["write_file", { path: "other", file_path: "a.txt", content: "x" }, "Give only path"],
  ["run_command", { command: "rm a.txt", env: { A: "b" } }, "env: no such argument"],
  ["run_command", { command: "ls", cmd: "rm a.txt" }, "Give only command"],
  ["run_command", { command: "rm a.txt", dangerouslyDisableSandbox: true }, "no such argument"],
  ["search", { pattern: "two", output_mode: "count" }, "output_mode: no such argument"],
  ["edit_file", { path: "a.txt", old_text: "two", new_text: "2", expected_replacements: 3 }, "2 times"],
  [
    "edit_file",
    {
      path: "a.txt",
      edits: [
        { old_text: "one", new_text: "1" },
        { old_text: "four", new_text: "4" },
      ],
    },
    "Edit 2 of 2",
  ],
  [
    "edit_file",
    { path: "other", edits: [{ file_path: "a.txt", old_text: "one", new_text: "1" }] },
    "file_path: no such",
  ],
])("%s refuses %j", async ([name, input, why]) => {
  const { results, text } = await calling([[name, input]], { files: FILES });
  expect([results[0], text("a.txt")]).toEqual([expect.stringContaining(why), FILES["a.txt"]]);
});

test("rules, protection, approve and the journal see through every alias", async () => {
  const asked = [];
  const { of, cwd, text } = await calling(
    [
      ["read_file", { absolute_path: "private" }],
      ["read_file", '{"path":"private"}'],
      ["search", { query: ".", dir_path: "private" }],
      ["edit_file", { filePath: "src/a", edits: [{ oldText: "a", newText: "b" }] }],
      ["write_file", { file_path: "$PWD/src/a", contents: "b" }],
      ["run_command", { cmd: ["touch", "made"] }],
      ["run_command", { command: "rm -rf .git", workdir: "." }],
      ["write_file", { file_path: "kept", content: "b" }],
    ],
    {
      files: { private: "a", "src/a": "a", kept: "a", ".git/x": "" },
      disallowedTools: ["Read(private)", "Edit(src/**)", "Bash(touch *)"],
      protect: ["kept"],
      approve: ({ input }) => asked.push(input) < 0,
    },
  );
  const summaries = ["private", "private", ".", "src/a", "$PWD/src/a", "touch made", "rm -rf .git", "kept"];
  expect(of("tool.refused").map(({ summary }) => summary)).toEqual(summaries);
  expect(asked).toContainEqual({ path: "src/a", old_text: "a", new_text: "b" });
  expect([text("src/a"), text("kept"), existsSync(join(cwd, "made"))]).toEqual(["a", "a", false]);
});

test("a command is judged in its workdir", async () => {
  const { results, text } = await calling([["run_command", { command: "rm -rf objects", workdir: ".git" }]], {
    files: { ".git/objects/a": "a" },
  });
  expect([results[0], text(".git/objects/a")]).toEqual([expect.stringMatching(/^Refused/), "a"]);
});

test("a mask in an aliased command or path is refused", async () => {
  const { results } = await calling(
    [
      ["read_file", { path: ".env" }],
      ["run_command", { cmd: "echo [masked secret]" }],
      ["write_file", { file_path: "[masked secret]", content: "" }],
      ["apply_patch", { input: "*** Begin Patch\n*** Add File: [masked secret]\n+a\n*** End Patch" }],
    ],
    { files: { ".env": `API_KEY=${SECRET}\n` } },
  );
  expect(results.slice(1)).toEqual(Array(3).fill(expect.stringContaining("only stands for a secret")));
});

test("a read-only step changes nothing under any spelling, but has its scratch folder", async () => {
  const patch = "*** Begin Patch\n*** Delete File: a.txt\n*** End Patch";
  const { results, text } = await calling(
    [
      ["run_command", { command: 'ln -s "$PWD/a.txt" "$TMPDIR/link"' }],
      ["write_file", { file_path: "$TMPDIR/note", content: "x" }],
      ["write_file", { file_path: "a.txt", content: "x" }],
      ["write_file", { path: "$TMPDIR/link", content: "x" }],
      ["apply_patch", { patch }],
      ["run_command", { command: ["apply_patch", patch] }],
    ],
    {
      files: { ...FILES, "look.yaml": "version: 1\nsteps:\n  - { id: look, prompt: Look, readOnly: true }\n" },
      workflow: "look.yaml",
    },
  );
  expect(results.slice(1)).toEqual([
    expect.stringMatching(/^Created/),
    ...Array(4).fill(expect.stringContaining("may not change")),
  ]);
  expect(text("a.txt")).toBe(FILES["a.txt"]);
});
