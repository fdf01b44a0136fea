// However a file is damaged, it is read or refused with words for its author. It never crashes its reader.
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { readErrorDetails } from "../../providers/failures/details.js";
import { readReplayFile } from "../../providers/replay-file.js";
import { parseSkill } from "../../src/agent/skills.js";
import { parseSettingsFile } from "../../src/cli/settings/file.js";
import { readAssignments } from "../../src/cli/setup/carry/assignments.js";
import { foldJournal } from "../../src/journal/reader.js";
import { readEntry, UnsetVariable } from "../../src/mcp/entries.js";
import { serversIn } from "../../src/mcp/project-file.js";
import { openTaskSource } from "../../src/tasks/source.js";
import { readImage } from "../../tools/images.js";
import { repository, tempFolder } from "../support/folders.js";
import { fixtures, IMPORTS, load } from "../workflow/support.js";
import { damaged, holds } from "./support.js";

const textOf = (path) => readFileSync(join(repository, path), "utf8");
const example = (page, language) => textOf(`docs/${page}`).split(`\`\`\`${language}\n`)[1].split("```")[0];
const JOURNAL = "test/cli/fixtures/format-1/state/runs/20261224-220041-10e9adce/journal.jsonl";
const SERVERS = {
  a: { type: "stdio", command: "run", args: ["-y"], env: { A: "b" }, cwd: ".", timeout: "5s", disabled: false },
  b: { type: "sse", url: "http://127.0.0.1/mcp", headers: { a: "b" } },
};

async function survivesDamage(text, path, read, { refusal = "UsageError", runs = 60 } = {}) {
  const outcome = async (content) => {
    writeFileSync(path, content);
    await read(content, path);
  };
  await outcome(text);
  const isRefusal = (error) => error instanceof UnsetVariable || error.name === refusal;
  await holds(
    fc.asyncProperty(damaged(text), (content) =>
      outcome(content).catch((error) => {
        if (!isRefusal(error)) throw error;
        expect(error.message).not.toMatch(/\[object Object\]|\bundefined\b.*\bundefined\b/);
      }),
    ),
    runs,
  );
}

const readServers = (text, path) =>
  Object.entries(serversIn({ text, path })).map(([name, entry]) => readEntry(name, entry, path, {}));

test.for([
  ["agentloop.yaml", example("settings.md", "yaml"), parseSettingsFile],
  [".mcp.json", JSON.stringify({ mcpServers: SERVERS }, null, 2), readServers],
  [".ralphrc", textOf("test/cli/fixtures/ralphrc"), readAssignments],
  ["script.json", textOf("examples/demo-replies.json"), (_, path) => readReplayFile(path), "ProviderSetupError"],
  ["journal.jsonl", textOf(JOURNAL), (_, path) => foldJournal(path), "JournalError"],
])("%s", ([name, text, read, refusal]) => survivesDamage(text, join(tempFolder(), name), read, { refusal }));

test.for(["checklist.md", "plan.md", "spec.md", "features.json", "stories.json", "issues.jsonl"])(
  "the task list %s",
  (name) => {
    const root = tempFolder();
    const read = (_, path) => openTaskSource(path, root).read();
    return survivesDamage(textOf(`test/tasks/fixtures/${name}`), join(root, name), read);
  },
);

test.for([[".", "every-key.yaml"], ...IMPORTS])("the workflow %s %s", ([folder, name]) => {
  const root = tempFolder();
  cpSync(join(fixtures, folder), root, { recursive: true });
  return survivesDamage(readFileSync(join(root, name), "utf8"), join(root, name), () => load(name, { root }));
});

test("SKILL.md gives one line for the list, or an error that names it", () =>
  holds(
    fc.property(damaged(example("extending.md", "markdown")), (text) => {
      try {
        const { name, description } = parseSkill(text, "a/SKILL.md");
        return /^.+$/.test(name) && /^.+$/.test(description);
      } catch (error) {
        return error.message.startsWith("a/SKILL.md");
      }
    }),
  ));

test.for(["red.png", "blue.jpg"])("%s, cut off or with a wrong byte, is never read past its end", (name) => {
  const whole = readFileSync(join(repository, "test/tools/fixtures", name));
  const place = fc.nat(whole.length - 1);
  return holds(
    fc.property(place, place, fc.nat(255), (end, at, byte) => {
      const bytes = Buffer.from(whole).fill(byte, at, at + 1);
      expect(() => readImage(name, whole.subarray(0, Math.min(end, whole.length - 5)))).toThrow("not a whole");
      try {
        return readImage(name, bytes).image.data === bytes.toString("base64");
      } catch (error) {
        return error.message.startsWith(name);
      }
    }),
  );
});

test("a service's error of any shape has words, and a status and a delay that make sense", () => {
  const key = fc.constantFrom("error", "message", "code", "status", "details", "metadata", "raw", "toString");
  const body = fc.anything({ key, maxDepth: 3, values: [fc.string(), fc.integer(), fc.constant(null)] });
  return holds(
    fc.property(body, fc.string(), (body, after) => {
      const { message, status = 300, retryAfterMs = 1 } = readErrorDetails({ body, headers: { "retry-after": after } });
      return typeof message === "string" && status >= 300 && status < 600 && retryAfterMs > 0;
    }),
    1000,
  );
});
