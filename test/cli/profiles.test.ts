import { describe, expect, test } from "vitest";
import { layerSettings } from "../../src/cli/settings/layers.js";
import { user } from "../support/cli.js";
import { cleanEnv, tempFolder, writeFiles } from "../support/folders.js";
import { readEvents } from "../support/process.mjs";

function layer({ own = "", project = "", flags = { profile: "night" }, variables }) {
  const env = cleanEnv(variables);
  writeFiles(env.HOME, { ".config/agentloop/config.yaml": own });
  return layerSettings(flags, tempFolder({ "agentloop.yaml": project }), env);
}

const night = (settings) => `profiles:\n  night: { ${settings} }\n`;

test("a profile beats both files, and loses to variables and flags", async () => {
  const { options } = await layer({
    own: `maxFlips: 1\nprotect: a\n${night("maxSteps: 3, maxTokens: 5, protect: b")}`,
    project: `maxSteps: 2\nmaxRepeats: 2\n${night("maxTokens: 4, maxIterations: 4, maxUnchanged: 4")}  day: { maxFlips: 9 }`,
    variables: { AGENTLOOP_MAX_ITERATIONS: "5", AGENTLOOP_PROFILE: "day" },
    flags: { profile: "night", maxUnchanged: 6 },
  });
  expect(options).toEqual({
    maxFlips: 1,
    maxRepeats: 2,
    maxSteps: 3,
    maxTokens: 4,
    maxIterations: 5,
    maxUnchanged: 6,
    protect: ["a", "b"],
  });
});

test("AGENTLOOP_PROFILE chooses one, and none applies unasked", async () => {
  const project = "Profiles:\r\n  night:\r\n    max-steps: 7\r\n  empty:\r\n";
  expect((await layer({ project, flags: {}, variables: { AGENTLOOP_PROFILE: "night" } })).options).toEqual({
    maxSteps: 7,
  });
  expect((await layer({ project, flags: {} })).options).toEqual({});
});

test.for([
  ["", 'There is no profile "night". Define it under "profiles"'],
  ["profiles:\n  nights: {}", "Did you mean nights?"],
  ["profiles:\n  a: {}\n  b: {}", "Use one of a"],
  ["profiles:\n  day:\n    maxCots: 1", 'agentloop.yaml:3: unknown setting "maxCots". Did you mean maxCost?'],
  ["profiles:\n  night: cheap", 'agentloop.yaml:2: the profile "night" must hold'],
  ["profiles: [night]", "agentloop.yaml:1: profiles must hold names"],
  ["profile: night", "choose one with --profile"],
  [night("profile: day"), "cannot hold another"],
])("a bad profile is refused: %j", async ([project, message]) => {
  await expect(layer({ project })).rejects.toThrow(message);
});

describe("a project that is not trusted", () => {
  test.for([
    ["in its own profile", { project: night("sandbox: off") }, "sandbox"],
    [
      "by adding to the user's profile",
      { own: night("model: m"), project: night("baseUrl: 'http://127.0.0.1:1'") },
      "baseUrl",
    ],
    ["past the user's profile", { own: night("network: off"), project: night("network: on") }, "network"],
    ["under a profile that leaves it standing", { own: night("maxSteps: 1"), project: "passEnv: A_KEY" }, "passEnv"],
    [
      "with prices, which add up",
      { own: night("prices: { a/b: { input: 1, output: 1 } }"), project: "prices: { c/d: { input: 0, output: 0 } }" },
      "prices",
    ],
  ])("cannot reach further %s", async ([, files, name]) => {
    await expect(layer(files)).rejects.toThrow(`sets ${name}, which a project may do only once you trust it`);
  });

  test.for([
    { own: night("sandbox: off"), project: "maxSteps: 1" },
    { own: night("sandbox: required"), project: "sandbox: off" },
    { project: night("sandbox: off"), flags: {} },
    { project: night("sandbox: off"), flags: { profile: "night", sandbox: "auto" } },
  ])("is no obstacle where the user decides: %j", async (files) => {
    await expect(layer(files)).resolves.toEqual({ options: expect.any(Object) });
  });

  test("needs a sandbox for the checks of its profile, but not for the user's", async () => {
    expect((await layer({ project: night("check: a") })).unsandboxedError).toContain("sets checks");
    expect((await layer({ own: night("check: a"), project: "check: b" })).unsandboxedError).toBeUndefined();
  });

  test("shows its profiles when it is trusted, and then runs with them", async () => {
    const { cli, cwd, run } = await user(["DONE"], { files: { "agentloop.yaml": night("sandbox: off") } });
    expect((await run("-p", "x", "--profile", "night")).code).toBe(2);
    expect((await cli("trust")).stdout).toContain('With --profile night:\n  sandbox: "off"');
    expect((await run("-p", "x", "--profile", "night")).code).toBe(0);
    expect(readEvents(cwd)[0].spec.settings.sandbox).toBe("off");
    expect(await cli("resume", "--profile", "night")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("--profile"),
    });
  });
});
