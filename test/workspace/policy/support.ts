import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { createPolicy, parseToolRules } from "../../../src/workspace/policy/index.js";
import { tempFolder } from "../../support/folders.js";

/** Words that tell each kind of refusal from the others. */
const KINDS = {
  outside: "files outside the workspace",
  workspace: "remove the whole workspace",
  unknown: "cannot be known before it runs",
  discard: "discard uncommitted work",
  push: "pushes to a remote",
  publish: "publishes or changes a release",
  login: "would print the user's login token",
  "pull-request": "merges or closes a pull request",
  privilege: "runs as another user",
  kill: "end processes that are not yours",
  system: "changes disks, power",
  download: "straight from the network",
  unreadable: "so it cannot be checked",
  forbidden: "the user's rule",
  unlisted: "is not among the",
  limited: "the user limited",
};

export function kindOf(refusal) {
  if (refusal === undefined) return "allowed";
  return Object.keys(KINDS).find((kind) => refusal.includes(KINDS[kind])) ?? refusal;
}

/** A policy over a small project. Commands are only ever judged; nothing here can run one. */
export function setUp({ allowed, disallowed = "", ...options } = {}) {
  const base = tempFolder({
    "home/project/.git/refs/heads/docs": "",
    "home/project/src/app.ts": "",
    "home/project/build/app.js": "",
    "home/project/docs/index.md": "",
    "home/project/packages/api/package.json": "",
    "home/project/Makefile": "",
    "home/notes/keep.txt": "",
  });
  const [home, root, tempDir] = ["home", "home/project", "scratch"].map((path) => join(base, path));
  mkdirSync(tempDir);
  symlinkSync(join(home, "notes"), join(root, "linked"));
  symlinkSync(".", join(root, "self"));
  const policy = createPolicy({
    root,
    env: { HOME: home, SET_BY_USER: "value-of-the-user" },
    tempDir,
    writablePaths: [join(home, ".cache/shared")],
    memoryFile: join(root, ".agentloop/memory.md"),
    sandboxed: true,
    allowed: allowed === undefined ? undefined : parseToolRules([allowed]),
    disallowed: parseToolRules([disallowed]),
    ...options,
  });
  const judge = (command) => policy.judge({ name: "run_command", input: { command } });
  return { policy, root, home, judge, verdict: async (command) => kindOf(await judge(command)) };
}

/** A table has one command a line, with ⏎ for a line break, under headings of the form `## verdict: topic`. */
export function readTable(name) {
  const text = readFileSync(new URL(`fixtures/${name}.txt`, import.meta.url), "utf8");
  return text
    .split(/^## /m)
    .slice(1)
    .map((section) => {
      const [heading, ...lines] = section.split("\n").filter(Boolean);
      return { heading, expected: heading.split(":")[0], commands: lines.map((line) => line.replaceAll("⏎", "\n")) };
    });
}
