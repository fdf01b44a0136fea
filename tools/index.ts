import { applyPatchTool } from "./apply-patch.js";
import { changedPaths, type MeantCall, PATCH_TOOL } from "./calls/index.js";
import type { Tool } from "./contract.js";
import { editFileTool } from "./edit-file.js";
import { readFileTool } from "./read-file.js";
import { runCommandTool } from "./run-command.js";
import { searchTool } from "./search.js";
import { MAX_PAGE_BYTES } from "./text/page.js";
import { forgetContents, type SeenFiles } from "./text/seen-files.js";
import type { ToolWorkspace } from "./workspace.js";
import { writeFileTool } from "./write-file.js";

/** Room for a page's last line and its closing note. */
const PAGE_SHARE = 0.8;

/** OpenAI's models, whoever serves them. An id is "vendor/model". */
const WRITES_PATCHES = /\/(?:.*[/:.])?(?:(?:chat)?gpt-(?:\d|oss)|o\d(?:-|$)|codex-)/i;

const BUILT_IN_PATCH = Symbol("built-in apply_patch");

/** False for a program's own tool of the same name. */
export function isPatchTool(tool: Tool): boolean {
  return BUILT_IN_PATCH in tool;
}

/** A program may have had a tool of this name before there was a built-in one. */
export function hasOwnPatchTool(tools: readonly Tool[]): boolean {
  return tools.some((tool) => tool.name === PATCH_TOOL && !isPatchTool(tool));
}

/** What one model is told of. It may still call the others, as when it takes over from another model. */
export function toolsFor(providerId: string, tools: readonly Tool[]): Tool[] {
  return tools.filter((tool) => !isPatchTool(tool) || WRITES_PATCHES.test(providerId));
}

/** Asked before a call, so that a path out of bounds is recorded as refused and not as a tool that failed. */
export async function whyBarred({ files }: ToolWorkspace, call: MeantCall): Promise<string | undefined> {
  const changed = changedPaths(call);
  for (const { path } of call.files) {
    const why = await files.whyBarred(path, changed.includes(path) ? "write" : "read");
    if (why) return why;
  }
  return undefined;
}

/** How much of a result reaches the model. */
export interface Room {
  /** Pages stay below this, so that they are not cut afterwards. */
  resultChars(): number;
  /** How often results were cut all the same, as when a server turned out to have a smaller window. */
  cuts(): number;
}

const UNLIMITED: Room = { resultChars: () => Infinity, cuts: () => 0 };

/** A set remembers what it has shown the model, so each conversation needs its own. */
export function builtinTools(workspace: ToolWorkspace, room = UNLIMITED): Tool[] {
  const seen: SeenFiles = new Map();
  const patchTool = { ...applyPatchTool(workspace, seen), [BUILT_IN_PATCH]: true };
  const tools: Tool[] = [
    readFileTool(workspace, seen, () => Math.min(MAX_PAGE_BYTES, Math.ceil(room.resultChars() * PAGE_SHARE))),
    writeFileTool(workspace, seen),
    editFileTool(workspace, seen),
    searchTool(workspace),
    runCommandTool(workspace.shell),
    patchTool,
  ];
  let cuts = room.cuts();
  return tools.map((tool) => ({
    ...tool,
    call(input, context) {
      if (cuts !== room.cuts()) forgetContents(seen);
      cuts = room.cuts();
      return tool.call(input, context);
    },
  }));
}
