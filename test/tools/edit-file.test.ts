import { applyPatch } from "diff";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { occurrences } from "../../tools/text/occurrences.js";
import { replace } from "../../tools/text/replace.js";
import { shortDiff } from "../../tools/text/short-diff.js";
import { decoyKey, numberedLines, project } from "./setup.js";

const replaced = (content, oldText, newText, replaceAll) => {
  const result = replace(Buffer.from(content), { oldText, newText, replaceAll });
  return result.outcome === "replaced" ? result.bytes.toString() : result.outcome;
};

test.each([
  ["dollar signs", "a b c", "b", "$& $$ $1 $`", "a $& $$ $1 $` c"],
  ["LF text in a CRLF file", "a\r\nb\r\nc\r\n", "a\nb", "a\nx\nb", "a\r\nx\r\nb\r\nc\r\n"],
  ["CRLF text in an LF file", "a\nb\n", "a\r\nb", "x\r\ny", "x\ny\n"],
  ["new lines in a CRLF file's last line", "a\r\nb", "b", "b\nc", "a\r\nb\r\nc"],
  ["a match that starts at a line's end", "a\r\nb\r\n", "\nb", "", "a\r\n"],
  ["mixed endings", "a\r\nb\nc\r\nd\n", "a\nb\nc", "a\nB\nc", "a\r\nB\nc\r\nd\n"],
  ["a byte-order mark", "\uFEFFa\n", "a", "b", "\uFEFFb\n"],
  ["a quoted byte-order mark", "\uFEFFa\n", "\uFEFFa", "b", "\uFEFFb\n"],
  [
    "four spaces for a tab",
    "{\n\tif a {\n\t\tb\n\t}\n}\n",
    "    if a {\n        b\n",
    "    if a {\n        b\n        c\n",
    "{\n\tif a {\n\t\tb\n\t\tc\n\t}\n}\n",
  ],
  ["two spaces for a tab", "{\n\ta\n}\n", "  a", "  if x:\n    a", "{\n\tif x:\n\t\ta\n}\n"],
  ["a tab for spaces", "def f():\n    a\n", "\ta", "\tif x:\n\t\ta", "def f():\n    if x:\n        a\n"],
  [
    "a block quoted without its indentation",
    "c:\n    a\n    b\n",
    "a\nb",
    "a\nif x:\n    b",
    "c:\n    a\n    if x:\n        b\n",
  ],
  ["a quote from the first word", "\tif a:\n\t\tb\n", "if a:\n        b", "if z:\n        c", "\tif z:\n\t\tc\n"],
  ["trailing spaces on lines that stay", "a  \nb\t\nc\n", "a\nb\nc", "a\nb\nd", "a  \nb\t\nd\n"],
  ["a line feed that the file lacks", "a\nb", "b\n", "c\n", "a\nc"],
  ["different nesting", "if a:\n    b\nc\n", "if a:\n    b\n    c", "x", "not found"],
  ["different space inside a line", 'say("a  b")\n', 'say("a b")', "x", "not found"],
  ["different quotes", "say('a')\n", 'say("a")', "x", "not found"],
  ["two loose places", "\ta\n\t\ta\n", "  a", "x", "ambiguous"],
  ["overlapping places", "aaa", "aa", "x", "ambiguous"],
  ["only white space", "a\n\nb\n", "  \n", "x", "not found"],
])("%s", (_, content, oldText, newText, expected) => {
  expect(replaced(content, oldText, newText)).toBe(expected);
});

test("repetitive text and runaway edits get an answer", () => {
  const half = "a".repeat(100_000);
  expect(replaced("a".repeat(1e6), `${half}b${half}`, "x")).toBe("not found");
  expect(replaced("a".repeat(1e5), "a", "b", true)).toBe("too large");
  expect(replaced("a".repeat(5000), "a", half, true)).toBe("too large");
});

