import { chmodSync, existsSync, readdirSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { z } from "zod";
import { ProviderError } from "../../providers/contract.js";
import { defineTool, run } from "../../src/index.js";
import { scriptedProvider } from "../../src/testing.js";
import { serve } from "../providers/support.js";
import { event } from "../providers/wires.js";
import { cleanEnv, tempFolder } from "../support/folders.js";
import { collect, play } from "../support/runs.js";
import { calling, project, SECRET } from "./setup.js";

const patchOf = (...lines) => ["*** Begin Patch", ...lines, "*** End Patch"].join("\n");
const EDIT_A = ["*** Update File: a", "-one", "+1"];
const TWO = "def f():\n    x = 1\n    return x\ndef g():\n    x = 1\n    return x\n";
const namesOf = (request) => request.tools.map(({ name }) => name);

async function patched(files, ...lines) {
  const opened = await project(files);
  return { ...opened, ...(await opened.call("apply_patch", { patch: patchOf(...lines) })) };
}

test("one patch adds, updates, moves and deletes", async () => {
  const { call, at, onDisk, root } = await project({ a: "one\n", "run.sh": "old\n", gone: "x" });
  chmodSync(at("run.sh"), 0o755);
  const move = ["*** Update File: run.sh", "*** Move to: bin/run.sh", "@@", "-old", "+new"];
  const patch = patchOf(...EDIT_A, "*** Add File: b", "+é", "+", ...move, "*** Delete File: gone");
  expect((await call("apply_patch", { patch })).text).toMatch(
    /^Edited a. Created b. Moved run.sh to bin\/run.sh. Deleted gone.\n/,
  );
  expect([onDisk("a"), onDisk("b"), onDisk("bin/run.sh")]).toEqual(["1\n", "é\n\n", "new\n"]);
  expect([readdirSync(root), statSync(at("bin/run.sh")).mode & 0o777]).toEqual([["a", "b", "bin"], 0o755]);
});

test.for([
  ["an anchor", TWO, "@@ def g():\n-    x = 1\n+    x = 2", TWO.replace(/1(?=\D*$)/, "2")],
  ["an anchor that is quoted again", TWO, "@@ def g\n def g():\n+    pass", TWO.replace("g():\n", "g():\n    pass\n")],
  ["like hunks in turn", "a\nb\na\n", "@@\n-a\n+1\n@@\n-a\n+2", "1\nb\n2\n"],
  ["hunks out of order", "a\nb\n", "@@ -2 +2 @@\n-b\n+2\n@@\n-a\n+1", "1\n2\n"],
  ["the end of the file", "a\nb\na\n", "-a\n+1\n*** End of File", "a\nb\n1\n"],
  ["new lines alone", "a\nb", "@@ a\n+1\n@@\n+2", "a\n1\nb\n2"],
  ["an empty file", "", "+a", "a\n"],
  ["empty lines without a space", "a\n\nb\nc\n", " a\n\n-b\n+2\n\n@@\n-c", "a\n\n2\n"],
  ["CRLF and a byte-order mark", "\uFEFFa\r\nb\r\nc\n", "-a\n+é\n+1\n b\n c", "\uFEFFé\r\n1\r\nb\r\nc\n"],
  ["spaces for tabs", "if {\n\ta \n\tb\n}\n", "     a\n-    b\n+    c", "if {\n\ta \n\tc\n}\n"],
])("applies %s", async ([, before, hunks, after]) => {
  expect((await patched({ a: before }, "*** Update File: a", hunks)).onDisk("a")).toBe(after);
});

test("any diff of distinct lines gives the new file", async () => {
  const { call, at, onDisk } = await project();
  const marks = fc.array(fc.constantFrom(" ", " ", "-", "+"), { minLength: 1, maxLength: 12 });
  const property = fc.asyncProperty(marks, fc.constantFrom("\n", "\r\n"), async (given, ending) => {
    const lines = [" ", "+", ...given].map((mark, index) => `${mark}line ${index}`);
    const without = (mark) => lines.flatMap((line) => (line[0] === mark ? [] : line.slice(1) + ending)).join("");
    writeFileSync(at("a"), without("+"));
    await call("apply_patch", { patch: patchOf("*** Update File: a", ...lines) });
    expect(onDisk("a")).toBe(without("-"));
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

test.for([
  ["*** Update File: b\n-    x = 1\n+    x = 2", "at lines 2, 5"],
  ["*** Update File: b\n-def h():\n+def i():", "The closest text"],
  ["*** Update File: b\n def f():\n-x = 1\n+x = 2", "does not fit"],
  ["*** Update File: b\n-1\tdef f():\n+1\tdef h():", "line numbers"],
  ["*** Update File: b\n-def f():\n+# ... rest of the code unchanged", "stands for"],
  ["*** Update File: b\nx = 1", "must begin with a space"],
  ["*** Update File: b\n*** Move to: secret", "exists already"],
  ["*** Update File: secret\n a\n+[masked secret]", "holds a secret"],
  ["*** Delete File: secret\n*** Add File: secret\n+[masked secret]", "holds a secret"],
  ["*** Delete File: missing", "does not exist"],
  ["*** Delete File: link", "is a link"],
  ["*** Add File: .git/config\n+x", "belongs to git"],
  ["*** Update File: b\n*** Move to: ../out", "outside the workspace"],
  // Only writing shows this one, so the earlier files are put back.
  ["*** Add File: new/deep/c\n+x\n*** Add File: new/deep/c/d\n+x", "needs a folder"],
])("nothing changes for %j", async ([part, why]) => {
  const { call, at, onDisk, root } = await project({ a: "one\n", b: TWO, secret: `a\n${SECRET}\n` });
  symlinkSync("b", at("link"));
  const result = await call("apply_patch", { patch: patchOf(...EDIT_A, part) });
  expect(result).toEqual({ isError: true, text: expect.stringContaining(why) });
  expect([readdirSync(root), onDisk("a"), onDisk("b")]).toEqual([["a", "b", "link", "secret"], "one\n", TWO]);
});

test("a patch counts as the model's own edit, and cannot rewrite what was read in part", async () => {
  const { call, read, write } = await project({ a: "one\n", b: TWO });
  await Promise.all([read("a"), read("b", { limit: 1 })]);
  await call("apply_patch", { patch: patchOf(...EDIT_A) });
  expect((await write("a", "x")).isError).toBeUndefined();
  expect((await call("apply_patch", { patch: patchOf("*** Add File: b", "+x") })).text).toContain("only part");
});

test.for([
  [{ disallowedTools: ["Write(b)"] }, "*** Update File: b\n-b\n+c"],
  [{ disallowedTools: ["Edit(b)"] }, "*** Delete File: b"],
  [{ disallowedTools: ["apply_patch(b)"] }, "*** Delete File: b"],
  [{ disallowedTools: ["Edit(c)"] }, "*** Update File: b\n*** Move to: c"],
  [{ disallowedTools: ["Read(b)"] }, "*** Update File: b\n*** Move to: c"],
  [{ disallowedTools: ["Write"] }, "*** Add File: c\n+c"],
  [{ allowedTools: ["Bash", "Edit"] }, "*** Delete File: b"],
  [{ allowedTools: ["Bash", "Edit(a)"] }, "*** Update File: b\n-b\n+c"],
  [{ allowedTools: ["Bash", "apply_patch(a)"] }, "*** Update File: b\n-b\n+c"],
  [{ protect: ["b"] }, "*** Update File: b\n*** Move to: c"],
])("%j stops %j and no more", async ([options, part]) => {
  const patch = patchOf(...EDIT_A, part);
  const { of, text, cwd } = await calling(
    [
      ["apply_patch", { patch }],
      ["run_command", { command: `apply_patch <<'EOF'\n${patch}\nEOF` }],
      ["apply_patch", { patch: patchOf(...EDIT_A) }],
    ],
    { files: { a: "one\n", b: "b\n" }, ...options },
  );
  expect(of("tool.refused").map(({ name }) => name)).toEqual(["apply_patch", "apply_patch"]);
  expect([text("a"), text("b"), existsSync(join(cwd, "c"))]).toEqual(["1\n", "b\n", false]);
});

test.for([{ disallowedTools: ["Edit"] }, { disallowedTools: ["apply_patch"] }, { allowedTools: ["Read", "Bash"] }])(
  "with %j there is no such tool",
  async (options) => {
    const command = ["apply_patch", patchOf(...EDIT_A)];
    const { results, text } = await calling([["run_command", { command }]], { files: { a: "one\n" }, ...options });
    expect([results[0], text("a")]).toEqual([expect.stringContaining('no tool named "apply_patch"'), "one\n"]);
  },
);

test.for([
  { command: `cd sub && apply_patch <<"PATCH"\n${patchOf(...EDIT_A)}\nPATCH\n` },
  { command: ["bash", "-lc", `apply_patch << EOF\n${patchOf(...EDIT_A)}\nEOF`], workdir: "sub" },
])("a patch sent as the command %j is applied", async (input) => {
  const { text } = await calling([["run_command", input]], { files: { a: "one\n", "sub/a": "one\n" } });
  expect([text("a"), text("sub/a")]).toEqual(["one\n", "1\n"]);
});

test("only OpenAI's models hear of it, and a model that takes over may still use it", async () => {
  const quota = () => {
    throw new ProviderError("Used up", { kind: "quota" });
  };
  const provider = scriptedProvider(quota, { id: "openrouter/openai/gpt-5.2" });
  const script = [{ calls: [{ name: "apply_patch", input: { patch: patchOf(...EDIT_A) } }] }, "DONE"];
  const fallback = scriptedProvider(script, { id: "openai/qwen3" });
  const { text } = await play(["unused"], { provider, fallback, files: { a: "one\n" } });
  expect(namesOf(provider.requests[0])).toContain("apply_patch");
  expect(namesOf(fallback.requests[0])).not.toContain("apply_patch");
  expect(text("a")).toBe("1\n");
});

test("a program's own apply_patch stays its own", async () => {
  const own = defineTool({
    name: "apply_patch",
    description: "Mine",
    input: z.object({ diff: z.string() }),
    execute: ({ diff }) => diff,
  });
  const { results, requests } = await calling([["apply_patch", { diff: "mine" }]], {
    tools: [own],
    disallowedTools: ["Edit"],
  });
  expect([results, requests[0].tools.at(-1).description]).toEqual([["mine"], "Mine"]);
});

const reply = (...output) => event({ type: "response.completed", response: { output } });
const DONE = reply({ type: "message", id: "m", content: [{ type: "output_text", text: "DONE" }] });

async function overResponses(model, ...replies) {
  const { url, requests } = await serve(...replies);
  const cwd = tempFolder({ a: "one\n" });
  const env = cleanEnv({ OPENAI_API_KEY: "dummy-key-0123456789" });
  const { result } = await collect(run({ prompt: "Go", provider: "openai", model, baseUrl: url, cwd, env }));
  expect(result.status).toBe("completed");
  return requests.map(({ body }) => body);
}

test("a model that has OpenAI's own tool is given that, and gets its items back", async () => {
  const operation = { type: "update_file", path: "a", diff: "@@\n-one\n+1\n" };
  const calls = [1, 2].map((n) => ({
    type: "apply_patch_call",
    id: `apc_${n}`,
    call_id: `c${n}`,
    status: "completed",
    operation,
  }));
  const [first, second] = await overResponses("gpt-5.1", reply(...calls), DONE);
  expect(first.tools.at(-1)).toEqual({ type: "apply_patch" });
  expect(second.input.slice(1)).toEqual([
    ...calls,
    { type: "apply_patch_call_output", call_id: "c1", status: "completed", output: expect.stringMatching(/^Edited a/) },
    {
      type: "apply_patch_call_output",
      call_id: "c2",
      status: "failed",
      output: expect.stringContaining("does not fit"),
    },
  ]);
});

test("an older model, or a server that refuses OpenAI's own tool, gets a function", async () => {
  const refusal = { status: 400, body: { error: { message: "Tool 'apply_patch' is not supported with this model." } } };
  const requests = [...(await overResponses("gpt-5", DONE)), ...(await overResponses("gpt-6", refusal, DONE))];
  expect(requests.map(({ tools }) => tools.at(-1).type)).toEqual(["function", "apply_patch", "function"]);
});
