import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { invoke } from "../support/commands.js";
import { cleanEnv, tempFolder, tempRepository } from "../support/folders.js";
import { calling, read, shell, write } from "../support/process.mjs";
import { play } from "../support/runs.js";

const loaded = (text) =>
  Array.from(text.matchAll(/^# Project instructions (?:for .* )?\((.*)\)$/gm), ([, name]) => name);
const heard = ({ messages }) => loaded(messages.flatMap((each) => (each.role === "user" ? each.text : [])).join("\n"));

async function atStart(files, folder = ".", options = {}) {
  const { of, requests } = await play(["DONE"], { cwd: join(tempRepository(files), folder), ...options });
  const { system } = requests[0];
  return { system, names: loaded(system), notices: of("notice").map(({ text }) => text) };
}

describe("the system prompt", () => {
  test("holds AGENTS.md from the repository's top down to the workspace, and no sibling's", async () => {
    const files = {
      "AGENTS.md": "Top.",
      "a/CLAUDE.md": "Middle.",
      "a/b/agents.md": "Here.",
      "a/c/AGENTS.md": "Beside.",
    };
    expect((await atStart(files, "a/b")).names).toEqual(["../../AGENTS.md", "../CLAUDE.md", "agents.md"]);
  });

  test("holds nothing from above a folder that is in no repository", async () => {
    const { requests } = await play(["DONE"], { cwd: join(tempFolder({ "AGENTS.md": "Above.", "a/x": "" }), "a") });
    expect(loaded(requests[0].system)).toEqual([]);
  });

  const others = {
    "CLAUDE.md": "One.",
    ".claude/CLAUDE.md": "Two.",
    "CLAUDE.local.md": "Three.",
    "GEMINI.md": "Four.",
    ".github/copilot-instructions.md": "Five.",
    ".claude/rules/deep/style.md": "Six.",
    ".github/instructions/all.instructions.md": '---\napplyTo: "**"\n---\nSeven.',
  };

  test.for([
    ["every other tool's file, without an AGENTS.md", others, Object.keys(others)],
    ["or with an empty one", { "AGENTS.md": "\n", "GEMINI.md": "Four." }, ["GEMINI.md"]],
    ["only AGENTS.md, with one", { ...others, "AGENTS.md": "Ours." }, ["AGENTS.md"]],
    ["only its override", { "AGENTS.override.md": "Mine.", "AGENTS.md": "Ours." }, ["AGENTS.override.md"]],
    ["a copy only once", { "CLAUDE.md": "Same.", "GEMINI.md": "Same.\r\n" }, ["CLAUDE.md"]],
    [
      "no file that Copilot's agent would not get",
      {
        ".github/instructions/a.instructions.md": "Attached by hand.",
        ".github/instructions/b.instructions.md": "---\napplyTo: **\nexcludeAgent: coding-agent\n---\nReview.",
      },
      [],
    ],
  ])("holds %s", async ([, files, names]) => {
    expect((await atStart(files)).names).toEqual(names);
  });

  test("past its limit, keeps the nearest file whole", async () => {
    const files = {
      "AGENTS.md": "t".repeat(9000),
      "a/AGENTS.md": "m".repeat(40_000),
      "a/b/AGENTS.md": "h".repeat(32_000),
    };
    const { names, notices, system } = await atStart(files, "a/b");
    expect(names).toEqual(["../AGENTS.md", "AGENTS.md"]);
    expect(system).toContain("h".repeat(32_000));
    expect(notices).toEqual([
      expect.stringContaining("first 32,000 characters of ../AGENTS.md"),
      expect.stringContaining("../../AGENTS.md was left out"),
    ]);
  });
});

describe("imports", () => {
  test("are followed from the importing file, once each, and not from code or comments", async () => {
    const { names, notices } = await atStart({
      "CLAUDE.md": [
        "See @docs/style.md, and (@docs/two\\ words.md). Ask @someone about @scope/package or a@quoted.md.",
        "`@quoted.md`",
        "```",
        "@quoted.md",
        "```",
        "<!--",
        "@quoted.md",
        "-->",
        "@gone.md",
      ].join("\r\n"),
      "docs/style.md": Buffer.from("\uFEFF@./names.md\n@../CLAUDE.md", "utf16le"),
      "docs/names.md": "Short names. @style.md",
      "docs/two words.md": "Two words.",
      "quoted.md": "Quoted.",
    });
    expect(names).toEqual(["CLAUDE.md", "docs/style.md", "docs/names.md", "docs/two words.md"]);
    expect(notices).toEqual([expect.stringContaining("imports gone.md, which was not loaded")]);
  });

  test("go five deep", async () => {
    const chain = Object.fromEntries(Array.from({ length: 8 }, (_, n) => [`${n}.md`, `@${n + 1}.md`]));
    const { names, notices } = await atStart({ "AGENTS.md": "@0.md", ...chain });
    expect([names.at(-1), notices]).toEqual(["4.md", [expect.stringContaining("5 deep")]]);
  });

  test("never bring in what is outside the repository, hidden, git's or a secret", async () => {
    const outside = tempFolder({ "decoy.md": "decoy outside" });
    const targets = [
      `${outside}/decoy.md`,
      "link.md",
      "../.git/config",
      ".env",
      "../key.pem",
      "../private/a.md",
      "own/a.md",
    ];
    const top = tempRepository({
      "app/AGENTS.md": [...targets, "../shared.md"].map((path) => `@${path}`).join("\n"),
      "app/.env": "NOTE=decoy",
      "app/own/a.md": "decoy hidden here",
      "key.pem": "decoy key",
      "private/a.md": "decoy hidden above",
      "shared.md": "Shared.",
    });
    symlinkSync(join(outside, "decoy.md"), join(top, "app/link.md"));
    const { of, requests } = await play(["DONE"], { cwd: join(top, "app"), hiddenPaths: ["../private", "own"] });
    expect(loaded(requests[0].system)).toEqual(["AGENTS.md", "../shared.md"]);
    expect(of("notice")).toHaveLength(targets.length);
  });
});

describe("a package's own instructions", () => {
  const files = {
    "AGENTS.md": "Top.",
    "web/AGENTS.md": "For web.",
    "web/ui/CLAUDE.md": "For ui.",
    "web/ui/a.js": "",
    "website/a.js": "",
    "vendor/lib/AGENTS.md": "A stranger's.",
    "vendor/lib/a.js": "",
  };
  const both = ["web/AGENTS.md", "web/ui/CLAUDE.md"];

  test.for([
    [read("web/ui/a.js"), both],
    [write("./web/new.js"), ["web/AGENTS.md"]],
    [{ name: "search", input: { pattern: "x", path: "web" } }, ["web/AGENTS.md"]],
    [shell("cd web && cat ui/a.js"), both],
    [shell('echo 1 >"$PWD/web/z.js"'), ["web/AGENTS.md"]],
    [shell("echo web"), []],
    [write("notes.txt", "web/ui/a.js"), []],
    [read("website/a.js"), []],
    [read("vendor/lib/a.js"), []],
  ])("after %j", async ([call, names]) => {
    const { requests } = await play([calling(call), calling(call), "DONE"], { cwd: tempRepository(files) });
    expect(requests.map(heard)).toEqual([[], names, names]);
    expect(new Set(requests.map(({ system }) => system)).size).toBe(1);
  });

  test("come again in a fresh conversation", async () => {
    const touch = calling(read("web/ui/a.js"));
    const { requests } = await play([touch, "Later.", touch, "DONE"], { files });
    expect(requests.map(heard)).toEqual([[], both, [], both]);
  });

  test.for([
    [".claude/rules/api.md", '---\npaths:\n  - "lib/**"\n  - src/**/*.{ts,tsx} # typed\n---\n'],
    [".claude/rules/api.md", '\uFEFF\r\n---\r\nPaths: ["lib/**", "src/**/*.{ts,tsx}"]\r\n\r\n---\r\n'],
    [".github/instructions/api.instructions.md", "---\ndescription: Types\napplyTo: **/*.tsx,lib/**\n---\n"],
  ])("%s with the header %j waits for a file that it is about", async ([name, header]) => {
    const script = [calling(write("src/a.js")), calling(write("src/b/a.tsx")), "DONE"];
    const { requests } = await play(script, { files: { [name]: `${header}Use types.` } });
    expect([loaded(requests[0].system), ...requests.map(heard)]).toEqual([[], [], [], [name]]);
  });
});

test("doctor lists what is loaded, when, and what is not", async () => {
  const cwd = tempRepository({
    "AGENTS.md": "@docs/style.md @docs/gone.md",
    "CLAUDE.md": "Old.",
    "docs/style.md": "Tabs.",
    "web/AGENTS.md": "For web.",
    "api/.claude/CLAUDE.md": "For the API.",
  });
  const { data } = await invoke(["doctor"], { cwd, env: cleanEnv() });
  const { detail, status } = data.findings.find(({ name }) => name === "Rules");
  expect(status).toBe("warn");
  expect(detail).toMatch(
    /gone.md.* Loaded AGENTS.md, docs\/style.md: .* paths: api\/.claude\/CLAUDE.md, web\/AGENTS.md\. Not loaded.*: CLAUDE.md\.$/,
  );
});

test("doctor says what links and personal imports come to", async () => {
  const cwd = tempRepository({ "CLAUDE.md": "@~/.claude/mine.md", "web/a.md": "", "web/CLAUDE.md": "For web." });
  symlinkSync("CLAUDE.md", join(cwd, "AGENTS.md"));
  symlinkSync("gone.md", join(cwd, "web/AGENTS.md"));
  const { data } = await invoke(["doctor"], { cwd, env: cleanEnv() });
  const { detail } = data.findings.find(({ name }) => name === "Rules");
  expect(detail).toMatch(/personal files are not read.*web\/AGENTS.md was not loaded. It is a link that leads nowhere/);
  expect(detail).not.toContain("comes first");
});
