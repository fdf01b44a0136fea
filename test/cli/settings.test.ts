import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { tempFolder, tempRepository, writeFiles } from "../support/folders.js";
import { calling, read, readEvents, shell, write } from "../support/process.mjs";

const settingsOf = (cwd) => readEvents(cwd)[0].spec.settings;

test("flags beat variables, which beat the project's file, which beats the user's; restrictions add up", async () => {
  const files = {
    "agentloop.yaml": "maxIterations: 2\nmaxSteps: 2\nmaxTokens: 2000\nprotect: b\nprovider: gemini\nmodel: gemini-x\n",
  };
  const { cli, cwd, env, server } = await user(["DONE"], {
    files,
    env: { AGENTLOOP_MAX_ITERATIONS: "3", AGENTLOOP_MAX_STEPS: "3" },
  });
  writeFiles(env.HOME, {
    ".config/agentloop/config.yaml": "maxIterations: 1\nmaxTokens: 3000\nmaxTime: 90m\nprotect: [a]\n",
  });
  await cli("-p", "x", "--max-iterations=4", "--base-url", server.url, "-m", "ollama/tiny");
  expect(settingsOf(cwd)).toMatchObject({
    maxIterations: 4,
    maxSteps: 3,
    maxTokens: 2000,
    maxTime: 5_400_000,
    protect: ["a", "b"],
    provider: "ollama",
    model: "tiny",
  });
});

test("a run in a subfolder does not pass over the repository's settings unless it is told to", async () => {
  const cwd = join(tempRepository({ "agentloop.yaml": "maxSteps: 7\n", "src/a.js": "" }), "src");
  const { run, server } = await user(["DONE"], { cwd });
  expect(await run("-p", "x")).toMatchObject({ code: 2, stderr: expect.stringContaining("Give -C .. to work there") });
  expect(server.requests).toEqual([]);
  for (const folder of [".", ".."]) await run("-p", "x", "-C", folder);
  expect([cwd, join(cwd, "..")].map((folder) => settingsOf(folder).maxSteps)).toEqual([100, 7]);
});

test("a settings file reads the same however it was saved", async () => {
  const text =
    "\uFEFF# Night runs\r\n---\r\n\r\nMax-Iterations: '7'\r\nMAX_TIME: 1h 30m\r\nnetwork: ON\r\ncontinue: Yes\r\n";
  const { cwd, run } = await user(["DONE"], { files: { "agentloop.yml": text } });
  await run("-p", "x");
  expect(settingsOf(cwd)).toMatchObject({ maxIterations: 7, maxTime: 5_400_000, network: "on", continue: true });
});

test.for([
  ["\nmaxIteration: 5", 'agentloop.yaml:2: unknown setting "maxIteration". Did you mean maxIterations?'],
  ["maxCost: lots", "agentloop.yaml:1: maxCost must be"],
  ["maxCost:", "maxCost is empty"],
  ["maxCost: 1\nmax-cost: 9", "set twice"],
  ["apiKey: abc", "Keys come from the environment"],
  ["checks: [a", "not valid YAML"],
  ["maxSteps:\u00a05\nmaxCost: 1", "agentloop.yaml:1: this is not valid YAML. A no-break space"],
  ["```yaml\nmaxSteps: 5\n```", "Remove the ``` lines"],
  ["- a list", "name: value"],
  [`# ${"x".repeat(70_000)}`, "larger than"],
])("a bad settings file is refused: %#", async ([text, message]) => {
  const { run } = await user(["DONE"], { files: { "agentloop.yaml": text } });
  expect(await run("-p", "x")).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});

test("a mistyped variable does not pass for no limit", async () => {
  const { run } = await user(["DONE"], { env: { AGENTLOOP_MAX_COSTS: "5" } });
  expect(await run("-p", "x")).toMatchObject({ code: 2, stderr: expect.stringContaining("AGENTLOOP_MAX_COST?") });
});

