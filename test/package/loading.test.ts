import { spawnSync } from "node:child_process";
import { cpSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { execa } from "execa";
import { expect, test } from "vitest";
import { listen } from "../providers/support.js";
import { cleanEnv, repository, tempFolder } from "../support/folders.js";
import { CLI, calling, shell, write } from "../support/process.mjs";

const { outputs } = JSON.parse(readFileSync(join(repository, "dist/meta.json"), "utf8"));
const TRACER = new URL("trace-modules.mjs", import.meta.url).href;
const SDKS = ["@anthropic-ai/sdk", "@google/genai", "openai"];

/** Runs Node, and gives the packages and the project's source files in the chunks that it loaded. */
async function trace(args, { files, env } = {}) {
  const MODULE_TRACE = join(tempFolder(), "trace");
  const options = { cwd: tempFolder(files), env: cleanEnv({ MODULE_TRACE, ...env }), extendEnv: false };
  const { exitCode } = await execa(process.execPath, ["--import", TRACER, ...args], {
    ...options,
    stdin: "ignore",
    reject: false,
  });
  const inputs = readFileSync(MODULE_TRACE, "utf8")
    .split("\n")
    .filter((url) => url.startsWith("file:"))
    .map((url) => relative(repository, fileURLToPath(url)))
    .flatMap((path) => (path in outputs ? Object.keys(outputs[path].inputs) : [path]));
  const packages = inputs.flatMap((path) => /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? []);
  return {
    exitCode,
    packages: [...new Set(packages)].sort(),
    sources: inputs.filter((path) => !path.includes("node_modules/")),
  };
}

test.for(["--help", "--version"])("%s loads no package and no command", async (flag) => {
  const { exitCode, packages, sources } = await trace([CLI, flag]);
  expect([exitCode, packages]).toEqual([0, []]);
  expect(sources).toContain("src/cli/help.ts");
  expect(sources.filter((path) => /^(src\/(cli\/commands|engine|agent)|tools)\//.test(path))).toEqual([]);
});

test("agentloop/testing loads no package", async () => {
  expect(await trace([join(repository, "dist/testing.js")])).toMatchObject({ exitCode: 0, packages: [] });
});

test("importing the library loads no SDK and none of the command line", async () => {
  const { exitCode, packages, sources } = await trace([join(repository, "dist/index.js")]);
  expect([exitCode, packages.filter((name) => SDKS.includes(name))]).toEqual([0, []]);
  expect(sources).toContain("src/run/api.ts");
  expect(sources.filter((path) => path.startsWith("src/cli/"))).toEqual([]);
});

test.for([
  ["anthropic", "@anthropic-ai/sdk"],
  ["gemini", "@google/genai"],
  ["openai", "openai"],
  ["openai-compatible", "openai"],
])("a run on %s loads only the SDK %s", async ([provider, sdk]) => {
  let requests = 0;
  const { url } = await listen(createServer((_, response) => response.writeHead(401).end(`${++requests}`)));
  const env = { ANTHROPIC_API_KEY: "dummy-key", GEMINI_API_KEY: "dummy-key", OPENAI_API_KEY: "dummy-key" };
  const { packages } = await trace([CLI, "-p", "x", "--provider", provider, "-m", "m", "--base-url", url], { env });
  expect([requests, packages.filter((name) => SDKS.includes(name))]).toEqual([1, [sdk]]);
});

const ON_DEMAND =
  /yaml|toml|markdown|mdast|micromark|remark|marked|octokit|bullmq|redis|nodemailer|modelcontextprotocol|opentelemetry/;
const REPLAY = [CLI, "-p", "x", "--provider", "replay", "--model", "replies.json"];

test("a plain run loads no SDK, no file-format parser, and nothing for GitHub, queues or the dashboard", async () => {
  const files = { "replies.json": JSON.stringify([calling(write("a.txt", "a"), shell("true")), "DONE"]) };
  const { exitCode, packages, sources } = await trace([...REPLAY, "--check", "test -f a.txt"], { files });
  expect(exitCode).toBe(0);
  expect(packages).toEqual(expect.arrayContaining(["unbash", "zod"]));
  expect(packages.filter((name) => ON_DEMAND.test(name) || SDKS.includes(name))).toEqual([]);
  expect(
    sources.filter((path) =>
      /^src\/(notify|cli\/(dashboard|report|setup|questions|terminal\/(live|detail)))/.test(path),
    ),
  ).toEqual([]);
  expect(sources.filter((path) => /^(src\/(github|worker|dashboard|evals)|tools\/mcp)\//.test(path))).toEqual([]);
});

test("a settings file loads the YAML parser", async () => {
  const files = { "replies.json": '["DONE"]', "agentloop.yaml": "maxSteps: 5\n" };
  expect((await trace(REPLAY, { files })).packages).toContain("yaml");
});

/** A copy of the build, with a cache of its own. */
function ownCopy() {
  const dist = join(tempFolder({ "package.json": readFileSync(join(repository, "package.json")) }), "dist");
  for (const name of ["cli.cjs", "chunks"])
    cpSync(join(repository, "dist", name), join(dist, name), { recursive: true });
  const cwd = tempFolder({ "replies.json": '["DONE"]' });
  return {
    start: (...args) =>
      spawnSync(process.execPath, [join(dist, "cli.cjs"), ...args], { cwd, env: cleanEnv(), stdio: "ignore" }).status,
    cacheFiles() {
      const cache = join(dist, "cache", readdirSync(join(dist, "cache"))[0]);
      return readdirSync(cache).map((name) => join(cache, name));
    },
  };
}

test("code that an earlier command cached is cached again by one that calls more of it", async () => {
  const { start, cacheFiles } = ownCopy();
  const sizesAfter = (...args) => {
    start(...args);
    return new Map(cacheFiles().map((file) => [file, statSync(file).size]));
  };
  const first = sizesAfter("-p", "x", "--provider", "unknown");
  const second = sizesAfter("-p", "x", "--provider", "replay", "-m", "replies.json");
  expect([...first].some(([name, size]) => second.get(name) > size)).toBe(true);
});

test.for([
  ["zeros", (bytes) => bytes.fill(0, bytes.length >> 1, Math.min(bytes.length, (bytes.length >> 1) + 4096))],
  ["half its length", (bytes) => bytes.subarray(0, bytes.length >> 1)],
  ["nothing", () => Buffer.alloc(0)],
])("cached code that is left with %s is compiled again", ([, damage]) => {
  const { start, cacheFiles } = ownCopy();
  expect(start(...REPLAY.slice(1))).toBe(0);
  const damaged = cacheFiles().map((file) => [file, damage(readFileSync(file))]);
  for (const [file, bytes] of damaged) writeFileSync(file, bytes);
  expect(start(...REPLAY.slice(1))).toBe(0);
  expect(damaged.filter(([file, bytes]) => readFileSync(file).equals(bytes))).toEqual([]);
});
