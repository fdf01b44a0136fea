import { readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { probeNode } from "../../src/cli/setup/doctor/machine.js";
import { startChatServer } from "../support/chat-server.mjs";
import { invoke } from "../support/commands.js";
import { cleanEnv, tempFolder, tempRepository } from "../support/folders.js";
import { calling } from "../support/process.mjs";

const KEY = "dummy-key-0123456789abcdef";
const PING = calling({ name: "ping", input: { word: "ready" } });

async function doctor(args, { script = [PING], files, env } = {}) {
  const server = await startChatServer(script);
  onTestFinished(server.close);
  const cwd = tempFolder(files);
  const ended = await invoke(["doctor", ...server.flags, ...args], {
    cwd,
    env: cleanEnv({ OPENAI_API_KEY: KEY, ...env }),
  });
  const said = (name) =>
    ended.data.findings.filter((each) => each.name === name).map(({ status, detail }) => `${status}: ${detail}`);
  return { ...ended, cwd, said, requests: server.requests };
}

describe("doctor", () => {
  test("runs the checks, says whether they now fail, sends nothing and leaves no run", async () => {
    const { code, cwd, requests, said } = await doctor(["--check", "false", "--check", "true"]);
    expect([code, requests]).toEqual([0, []]);
    expect(said("Check")).toEqual([
      expect.stringMatching(/^ok.*: fail\./),
      expect.stringMatching(/^ok.*passes already/),
    ]);
    expect(said("Sandbox")[0]).toMatch(/^ok: It started|^warn: No sandbox/);
    expect(["runs", "locks", "memory"].flatMap((name) => readdirSync(join(cwd, ".agentloop", name)))).toEqual([]);
  });

  test.for([
    ["--check 'go test -v ./...'", { "go.mod": "", "a_test.go": "" }],
    ["--check auto", { "a/go.mod": "", "a/a_test.go": "", "b/go.mod": "", "b/b_test.go": "" }],
  ])("with no check it suggests %s", async ([flag, files]) => {
    const { said } = await doctor([], { files });
    expect(said("Check")).toEqual([expect.stringContaining(`Add ${flag},`)]);
  });

  test("a check that hangs or cannot start fails, with the fix", async () => {
    const { code, said } = await doctor(["--check", "sleep 60", "--check", "no-such-program", "--check-timeout", "1s"]);
    expect(code).toBe(1);
    expect(said("Check").join("\n")).toMatch(/^fail.*did not end within 1s.*run once.*\nfail.*cannot start.*Install/);
  });

  test.for([
    ["Settings", [], { "agentloop.yaml": "maxCots: 5" }, "Did you mean maxCost?"],
    ["Model", ["--max-cost", "1"], {}, "Use --max-tokens"],
    ["Repository", ["--commit"], {}, "git init"],
    ["Sandbox", ["--sandbox", "off"], { "agentloop.yaml": "checks: touch ran" }, "agentloop trust"],
  ])("%s fails as it would for a run", async ([name, args, files, fix]) => {
    const { code, cwd, said } = await doctor(args, { files });
    expect([code, said(name)]).toEqual([1, [expect.stringContaining(fix)]]);
    expect(readdirSync(cwd)).not.toContain("ran");
  });

  test("looks at each model of a race", async () => {
    const race = ["--race", "openai/gpt-5,gemini/gemini-2.5-pro", "--check", "true"];
    const env = cleanEnv({ OPENAI_API_KEY: KEY });
    const { data } = await invoke(["doctor", ...race], { cwd: tempRepository({}), env });
    expect(data.findings.filter(({ name }) => name === "Model")).toMatchObject([
      { status: "ok" },
      { status: "fail", detail: expect.stringContaining("GEMINI_API_KEY") },
    ]);
  });

  test("an old Node, no git, and a sandbox that is required and does not start", async () => {
    expect(["18.99.0", "20.9.0", "20.20.0", "22.0.0"].map((each) => probeNode(each).status).join()).toBe(
      "fail,fail,ok,ok",
    );
    const PATH = tempFolder();
    symlinkSync("/bin/bash", join(PATH, "bash"));
    for (const name of ["bwrap", "sandbox-exec"]) writeFileSync(join(PATH, name), "#!/bin/sh\nexit 1", { mode: 0o755 });
    const { said } = await doctor(["--sandbox", "required"], { env: { PATH } });
    expect([...said("git"), ...said("Sandbox")].join("\n")).toMatch(
      /^fail.*Install git.*\nfail.*(bubblewrap|sandbox-exec)/,
    );
  });

  const written = '<tool name="ping"><word>ready</word></tool>';
  test.for([
    [[PING], /^ok.*called a tool \(.*110 tokens/],
    [[{ status: 400, message: "scripted does not support tools" }, written], /^ok.*text protocol/],
    [["Ready!"], /^fail.*did not call the tool.*--tool-protocol text/],
    [[{ status: 401, message: `Incorrect API key provided: ${KEY}` }], /^fail.*OPENAI_API_KEY/],
    [[{ status: 404, message: "The model does not exist" }], /^fail.*--model/],
    [[{ status: 503 }], /^fail.*Try again later/],
  ])("--live against %j", async ([script, expected]) => {
    const { requests, said, text } = await doctor(["--live", "--sandbox", "off"], { script });
    expect([said("Request"), requests.length]).toEqual([[expect.stringMatching(expected)], script.length]);
    expect(text).not.toContain(KEY);
  });
});

test("providers says which are ready, and what the others need", async () => {
  const env = cleanEnv({ GEMINI_API_KEY: KEY, GITHUB_TOKEN: KEY });
  const { data, text } = await invoke(["providers"], { env });
  expect(data.filter(({ ready }) => ready)).toMatchObject([
    { name: "gemini", default: true, keyVariable: "GEMINI_API_KEY", can: { prices: true } },
    { name: "copilot", default: false, can: { prices: false } },
  ]);
  expect(text).toMatch(/anthropic +No key.*Set ANTHROPIC_API_KEY/);
  expect(text).not.toContain(KEY);
});
