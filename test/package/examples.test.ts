import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { transform } from "esbuild";
import { execa } from "execa";
import { expect, onTestFinished, test } from "vitest";
import { startChatServer } from "../support/chat-server.mjs";
import { cleanEnv, repository, tempFolder } from "../support/folders.js";
import { EXAMPLE_OUTPUT } from "./examples.js";

const text = (path) => readFileSync(join(repository, path), "utf8");

function node(args, { env, input = "" } = {}) {
  const options = { cwd: repository, env: cleanEnv({ TMPDIR: tempFolder(), ...env }), extendEnv: false, input };
  return execa(process.execPath, args, options);
}

const programs = readdirSync(join(repository, "examples")).filter((name) => /(?<!^demo)\.(ts|mjs)$/.test(name));

test.for(programs)("examples/%s runs on the built library", async (name) => {
  const { code } = await transform(text(`examples/${name}`), { loader: "ts" });
  const { stdout, stderr } = await node(["--input-type=module"], { input: code });
  expect([stdout, stderr]).toEqual([EXAMPLE_OUTPUT[name], ""]);
});

test("without a key the demo says that no model is involved, and repairs the project", async () => {
  const { stdout, stderr } = await node(["examples/demo.mjs"]);
  expect(stderr).toContain("no model is involved");
  expect(stderr).toMatch(/Promise rejected[\s\S]*3 passed, 0 failed[\s\S]*Completed and verified/);
  expect(stdout).toContain("+  return Math.round(cents * (1 - percent / 100));");
});

test("with a key the demo asks a model, within the limits that it announces", async () => {
  const server = await startChatServer([{ text: "Thinking.", usage: { input: 100_000, output: 1 } }]);
  onTestFinished(server.close);
  const env = { OPENROUTER_API_KEY: "dummy-key-0123456789", OPENROUTER_BASE_URL: server.url };
  await expect(node(["examples/demo.mjs"], { env })).rejects.toMatchObject({
    exitCode: 3,
    stderr: expect.stringContaining("within 3 iterations, 100,000 tokens"),
  });
  expect(server.requests).toHaveLength(1);
});