describe("properties", () => {
  const options = { seed: 7, numRuns: 500 };
  const textOf = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 30 });
  const text = textOf("a", "b", " ", "\t", "\n", "à", "$&", "😀");

  test("occurrences finds what startsWith finds", () => {
    const small = fc.string({ unit: fc.constantFrom("a", "b"), minLength: 1, maxLength: 5 });
    const property = fc.property(textOf("a", "b"), small, (whole, part) => {
      expect([...occurrences(whole, part)]).toEqual(
        [...whole].flatMap((_, at) => (whole.startsWith(part, at) ? [at] : [])),
      );
    });
    fc.assert(property, options);
  });

  test("any bytes around the match come through untouched", () => {
    const property = fc.property(fc.uint8Array(), fc.uint8Array(), textOf("a", "é", "$$"), (head, tail, newText) => {
      const around = (middle) => Buffer.concat([head, Buffer.from(middle), tail]);
      expect(replace(around("<target>"), { oldText: "<target>", newText }).bytes).toEqual(around(newText));
    });
    fc.assert(property, options);
  });

  test("replace_all is split and join, in the file's own line endings", () => {
    const property = fc.property(
      fc.array(text, { minLength: 2 }),
      text,
      text,
      fc.boolean(),
      (parts, old, fresh, isCrlf) => {
        fc.pre(old !== "");
        const content = `${parts.join(old)}\n`;
        const styled = (plain) => (isCrlf ? plain.replaceAll("\n", "\r\n") : plain);
        expect(replaced(styled(content), old, fresh, true)).toBe(styled(content.split(old).join(fresh)));
      },
    );
    fc.assert(property, options);
  });

  test("with mixed endings, changing one line of a quoted block changes only that line", () => {
    const endings = fc.array(fc.constantFrom("\n", "\r\n"), { minLength: 1 });
    const property = fc.property(endings, fc.nat(), (all, pick) => {
      const target = `<${pick % all.length}>`;
      const content = all.map((ending, index) => `<${index}>${ending}`).join("");
      const quoted = content.replaceAll("\r", "");
      expect(replaced(content, quoted, quoted.replace(target, "new"))).toBe(content.replace(target, "new"));
    });
    fc.assert(property, options);
  });

  test("spaces for tabs give what tabs would have given", () => {
    const depths = fc.array(fc.integer({ min: 1, max: 4 }), { minLength: 1 });
    const property = fc.property(depths, depths, fc.constantFrom(2, 4, 8), (before, after, size) => {
      const block = (levels, unit, word) => levels.map((level, at) => `${unit.repeat(level)}${word}${at}à`).join("\n");
      const spaces = " ".repeat(size);
      const result = replaced(
        `{\n${block(before, "\t", "old")}\n}`,
        block(before, spaces, "old"),
        block(after, spaces, "new"),
      );
      expect(result).toBe(`{\n${block(after, "\t", "new")}\n}`);
    });
    fc.assert(property, options);
  });

  test("nothing is replaced unless every visible character matches", () => {
    const visible = (value) => value.replace(/\s/g, "");
    const short = fc.string({ unit: fc.constantFrom("a", "b", " ", "\t", "\n"), maxLength: 5 });
    const property = fc.property(text, short, (content, oldText) => {
      const result = replaced(content, oldText, "#");
      if (result.includes("#")) expect(visible(result.replace("#", oldText))).toBe(visible(content));
    });
    fc.assert(property, { ...options, numRuns: 3000 });
  });

  test("the diff applies", async () => {
    const lines = textOf("a\n", "b\n", "\n", "c");
    const property = fc.asyncProperty(lines, text, text, lines, async (head, old, fresh, tail) => {
      const [before, after] = [head + old + tail, head + fresh + tail];
      fc.pre(before !== after && before !== "" && after !== "");
      expect(applyPatch(before, await shortDiff(before, after, (value) => value))).toBe(after);
    });
    await fc.assert(property, options);
  });
});

describe("the tool", () => {
  test("returns a short diff with real line numbers", async () => {
    const { edit } = await project({ file: numberedLines(100) });
    expect((await edit("file", "line 50", "fifty")).text).toBe(
      "Edited file.\n@@ -48,5 +48,5 @@\n line 48\n line 49\n-line 50\n+fifty\n line 51\n line 52",
    );
    const { text } = await edit("file", "line", "row", { replace_all: "true" });
    expect(text).toMatch(/^Edited file in 99 places\..*more lines of diff\)$/s);
    expect(text.split("\n")).toHaveLength(42);
  });

  test("makes an edit whose diff is too large to work out", async () => {
    const { edit, onDisk } = await project({ file: numberedLines(5000) });
    expect((await edit("file", "line", "row", { replace_all: true })).text).toContain("too large to show");
    expect(onDisk("file")).toBe(numberedLines(5000).replaceAll("line", "row"));
  });

  test("shows the real lines after a near miss, and leaves the file alone", async () => {
    const content = `${numberedLines(40)}function total(items) {\n\treturn sum(items) * 2;\n}\n${numberedLines(40)}`;
    const { edit, onDisk } = await project({ file: content });
    const { text, isError } = await edit("file", "function total(list) {\n  return sum(list) * 2;", "x");
    expect(isError).toBe(true);
    expect(text).toContain("from line 39:\nline 39\nline 40\nfunction total(items) {\n\treturn sum(items) * 2;\n}");
    expect(onDisk("file")).toBe(content);
  });

  test.each([
    ["a", "x", "lines 1, 3"],
    ["", "x", "old_text is empty"],
    ["b", "b", "as it is"],
    ["zebra", "x", "Nothing in it is similar"],
  ])("explains why %j cannot become %j", async (oldText, newText, why) => {
    const { edit } = await project({ file: "a\nb\na\n" });
    expect(await edit("file", oldText, newText)).toEqual({ isError: true, text: expect.stringContaining(why) });
  });

  test("edits a Latin-1 file without mixing encodings", async () => {
    const { edit, onDisk } = await project({ file: Buffer.from("caf\xe9 = 1\n", "latin1") });
    await edit("file", "= 1", "= 2");
    expect((await edit("file", "2", "é")).text).toContain("only ASCII");
    expect((await edit("file", "café", "x")).text).toContain("not UTF-8");
    expect(onDisk("file", "latin1")).toBe("caf\xe9 = 2\n");
  });

  test("a diff's context does not show the end of a private key", async () => {
    const { edit } = await project({ file: `${decoyKey.text}port = 1\n` });
    const { text } = await edit("file", "port = 1", "port = 2");
    expect(text).toContain("+port = 2");
    expect(text).not.toContain(decoyKey.lines.at(-1));
  });
});