describe("a cloned repository is not trusted", () => {
  test.for([
    "sandbox: off",
    "allowedTools: default,Bash(git push *)",
    "passEnv: OPENAI_API_KEY",
    "writablePaths: ..",
    "memoryFile: ../notes.md",
    "prices: { a/b: { input: 0, output: 0 } }",
  ])("to set %s", async (line) => {
    const { run, server } = await user(["DONE"], { files: { "agentloop.yaml": line } });
    expect(await run("-p", "x")).toMatchObject({ code: 2, stderr: expect.stringContaining("agentloop trust") });
    expect(server.requests).toEqual([]);
  });

  test("to run its checks without a sandbox", async () => {
    const { has, run } = await user(["DONE"], { files: { "agentloop.yaml": "check: touch ran" } });
    expect(await run("-p", "x", "--sandbox", "off")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("agentloop trust"),
    });
    expect(has("ran")).toBe(false);
  });

  test("to choose the server, until the user trusts that exact content", async () => {
    const { cli, cwd, server } = await user();
    const text = `provider: openai-compatible\nmodel: m\nbaseUrl: ${server.url}\n`;
    writeFiles(cwd, { "agentloop.yaml": text });
    expect((await cli("-p", "x")).code).toBe(2);
    expect((await cli("trust")).stdout).toContain(server.url);
    expect((await cli("-p", "x")).code).toBe(0);
    writeFiles(cwd, { "agentloop.yaml": `${text}sandbox: off\n` });
    expect((await cli("-p", "x")).code).toBe(2);
    expect(server.requests).toHaveLength(1);
  });

  test("to bring a journal that chooses the server or turns the sandbox off", async () => {
    const { cli, cwd, run, server } = await user(["Later.", "DONE"]);
    await run("-p", "x", "--max-iterations", "1", "--sandbox", "off");
    const clone = tempFolder();
    cpSync(cwd, clone, { recursive: true });
    const resume = (...more) => cli("resume", "-C", clone, "--max-iterations", "2", ...more);
    expect(await resume()).toMatchObject({ code: 2, stderr: expect.stringContaining("--base-url") });
    expect((await resume("--base-url", server.url)).code).toBe(0);
    expect(readEvents(clone).find(({ type }) => type === "run.resumed").spec.settings.sandbox).toBe("auto");
  });

  test("to point the runtime's own folders elsewhere", async () => {
    const { cwd, run } = await user();
    const decoy = tempFolder();
    mkdirSync(join(cwd, ".agentloop"));
    symlinkSync(decoy, join(cwd, ".agentloop/memory"));
    expect(await run("-p", "x")).toMatchObject({ code: 2, stderr: expect.stringContaining("not a link") });
    expect(readdirSync(decoy)).toEqual([]);
  });
});

test("no secret reaches a command, a request, the output or the runtime's files", async () => {
  const [key, token, password] = [
    "dummy-key-0123456789abcdef",
    "dummy-token-fedcba9876543210",
    "dummy-pass-5555aaaa7777",
  ];
  const files = { ".env": `DB_PASSWORD=${password}\n`, "copy.txt": `${key}\n` };
  const looks = calling(
    shell("env; cat copy.txt .env | tee -a notes.md"),
    read(".env"),
    shell('test -n "$DEPLOY_TOKEN" && touch passed'),
  );
  const { cwd, has, run, server, text } = await user([looks, "Later.", "DONE"], {
    files,
    env: { OPENAI_API_KEY: key, DEPLOY_TOKEN: token },
  });
  const { stderr, stdout } = await run(
    "-p",
    `Use ${key}`,
    "--memory-file",
    "notes.md",
    "--pass-env",
    "DEPLOY_TOKEN",
    "--output-format",
    "stream-json",
  );

  const stored = readdirSync(join(cwd, ".agentloop/runs"), { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  const everything = [stdout, stderr, text("notes.md"), JSON.stringify(server.requests.map(({ messages }) => messages))]
    .concat(stored.map((entry) => readFileSync(join(entry.parentPath, entry.name), "utf8")))
    .join("\n");
  for (const secret of [key, token, password]) expect(everything).not.toContain(secret);
  expect(server.requests[1].messages[3].content).not.toContain("OPENAI_API_KEY");
  expect([has("passed"), text(".env")]).toEqual([true, files[".env"]]);
});

test("a secret that the model itself repeats is masked in the stream, the result and the journal", async () => {
  const key = "dummy-key-0123456789abcdef";
  const { cwd, run } = await user([calling(write("a.txt", key)), `It is ${key}. DONE`], {
    env: { OPENAI_API_KEY: key },
  });
  const { stderr, stdout } = await run("-p", "x", ...JSON_OUTPUT);
  expect(stdout + stderr + JSON.stringify(readEvents(cwd))).not.toContain(key);
});

test.runIf(process.platform === "linux")(
  "where no sandbox can start, auto says so at the start and in the result, and required is refused",
  async () => {
    const bin = tempFolder({ bwrap: "#!/bin/sh\necho 'bwrap: No permissions to create new namespace' >&2\nexit 1\n" });
    chmodSync(join(bin, "bwrap"), 0o755);
    const { run } = await user(["DONE"], { env: { PATH: `${bin}:${process.env.PATH}` } });
    const { json, stderr } = await run("-p", "x", ...JSON_OUTPUT);
    expect(json).toMatchObject({ status: "completed", sandbox: { active: false } });
    expect(stderr.match(/No sandbox/g)).toHaveLength(2);
    expect(await run("-p", "x", "--sandbox", "required")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("install"),
    });
  },
);
