import fc from "fast-check";
import { expect, test } from "vitest";
import { mergeLines } from "../../src/git/merge-lines.js";

function merge(onto, from, to) {
  const bytes = (text) => (text === undefined ? undefined : Buffer.from(text, "latin1"));
  const { content, overlaps } = mergeLines({ onto: bytes(onto), from: bytes(from), to: bytes(to) });
  return [content?.toString("latin1"), overlaps];
}

test.each([
  ["neighbouring lines", "A\nb\n", "a\nb\n", "a\nB\n", "A\nB\n", false],
  ["the same line", "A\nb\nC\n", "a\nb\nc\n", "X\nb\nc\n", "X\nb\nC\n", true],
  ["the same change on both sides", "A\nb\nC\n", "a\nb\nc\n", "A\nb\nc\n", "A\nb\nC\n", false],
  ["a line after one that is removed", "a\n", "a\nb\n", "a\nb\nc\n", "a\nc\n", false],
  ["a rewrite of a line that is removed", "a\n", "a\nb\n", "a\nB\n", "a\nB\n", true],
  ["a last line with no line end", "a\nB", "a\nb\n", "a\nb\nc\n", "a\nB\nc\n", false],
  [
    "CRLF, a BOM and bytes that are not UTF-8",
    "\xef\xbb\xbfA\r\nb\r\n",
    "\xef\xbb\xbfa\r\nb\r\n",
    "\xef\xbb\xbfa\r\n\xff\r\n",
    "\xef\xbb\xbfA\r\n\xff\r\n",
    false,
  ],
  ["an edit of a file that is removed", undefined, "a\n", "a\nb\n", "a\nb\n", true],
  ["binary files", "A\0\nb\n", "a\0\nb\n", "a\0\nB\n", "a\0\nB\n", true],
])("merges %s", (_, onto, from, to, content, overlaps) => {
  expect(merge(onto, from, to)).toEqual([content, overlaps]);
});

test("two authors' changes to different lines are joined, and can be parted again", () => {
  const change = fc.tuple(fc.constantFrom("nobody", "one", "other"), fc.constantFrom("rewrite", "extend"));
  const property = fc.property(fc.array(change, { maxLength: 30 }), (changes) => {
    const version = (...authors) =>
      changes
        .map(([author, how], line) => {
          if (!authors.includes(author)) return `line ${line}\n`;
          return how === "rewrite" ? `${author} ${line}\n` : `line ${line}\n${author} ${line}\n`;
        })
        .join("");
    expect(merge(version("one"), version(), version("other"))).toEqual([version("one", "other"), false]);
    expect(merge(version("one", "other"), version("one"), version())).toEqual([version("other"), false]);
  });
  fc.assert(property, { seed: 15, numRuns: 500 });
});
