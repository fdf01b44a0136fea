// What a call to a built-in tool means. Every check reads this, and never the model's own spelling.

import { isObject } from "../arguments.js";
import { type Call, normalize } from "./normalize.js";
import { type FileUse, filesOfPatch, PATCH_TOOL } from "./patch.js";

export { type FileUse, PATCH_TOOL } from "./patch.js";

export interface MeantCall extends Call {
  /** The paths that it names. */
  files: FileUse[];
}

const FILE_TOOLS = ["read_file", "search", "write_file", "edit_file"] as const;

/**
 * Throws, with words for the model, for a call that has no one meaning. `takesPatches` is false where a program has a
 * tool of its own named apply_patch.
 */
export function meaningOf(given: Call, takesPatches: boolean): MeantCall {
  if (given.name === PATCH_TOOL && !takesPatches) return { name: given.name, input: given.input, files: [] };
  const call = normalize(given, takesPatches);
  const { path, patch } = isObject(call.input) ? call.input : {};
  if (call.name === PATCH_TOOL) return { ...call, files: typeof patch === "string" ? filesOfPatch(patch) : [] };
  const tool = FILE_TOOLS.find((name) => name === call.name);
  return { ...call, files: tool && typeof path === "string" && path.trim() ? [{ tool, path }] : [] };
}

/** For those that read a journal, where a call with no meaning has simply done nothing. */
export function recordedMeaning(call: Call): MeantCall {
  try {
    return meaningOf(call, true);
  } catch {
    return { name: call.name, input: call.input, files: [] };
  }
}

export function changedPaths({ files }: { files?: readonly FileUse[] }): string[] {
  return [...new Set(files?.flatMap(({ tool, path }) => (tool === "write_file" || tool === "edit_file" ? path : [])))];
}
