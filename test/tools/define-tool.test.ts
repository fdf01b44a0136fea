import { execa } from "execa";
import { describe, expect, test, vi } from "vitest";
import * as zod4 from "zod";
import * as mini from "zod/mini";
import * as zod3 from "zod3";
import * as early4 from "zod3/v4";
import { defineTool } from "../../tools/define-tool.js";
import { repository } from "../support/folders.js";

const tool = (input, execute = (parsed) => parsed) =>
  defineTool({ name: "ticket", description: "Reads", input, execute });

describe.each([
  ["zod 3", zod3],
  ["zod 4", zod4],
  ["zod/mini", mini],
  ["the zod 4 inside zod 3.25", early4],
])("%s", (_, z) => {
  const label = z.enum(["bug", "task"]);
  const input = z.object({
    id: z.number(),
    label: z.optional(label),
    parent: z.optional(z.nullable(z.number())),
    links: z.optional(z.array(z.object({ label, open: z.boolean() }))),
  });

  test("gives a full JSON Schema without references", () => {
    const { parameters } = tool(input);
    const choices = { enum: ["bug", "task"] };
    expect(parameters).toMatchObject({
      type: "object",
      required: ["id"],
      properties: { id: { type: "number" }, label: choices, links: { items: { properties: { label: choices } } } },
    });
    expect(JSON.stringify(parameters)).not.toContain("$");
  });

  test("mends clear slips, and keeps a null that the schema allows", async () => {
    const { text } = await tool(input).call({
      id: "4",
      label: null,
      parent: null,
      links: '[{"label":"bug","open":"true"}]',
    });
    expect(JSON.parse(text)).toEqual({ id: 4, parent: null, links: [{ label: "bug", open: true }] });
  });

  test("explains bad arguments without running", async () => {
    const execute = vi.fn();
    const { text, isError } = await tool(input, execute).call({ links: [{ label: "idea", open: true }] });
    expect(isError).toBe(true);
    expect(text).toMatch(/- id: missing; expected number\n- links\.0\.label: .*bug.*task/);
    expect(execute).not.toHaveBeenCalled();
  });

  test("refuses a schema that is not an object", () => {
    expect(() => tool(z.string())).toThrow("must be an object schema");
  });

  test("takes a schema that contains itself, silently", async () => {
    const warn = vi.spyOn(console, "warn");
    const node = z.object({ name: z.string(), children: z.array(z.lazy(() => node)) });
    const input = { name: "a", children: [{ name: "b", children: [] }] };
    expect(await tool(node).call(input)).toEqual({ text: JSON.stringify(input) });
    expect(warn).not.toHaveBeenCalled();
  });
});

test.each([zod3, zod4])("descriptions, defaults, transforms and async checks apply %#", async (z) => {
  const ticket = tool(
    z.object({
      tags: z.string().transform((text) => text.split(",")),
      size: z.number().default(3).describe("How many"),
      owner: z.string().refine(async (name) => name !== "nobody", "must be a member"),
    }),
  );
  expect(ticket.parameters).toMatchObject({
    required: ["tags", "owner"],
    properties: { size: { description: "How many" } },
  });
  expect(JSON.parse((await ticket.call({ tags: "a,b", owner: "x" })).text)).toEqual({
    tags: ["a", "b"],
    size: 3,
    owner: "x",
  });
  expect((await ticket.call({ tags: "", owner: "nobody" })).text).toContain("owner: must be a member");
});

test.each([
  ["plain", { text: "plain" }],
  [
    { text: "no", isError: true },
    { text: "no", isError: true },
  ],
  [{ text: "body", id: 1 }, { text: '{"text":"body","id":1}' }],
  [[1, 2], { text: "[1,2]" }],
  [0, { text: "0" }],
  [null, { text: "null" }],
  [undefined, { text: "(no output)" }],
])("returning %j", async (value, result) => {
  expect(await tool(zod4.object({}), async () => value).call({})).toEqual(result);
});

test.each([
  [{ name: "get ticket" }, "name must be"],
  [{ description: undefined }, "needs a description"],
  [{ execute: undefined }, "needs an execute"],
  [{ input: { type: "object" } }, "must be a zod schema"],
  [{ input: zod4.object({ at: zod4.date() }) }, "has no JSON Schema"],
])("refuses the faulty definition %#", (fault, why) => {
  const valid = { name: "a", description: "b", input: zod4.object({}), execute: () => "" };
  expect(() => defineTool({ ...valid, ...fault })).toThrow(why);
});

test("the type of execute's input is inferred from every kind of schema", async () => {
  const flags = ["--ignoreConfig", "--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext", "--lib", "es2024"];
  const file = "test/tools/fixtures/inferred-input.ts";
  const options = { cwd: repository, preferLocal: true, reject: false };
  expect(await execa("tsc", [...flags, "--types", "node", file], options)).toMatchObject({ stdout: "", exitCode: 0 });
});
