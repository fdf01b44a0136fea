import { expect, test } from "vitest";
import { seatbeltProfile } from "../../../src/workspace/sandbox/seatbelt.js";

// Only the profile's text is tested here; nothing runs it.
const rules = [
  { path: "/app/.state/memory", access: "write", kind: "folder" },
  { path: "/app/.state", access: "read", kind: "folder" },
  { path: '/app/a/b "c"', access: "hidden", kind: "missing" },
  { path: "/app", access: "write", kind: "folder" },
];

test("the macOS profile puts the deepest rule last, quotes paths and pins their folders", () => {
  const lines = seatbeltProfile(rules, "on").split("\n");
  const expected = [
    "(deny file-write*)",
    '(allow file-read* file-write* (subpath "/app"))',
    '(deny file-write* (subpath "/app/.state"))',
    '(deny file-read* file-write* (subpath "/app/a/b \\"c\\""))',
    '(allow file-read* file-write* (subpath "/app/.state/memory"))',
    '(deny file-write-unlink (literal "/app/a"))',
  ];
  expect(lines.filter((line) => expected.includes(line))).toEqual(expected);
});

test("the macOS profile cuts the network only when asked", () => {
  expect(seatbeltProfile(rules, "on")).not.toContain("(deny network*)");
  expect(seatbeltProfile(rules, "off")).toContain("(deny network*)");
});
