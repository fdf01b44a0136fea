import { expect, test } from "vitest";
// As in a program that defines tools: it gives every copy of zod its own wording.
import { z } from "zod";
import { builtinTools } from "../../tools/index.js";
import { project } from "./setup.js";

z.config(z.locales.en());

test("the tools are small, and the same in every workspace", async () => {
  const describe = ({ tools }) =>
    JSON.stringify(tools.map(({ name, description, parameters }) => ({ name, description, parameters })));
  const [first, second] = [await project(), await project()];
  expect(first.tools.map(({ name, readOnly }) => [name, readOnly ?? false])).toEqual([
    ["read_file", true],
    ["write_file", false],
    ["edit_file", false],
    ["search", true],
    ["run_command", false],
    ["apply_patch", false],
  ]);
  expect(describe(first)).toBe(describe(second));
  expect(Buffer.byteLength(describe(first))).toBeLessThanOrEqual(2400);
});

test("a new set of tools has read nothing", async () => {
  const { read, workspace } = await project({ file: "a\nb\n" });
  await read("file", { limit: 1 });
  const [, write] = builtinTools(workspace);
  expect(await write.call({ path: "file", content: "c" }, { workspace })).toEqual({ text: "Replaced file (1 line)." });
});

test("nulls and quoted numbers are understood, and text stays text", async () => {
  const { call, onDisk } = await project({ file: "a\nb\n" });
  expect((await call("read_file", { path: "file", offset: " 2 ", limit: null })).text).toMatch(/^b\n/);
  await call("write_file", { path: "5", content: "true" });
  expect(onDisk("5")).toBe("true");
});

test("wrong names are answered with the right ones", async () => {
  const { call } = await project();
  expect(await call("read_file", { where: "a", limit: "many" })).toEqual({
    isError: true,
    text: [
      "Invalid arguments for read_file; nothing was done.",
      "- path: missing; expected string",
      '- limit: expected integer, got "many"',
      "- where: no such argument",
      "It takes { path: string, offset?: integer, limit?: integer, line_numbers?: boolean }.",
    ].join("\n"),
  });
});

test.each([
  [null, "path: missing"],
  [[1], "arguments: expected object"],
  ['{"path": "a', "arguments: expected object"],
  [{ path: "a", content: null }, "content: expected string, got null"],
  [{ path: "a", content: { a: 1 } }, 'content: expected string, got {"a":1}'],
  [{ path: "a", content: "", constructor: 1 }, "constructor: no such argument"],
])("explains %j", async (input, why) => {
  const { call } = await project();
  expect(await call("write_file", input)).toEqual({ isError: true, text: expect.stringContaining(why) });
});
