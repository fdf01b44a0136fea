import { chmodSync, chownSync, linkSync, readdirSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { findPlaceholder } from "../../tools/text/placeholders.js";
import { numberedLines, project, SECRET } from "./setup.js";

const isRoot = process.getuid() === 0;

test("creates folders, and replaces a file that was never read", async () => {
  const { write, onDisk, root } = await project({ old: "old\n" });
  expect(await write("a/b/new", "1\n2")).toEqual({ text: "Created a/b/new (2 lines)." });
  expect(await write("old", "$&\n")).toEqual({ text: "Replaced old (1 line)." });
  expect([onDisk("a/b/new"), onDisk("old")]).toEqual(["1\n2", "$&\n"]);
  expect(readdirSync(root).sort()).toEqual(["a", "old"]);
});

test("keeps the mode, CRLF and byte-order mark", async () => {
  const { write, edit, onDisk, at } = await project({ script: "\uFEFFa\r\nb\r\n" });
  chmodSync(at("script"), 0o751);
  expect((await write("script", "c\nd\n")).text).toContain("with the CRLF line ends that it had");
  await edit("script", "c", "e");
  expect(onDisk("script")).toBe("\uFEFFe\r\nd\r\n");
  expect(statSync(at("script")).mode & 0o777).toBe(0o751);
});

test.skipIf(!isRoot)("keeps the owner (needs root)", async () => {
  const { write, at } = await project({ file: "a" });
  chownSync(at("file"), 1234, 5678);
  await write("file", "b");
  expect(statSync(at("file"))).toMatchObject({ uid: 1234, gid: 5678, size: 1 });
});

test.skipIf(isRoot)("leaves a read-only file alone (needs an ordinary user)", async () => {
  const { write, at, onDisk } = await project({ file: "a" });
  chmodSync(at("file"), 0o444);
  expect((await write("file", "b")).text).toContain("permissions");
  expect(onDisk("file")).toBe("a");
});

test("replaces the file instead of writing into it", async () => {
  const { write, onDisk, at } = await project({ store: "shared" });
  linkSync(at("store"), at("copy"));
  await write("copy", "mine");
  expect([onDisk("store"), onDisk("copy")]).toEqual(["shared", "mine"]);
});

test("a change made during an update is not overwritten", async () => {
  const { workspace, at, onDisk, root } = await project({ file: "a" });
  const update = workspace.files.update("file", async () => {
    writeFileSync(at("file"), "theirs");
    return { bytes: Buffer.from("ours") };
  });
  await expect(update).rejects.toThrow("changed by something else");
  expect([onDisk("file"), readdirSync(root)]).toEqual(["theirs", ["file"]]);
});

test("does not rewrite bytes that are not UTF-8 as something else", async () => {
  const { read, write, onDisk } = await project({ file: Buffer.from("caf\xe9\n", "latin1") });
  expect((await write("file", `${(await read("file")).text}more\n`)).text).toContain("not UTF-8");
  expect(onDisk("file", "latin1")).toBe("caf\xe9\n");
});

describe("what the model has seen", () => {
  test("a partial read forbids a rewrite until the rest is read", async () => {
    const { read, write, onDisk } = await project({ file: numberedLines(9) });
    await read("file", { offset: 7 });
    await read("file", { limit: 3 });
    expect((await write("./file", "x")).text).toContain("only part of");
    expect(onDisk("file")).toBe(numberedLines(9));
    await read("file", { offset: 4, limit: 3 });
    expect((await write("file", "x")).isError).toBeUndefined();
  });

  test("a cut line or an edit does not make a read complete", async () => {
    const { read, write, edit } = await project({ wide: "x".repeat(20_000), long: numberedLines(9) });
    await read("wide");
    await read("long", { limit: 2 });
    await edit("long", "line 1", "one");
    expect((await write("wide", "x")).text).toContain("only part of");
    expect((await write("long", "x")).text).toContain("only part of");
  });

  test("someone else's change forbids a rewrite until the file is read again, even after an edit", async () => {
    const { read, write, edit, at } = await project({ file: "a b" });
    await read("file");
    writeFileSync(at("file"), "a c");
    await edit("file", "a", "z");
    expect((await write("file", "x")).text).toContain("has changed");
    await read("file");
    expect((await write("file", "x")).isError).toBeUndefined();
  });

  test("its own changes, a touch, a second look and a removal raise no alarm", async () => {
    const { read, write, edit, at } = await project({ file: numberedLines(3), empty: "" });
    await read("file", { limit: 3 });
    await read("file", { limit: 1 });
    await read("empty");
    await edit("file", "line 2", "two");
    utimesSync(at("file"), 1, 1);
    const results = [await write("file", "a\nb\n"), await write("file", "c\nd\n"), await write("empty", "x")];
    rmSync(at("file"));
    results.push(await write("file", "e"));
    expect(results.filter((result) => result.isError)).toEqual([]);
  });
});

describe("placeholders", () => {
  test.each([
    "// ... rest of the code unchanged",
    "// ... existing code ...",
    "# ... rest of file ...",
    "# rest of the file remains the same",
    "// Rest of the file unchanged",
    "// rest unchanged",
    "/* ... other methods unchanged ... */",
    "{/* … existing imports … */}",
    "<!-- rest of the document stays the same -->",
    "-- (remaining functions omitted for brevity)",
    "// ... (keep all the other helper functions) ...",
    "// existing code here",
    "// existing code...",
    "# everything else unchanged",
    "[rest of file unchanged]",
    "... rest of the file ...",
    "// ... unchanged ...",
  ])("finds %s", (line) => {
    expect(findPlaceholder("one\ntwo\nthree\n", `one\n  ${line}\n`)).toBe(line);
  });

  test.each([
    "...",
    "...rest,",
    "...existingConfig,",
    "const { a, ...rest } = unchanged;",
    "// The rest of the buffer is left unchanged when the read is short.",
    "# Existing files are unchanged by a dry run",
    "// Returns the input unchanged",
    "// unchanged",
    "# Other functions",
    "## Existing code",
    "// Loading...",
    "// Helpers built on the other functions...",
    "// ...and then the rest is sent",
    'print("... rest of the file unchanged ...")',
    "- The rest of the code is unchanged.",
  ])("lets %s be", (line) => {
    expect(findPlaceholder("one\ntwo\nthree\n", `one\n${line}\n`)).toBeUndefined();
  });

  test("are refused only where they would wipe something", async () => {
    const note = "// ... existing code ...\n";
    const { write, edit, onDisk } = await project({ a: "one\ntwo\n", b: "one\n", c: `${note}one\n` });
    expect((await write("a", `one\n${note}`)).text).toContain("edit_file");
    expect((await edit("a", "one\ntwo\n", `uno\n${note}`)).text).toContain("in full");
    expect(onDisk("a")).toBe("one\ntwo\n");
    const allowed = [await write("new", note), await write("b", `one\n${note}`), await write("c", `${note}two\n`)];
    expect(allowed.filter((result) => result.isError)).toEqual([]);
  });
});

describe("masks", () => {
  const env = `PORT=1\nAPI_KEY=${SECRET}\n`;

  test("are never written over the secret", async () => {
    const { read, write, edit, onDisk } = await project({ ".env": env });
    const { text } = await read(".env");
    expect(text).toBe("PORT=1\nAPI_KEY=[masked secret]\n");
    expect((await write(".env", `${text}DEBUG=1\n`)).text).toContain("would destroy");
    expect((await edit(".env", "PORT=1\n", text)).text).toContain("would destroy");
    const miss = await edit(".env", text, `${text}DEBUG=1\n`);
    expect(miss.text).toContain("A mask stands for a secret");
    expect(miss.text).not.toContain(SECRET);
    expect(onDisk(".env")).toBe(env);
  });

  test("do not stop an edit beside the secret, or text about masks", async () => {
    const { write, edit, onDisk, workspace } = await project({ ".env": env, notes: "old\n" });
    expect((await edit(".env", "PORT=1", "PORT=2")).text).toContain("+PORT=2\n API_KEY=[masked secret]");
    expect(await workspace.readFile(".env")).toBe(env.replace("=1", "=2"));
    await write("notes", "It shows [masked secret].\n");
    expect(onDisk("notes")).toBe("It shows [masked secret].\n");
  });
});
