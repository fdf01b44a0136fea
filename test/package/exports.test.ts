import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { repository } from "../support/folders.js";

// A name listed here is promised for good: add to these lists, and never take from them.
const PUBLIC = {
  ".": {
    values: ["ProviderError", "accept", "defineTool", "resume", "run", "verify"],
    types: [
      "AssistantMessage",
      "GenerateIo",
      "Image",
      "Json",
      "McpServer",
      "Message",
      "ModelRequest",
      "Part",
      "Provider",
      "ProviderErrorKind",
      "Reply",
      "ResumeOptions",
      "RunEvent",
      "RunHandle",
      "RunOptions",
      "RunResult",
      "RunStatus",
      "StepReport",
      "TaskReport",
      "WorkflowDefinition",
      "Tool",
      "ToolContext",
      "ToolResult",
      "Usage",
      "Workspace",
    ],
  },
  "./testing": { values: ["scriptedProvider"], types: ["Script", "ScriptedProvider", "ScriptedReply"] },
};

const text = (path) => readFileSync(join(repository, path), "utf8");
const manifest = JSON.parse(text("package.json"));

test("the package has these entry points and no others", () => {
  expect(Object.keys(manifest.exports)).toEqual([...Object.keys(PUBLIC), "./package.json"]);
});

test.for(Object.entries(PUBLIC))(
  "the built entry point %s exports exactly its public names",
  async ([entry, names]) => {
    const { types, default: code } = manifest.exports[entry];
    const declared = [...text(types).matchAll(/\{([^}]*)\}/g)].flatMap(([, list]) => list.match(/\w+(?=\s*(?:,|$))/g));
    expect(Object.keys(await import(join(repository, code))).sort()).toEqual(names.values.toSorted());
    expect(declared.sort()).toEqual([...names.values, ...names.types].sort());
  },
);
