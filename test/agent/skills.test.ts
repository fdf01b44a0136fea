import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseSkill } from "../../src/agent/skills.js";
import { tempFolder } from "../support/folders.js";
import { calling, read } from "../support/process.mjs";
import { play } from "../support/runs.js";

const skill = (header, body = "") => `---\n${header}\n---\n${body}`;

test("skills are listed by name and description, and their text costs nothing until it is read", async () => {
  const path = ".agents/skills/release/SKILL.md";
  const cwd = tempFolder({
    [path]: skill("name: release\ndescription: Cuts a release.", "Bump the version first."),
    ".claude/skills/release/SKILL.md": skill("name: release\ndescription: The older copy."),
    ".claude/skills/pdf/skill.md": Buffer.from(
      `\uFEFF${skill("description: Fills forms.")}`.replaceAll("\n", "\r\n"),
      "utf16le",
    ),
    ".claude/skills/deploy/SKILL.md": skill("description: Deploys.\ndisable-model-invocation: true"),
    ".claude/skills/bare/SKILL.md": "# No header",
  });
  symlinkSync(tempFolder({ "SKILL.md": skill("description: Private.") }), join(cwd, ".agents/skills/outside"));
  const { requests, told, of } = await play([calling(read(path)), "DONE"], { cwd });
  expect(requests[0].system.split("# Skills")[1].match(/^- .*/gm)).toEqual([
    `- release (${path}): Cuts a release.`,
    "- pdf (.claude/skills/pdf/skill.md): Fills forms.",
  ]);
  expect(JSON.stringify(requests[0])).not.toContain("Bump the version");
  expect(told(1)).toContain("Bump the version first.");
  expect(of("notice").map(({ text }) => text)).toEqual([
    expect.stringMatching(/outside\/SKILL.md leads through a link/),
    expect.stringMatching(/bare\/SKILL.md must begin with its name and description/),
  ]);
});

test("the list has a limit, and a project with an empty folder gets none", async () => {
  const header = skill(`description: ${"word ".repeat(400)}`);
  const files = Object.fromEntries(Array.from({ length: 20 }, (_, n) => [`.agents/skills/s${n}/SKILL.md`, header]));
  const full = await play(["DONE"], { files });
  expect(full.of("notice")[0].text).toContain("left out 5 skills");
  const empty = await play(["DONE"], { files: { ".agents/skills/README.md": "" } });
  expect(empty.requests[0].system).not.toContain("Skills");
});

test.for([
  ["description: >\n  Two\n  lines.", "Two lines."],
  ["description: Use when: a test fails\n  or hangs", "Use when: a test fails or hangs"],
  ['description: "Quoted: fine"\nargument-hint: [a] [b]', "Quoted: fine"],
])("the header %j", ([header, description]) => {
  expect(parseSkill(skill(header), "x/SKILL.md")).toMatchObject({ name: "x", description });
});
