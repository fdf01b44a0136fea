import { execFileSync } from "node:child_process";
import { truncateSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { decoyKey, numberedLines, project, SECRET } from "./setup.js";

test.each([
  ["a plain file", "a\nb\n", "a\nb\n"],
  ["no last line feed", "a\nb", "a\nb"],
  ["CRLF and a byte-order mark", "\uFEFFa\r\né\r\n", "a\né\n"],
  ["an empty file", "", "[The file is empty.]"],
])("reads %s", async (_, content, text) => {
  const { read } = await project({ file: content });
  expect(await read("file")).toEqual({ text });
});

test("a page says where it is and how to go on", async () => {
  const { read } = await project({ file: numberedLines(2500) });
  expect((await read("file", { offset: 3, limit: 2 })).text).toBe(
    "line 3\nline 4\n[Lines 3-4 of 2500. Next offset: 5.]",
  );
  expect((await read("file")).text).toMatch(/line 2000\n\[Lines 1-2000 of 2500. Next offset: 2001.\]$/);
  expect((await read("file", { offset: 2500 })).text).toBe("line 2500\n[Lines 2500-2500 of 2500.]");
  expect(await read("file", { offset: 0, limit: 0 })).toEqual(await read("file"));
  expect(await read("file", { offset: 2501 })).toEqual({
    isError: true,
    text: expect.stringContaining("only 2500 lines"),
  });
  expect((await read("file", { offset: -5 })).text).toContain("negative");
});

test("following the pages gives exactly the file", async () => {
  const { read, at } = await project();
  const line = fc.tuple(fc.constantFrom("x", "é", "😀", " "), fc.nat(2400)).map(([unit, size]) => unit.repeat(size));
  const lines = fc.array(line, { minLength: 1, maxLength: 150, size: "max" });
  await fc.assert(
    fc.asyncProperty(
      lines,
      fc.constantFrom("\n", "\r\n"),
      fc.integer({ min: 10, max: 99 }),
      async (all, eol, limit) => {
        writeFileSync(at("file"), all.join(eol) + eol);
        let seen = "";
        for (let offset = 1; offset > 0; ) {
          const { text } = await read("file", { offset, limit });
          expect(Buffer.byteLength(text)).toBeLessThan(40_100);
          seen += text.replace(/\[Lines .*\]$/, "");
          offset = Number(/Next offset: (\d+)/.exec(text)?.[1]);
        }
        expect(seen).toBe(`${all.join("\n")}\n`);
      },
    ),
    { seed: 1, numRuns: 25 },
  );
});

test("a giant line is cut and the lines after it are shown", async () => {
  const { read } = await project({ file: `first\n${"x".repeat(3e6)}\nlast\n` });
  expect((await read("file")).text).toMatch(/^first\nx{1000}…\nlast\n\[Cut for length: line 2\./);
});

test("a file larger than any buffer is paged, and refused whole", async () => {
  const { read, edit, at, workspace } = await project({ huge: numberedLines(3000) });
  truncateSync(at("huge"), 8e9);
  expect((await read("huge", { limit: 1 })).text).toBe("line 1\n[Lines 1-1 of a file of 8000 MB. Next offset: 2.]");
  expect((await edit("huge", "line 1\n", "")).text).toContain("over the limit of 10 MB");
  await expect(workspace.readFile("huge")).rejects.toThrow("over the limit of 10 MB");
});

test("what is not a text file is named for what it is, by every tool", async () => {
  const { read, write, edit, search, at } = await project({
    "folder/a": "",
    image: Buffer.from([0x89, 0x50, 0, 1]),
    wide: Buffer.from("\uFEFFtext", "utf16le"),
  });
  execFileSync("mkfifo", [at("pipe")]);
  const kinds = { folder: "is a folder", image: "binary file of 4 bytes", wide: "UTF-16", pipe: "named pipe" };
  for (const [path, kind] of Object.entries(kinds)) {
    for (const result of [await read(path), await write(path, "x"), await edit(path, "t", "x")]) {
      expect(result).toEqual({ isError: true, text: expect.stringContaining(kind) });
    }
  }
  expect(await search({ pattern: "x", path: "pipe" })).toContain("neither a folder nor an ordinary file");
  expect((await read("nothing")).text).toBe("nothing does not exist.");
  expect((await read("image/below")).text).toContain("needs a folder");
});

test("a cut never leaves part of a secret", async () => {
  const { read } = await project({ file: `${"x ".repeat(490)}${SECRET} ${"y".repeat(20_000)}\n` });
  const { text } = await read("file");
  expect(text).toContain("x x");
  expect(text).not.toContain(SECRET.slice(0, 10));
});

test("a page from the middle of a private key is masked", async () => {
  const { read } = await project({ "key.pem": decoyKey.text });
  expect((await read("key.pem", { offset: 4, limit: 2 })).text).toMatch(/^(\[masked secret\]\n){2}\[Lines 4-5/);
});

test("lines are numbered on request, within the page's size and past a secret of several lines", async () => {
  const secret = "first-Zq81mVt4Lp09\nsecond-xKc7Rw52Hn63";
  const files = { a: "\uFEFFa\r\n\r\nc", long: `${"x".repeat(20)}\n`.repeat(3000), held: `a\n${secret}\nd\n` };
  const { read } = await project(files, () => ({ secrets: [secret] }));
  const numbered = async (path, more) => (await read(path, { line_numbers: true, ...more })).text;
  expect([await numbered("a"), await numbered("a", { offset: 3 })]).toEqual([
    "1\ta\n2\t\n3\tc",
    "3\tc\n[Lines 3-3 of 3.]",
  ]);
  expect((await numbered("long")).length).toBeLessThan(30_100);
  expect(await numbered("held")).toMatch(/^1\ta\n2\t.*\n3\t.*\n4\td\n$/);
  expect(await numbered("held")).not.toMatch(/first|second/);
});

test("an edit or a rewrite that quotes the numbers is told so", async () => {
  const { edit, write } = await project({ a: "one\n\ttwo\n", table: "1\ta\n" });
  expect((await write("a", "1\tone\n2\t2\n")).text).toContain("You copied the line numbers");
  expect((await write("table", "1\ta\n2\tb\n")).isError).toBeUndefined();
  expect((await edit("a", "1\tone\n2\t\ttwo", "1\t1")).text).toContain("You copied the line numbers");
});
