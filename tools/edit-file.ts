import * as z from "zod/mini";
import type { Tool } from "./contract.js";
import { schemaTool } from "./schema-tool.js";
import { plainText, plural, requireText } from "./text/encoding.js";
import type { Mask } from "./text/excerpt.js";
import { countMasks, MASK_WARNING, refuseBadEdit } from "./text/guards.js";
import { explainMiss } from "./text/near-miss.js";
import { MAX_PLACES, type Replacement, replace } from "./text/replace.js";
import { noteEdit, type SeenFiles } from "./text/seen-files.js";
import { shortDiff } from "./text/short-diff.js";
import { readWhole, type ToolWorkspace, WorkspaceError } from "./workspace.js";

const EDIT = {
  old_text: z.string(),
  new_text: z.string(),
  replace_all: z.optional(z.boolean()),
  expected_replacements: z.optional(z.int()),
};

type Edit = z.infer<z.ZodMiniObject<typeof EDIT>>;
type Success = Extract<Replacement, { outcome: "replaced" }>;
type Failure = Exclude<Replacement, Success>;

export function editFileTool({ files, mask }: ToolWorkspace, seen: SeenFiles): Tool {
  return schemaTool({
    name: "edit_file",
    description: "Replace old_text with new_text in a file. old_text must match exactly, and once unless replace_all.",
    input: z.object({ path: z.string(), ...EDIT, further_edits: z.optional(z.array(z.strictObject(EDIT))) }),
    unlisted: ["expected_replacements", "further_edits"],
    async execute({ path, further_edits: further = [], ...first }) {
      const edits = [first, ...further];
      const { location, before, bytes, places, isLoose } = await files.update(path, async (file) => {
        if (!file) throw new WorkspaceError(`${path} does not exist. write_file creates files.`);
        const before = await readWhole(path, file);
        return { before, ...applyEdits(path, before, edits, mask) };
      });
      noteEdit(seen, location, before, bytes);
      const where = places > 1 ? ` in ${places} places` : "";
      const how = isLoose ? ", keeping the file's own white space" : "";
      const warning = edits.some((edit) => countMasks(edit.new_text) > countMasks(edit.old_text)) ? MASK_WARNING : "";
      return {
        text: `Edited ${path}${where}${how}.${warning}\n${await shortDiff(plainText(before), plainText(bytes), mask)}`,
      };
    },
  });
}

/** Each works on what the one before has left. */
function applyEdits(path: string, before: Buffer, edits: Edit[], mask: Mask): Success {
  let total: Success = { outcome: "replaced", bytes: before, places: 0, isLoose: false };
  for (const [index, edit] of edits.entries()) {
    try {
      const result = applyEdit(path, total.bytes, edit, mask);
      total = { ...result, places: total.places + result.places, isLoose: total.isLoose || result.isLoose };
    } catch (error) {
      if (edits.length === 1) throw error;
      throw new WorkspaceError(
        `Edit ${index + 1} of ${edits.length} failed, so none was made. ${(error as Error).message}`,
      );
    }
  }
  return total;
}

function applyEdit(path: string, before: Buffer, edit: Edit, mask: Mask): Success {
  const { old_text: oldText, new_text: newText, expected_replacements: expected } = edit;
  const replaceAll = edit.replace_all || (expected ?? 1) > 1;
  requireText(path, before, before.length, "Change it with a command.");
  if (oldText === "") throw new WorkspaceError("old_text is empty. Quote the text to replace, or use write_file.");
  const result = replace(before, { oldText, newText, replaceAll });
  if (result.outcome !== "replaced") throw new WorkspaceError(explainFailure(path, result, before, oldText, mask));
  if (result.bytes.equals(before)) throw new WorkspaceError(`That edit would leave ${path} as it is.`);

  if (expected !== undefined && result.places !== expected) {
    throw new WorkspaceError(
      `old_text occurs ${plural(result.places, "time")} in ${path}, not ${expected}. Read it again, or set replace_all alone.`,
    );
  }
  const advice = "Write new_text out in full, or quote less in old_text.";
  refuseBadEdit(path, { before, after: result.bytes, oldText, newText }, mask, advice);
  return result;
}

function explainFailure(path: string, failure: Failure, bytes: Buffer, oldText: string, mask: Mask): string {
  if (failure.outcome === "ambiguous") {
    const places = `more than once in ${path}, as at lines ${failure.lines.join(", ")}`;
    return failure.isLoose
      ? `old_text differs from the file in white space, and apart from that occurs ${places}. Quote one place exactly.`
      : `old_text occurs ${places}. Quote more of the text around it, or set replace_all.`;
  }
  if (failure.outcome === "too large") {
    return `One edit can change at most ${MAX_PLACES} places and insert 10 MB. Use a command such as sed.`;
  }
  return `old_text was not found in ${path}. ${explainMiss(bytes, oldText, mask)}`;
}
