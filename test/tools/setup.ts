import { readFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { openWorkspace } from "../../src/workspace/index.js";
import { builtinTools } from "../../tools/index.js";
import { cleanEnv, tempFolder } from "../support/folders.js";
import { play } from "../support/runs.js";

export const SECRET = "dummy-Zq81mVt4Lp09xKc7Rw52Hn63";

export function workspaceOptions(root, overrides = {}) {
  return {
    root,
    env: cleanEnv(),
    secrets: [SECRET],
    passEnv: [],
    sandbox: "off",
    network: "on",
    writablePaths: [],
    hiddenPaths: [],
    readOnlyPaths: [join(root, ".agentloop"), join(root, "agentloop.yaml")],
    memoryFile: join(root, ".agentloop/memory/task.md"),
    isProtected: () => false,
    outputDir: join(root, ".agentloop/output"),
    ...overrides,
  };
}

/** A workspace holding `files`, and its tools called as the loop calls them: a throw becomes a failed result. */
export async function project(files = {}, overrides = (_root) => ({})) {
  const folder = tempFolder(files);
  const options = workspaceOptions(folder, overrides(folder));
  const workspace = await openWorkspace(options);
  onTestFinished(() => workspace.close());
  const tools = builtinTools(workspace);
  const call = (name, input, signal = new AbortController().signal) =>
    tools
      .find((tool) => tool.name === name)
      .call(input, { workspace, signal })
      .catch((error) => ({ text: error.message, isError: true }));
  return {
    root: options.root,
    workspace,
    tools,
    call,
    at: (path) => join(options.root, path),
    onDisk: (path, encoding = "utf8") => readFileSync(join(options.root, path), encoding),
    read: (path, more = {}) => call("read_file", { path, ...more }),
    write: (path, content) => call("write_file", { path, content }),
    edit: (path, old_text, new_text, more = {}) => call("edit_file", { path, old_text, new_text, ...more }),
    search: async (input) => (await call("search", input)).text,
  };
}

/** Makes each `[name, input]` call in a turn of its own, through the whole loop. */
export async function calling(calls, options) {
  const run = await play([...calls.map(([name, input]) => ({ calls: [{ name, input }] })), "DONE"], options);
  const results = run.requests[calls.length].messages.filter(({ role }) => role === "tool").map(({ text }) => text);
  return { ...run, results };
}

export const numberedLines = (count) => Array.from({ length: count }, (_, index) => `line ${index + 1}\n`).join("");

const KEY_LINES = Array.from({ length: 12 }, (_, index) => Buffer.alloc(48, `decoy ${index} key`).toString("base64"));
const fence = (word) => `-----${word} PRIVATE KEY-----`;
export const decoyKey = { lines: KEY_LINES, text: [fence("BEGIN"), ...KEY_LINES, fence("END"), ""].join("\n") };
