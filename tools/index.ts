import { isObject } from "./arguments.js";
import type { Json, Tool } from "./contract.js";
import { editFileTool } from "./edit-file.js";
import { readFileTool } from "./read-file.js";
import { runCommandTool } from "./run-command.js";
import { searchTool } from "./search.js";
import { MAX_PAGE_BYTES } from "./text/page.js";
import type { SeenFiles } from "./text/seen-files.js";
import type { ToolWorkspace } from "./workspace.js";
import { writeFileTool } from "./write-file.js";

/** Room for a page's last line and its closing note. */
const PAGE_SHARE = 0.8;

const FILE_ACCESS = new Map<string, "read" | "write">([
  ["read_file", "read"],
  ["search", "read"],
  ["write_file", "write"],
  ["edit_file", "write"],
]);

/** Asked before a call, so that a path out of bounds is recorded as refused and not as a tool that failed. */
export async function whyBarred({ files }: ToolWorkspace, tool: string, input: Json): Promise<string | undefined> {
  const access = FILE_ACCESS.get(tool);
  const path = isObject(input) && input.path;
  return access && typeof path === "string" && path.trim() ? files.whyBarred(path, access) : undefined;
}

/**
 * A set remembers what it has shown the model, so each conversation needs its own.
 * Pages stay below `resultChars`, since one that is cut afterwards would still count as read.
 */
export function builtinTools(workspace: ToolWorkspace, resultChars = Infinity): Tool[] {
  const seen: SeenFiles = new Map();
  return [
    readFileTool(workspace, seen, Math.min(MAX_PAGE_BYTES, Math.ceil(resultChars * PAGE_SHARE))),
    writeFileTool(workspace, seen),
    editFileTool(workspace, seen),
    searchTool(workspace),
    runCommandTool(workspace.shell),
  ];
}
