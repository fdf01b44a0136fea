import { isUtf8 } from "node:buffer";
import * as z from "zod/mini";
import type { Tool } from "./contract.js";
import { schemaTool } from "./schema-tool.js";
import { plainText, requireText, withLineFeeds } from "./text/encoding.js";
import type { Mask } from "./text/excerpt.js";
import { countMasks, MASK_WARNING, refuseMaskOverSecret, refusePlaceholder } from "./text/guards.js";
import { describeNearMiss } from "./text/near-miss.js";
import { type EditRequest, MAX_PLACES, type Replacement, replace } from "./text/replace.js";
import { noteEdit, type SeenFiles } from "./text/seen-files.js";
import { shortDiff } from "./text/short-diff.js";
import { readWhole, type ToolWorkspace, WorkspaceError } from "./workspace.js";

type Failure = Exclude<Replacement, { outcome: "replaced" }>;

export function editFileTool({ files, mask }: ToolWorkspace, seen: SeenFiles): Tool {
  return schemaTool({
    name: "edit_file",
    description: "Replace old_text with new_text in a file. old_text must match exactly, and once unless replace_all.",
    input: z.object({
      path: z.string(),
      old_text: z.string(),
      new_text: z.string(),
      replace_all: z.optional(z.boolean()),
    }),
    async execute({ path, old_text: oldText, new_text: newText, replace_all: replaceAll }) {
      const { location, before, bytes, places, isLoose } = await files.update(path, async (file) => {
        if (!file) throw new WorkspaceError(`${path} does not exist. write_file creates files.`);
        const before = await readWhole(path, file);
        return { before, ...applyEdit(path, before, { oldText, newText, replaceAll }, mask) };
      });
      noteEdit(seen, location, before, bytes);
      const where = places > 1 ? ` in ${places} places` : "";
      const how = isLoose ? ", keeping the file's own white space" : "";
      const warning = countMasks(newText) > countMasks(oldText) ? MASK_WARNING : "";
      return {
        text: `Edited ${path}${where}${how}.${warning}\n${await shortDiff(plainText(before), plainText(bytes), mask)}`,
      };
    },
  });
}

function applyEdit(path: string, before: Buffer, edit: EditRequest, mask: Mask): Exclude<Replacement, Failure> {
  const { oldText, newText } = edit;
  requireText(path, before, before.length, "Change it with a command.");
  if (oldText === "") throw new WorkspaceError("old_text is empty. Quote the text to replace, or use write_file.");
  const result = replace(before, edit);
  if (result.outcome !== "replaced") throw new WorkspaceError(explainFailure(path, result, before, oldText, mask));
  if (result.bytes.equals(before)) throw new WorkspaceError(`That edit would leave ${path} as it is.`);

  refusePlaceholder(oldText, newText, "Write new_text out in full, or quote less in old_text.");
  if (countMasks(newText) > 0) refuseMaskOverSecret(path, before.toString(), result.bytes.toString(), mask);
  if (!isUtf8(before) && /\P{ASCII}/u.test(newText) && !/\P{ASCII}/u.test(oldText)) {
    throw new WorkspaceError(
      `${path} is not UTF-8, so only ASCII can be added. Use escapes, or convert it with iconv.`,
    );
  }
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
  return [
    `old_text was not found in ${path}.`,
    countMasks(oldText) > 0 && "A mask stands for a secret and is not in the file: quote only text beside it.",
    oldText.includes("\\n") &&
      plainText(bytes).includes(oldText.replaceAll("\\n", "\n")) &&
      "You wrote a backslash and an n where it has a line break: write real line breaks, or quote a single line.",
    !isUtf8(bytes) && "The file is not UTF-8: quote only text between its special characters.",
    describeNearMiss(plainText(bytes), withLineFeeds(oldText), mask) ?? "Nothing in it is similar. Read it again.",
  ]
    .filter(Boolean)
    .join(" ");
}
