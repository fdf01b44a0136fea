import type { Tool } from "./contract.js";
import { editFileTool } from "./edit-file.js";
import { readFileTool } from "./read-file.js";
import { runCommandTool } from "./run-command.js";
import { searchTool } from "./search.js";
import type { SeenFiles } from "./text/seen-files.js";
import type { RunWorkspace } from "./workspace/contract.js";
import { writeFileTool } from "./write-file.js";

/** A set remembers what it has shown the model, so each conversation needs its own. */
export function builtinTools(workspace: RunWorkspace): Tool[] {
  const seen: SeenFiles = new Map();
  return [
    readFileTool(workspace, seen),
    writeFileTool(workspace, seen),
    editFileTool(workspace, seen),
    searchTool(workspace),
    runCommandTool(workspace.shell),
  ];
}
