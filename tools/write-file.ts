import { isUtf8 } from "node:buffer";
import * as z from "zod/mini";
import type { Tool } from "./contract.js";
import { schemaTool } from "./schema-tool.js";
import { BOM, count, plural, requireText, usualLineEnding } from "./text/encoding.js";
import type { Mask } from "./text/excerpt.js";
import { countMasks, MASK_WARNING, refuseMaskOverSecret, refusePlaceholder } from "./text/guards.js";
import { noteWrite, requireCurrentView, type SeenFiles } from "./text/seen-files.js";
import { readWhole, type ToolWorkspace, WorkspaceError } from "./workspace.js";

export function writeFileTool({ files, mask }: ToolWorkspace, seen: SeenFiles): Tool {
  return schemaTool({
    name: "write_file",
    description: "Create a file or replace all of it. Makes missing folders.",
    input: z.object({ path: z.string(), content: z.string() }),
    async execute({ path, content }) {
      const { location, bytes, verb } = await files.update(path, async (file) => {
        if (!file) return { bytes: Buffer.from(content), verb: "Created" };
        const before = await readWhole(path, file);
        requireText(path, before, before.length, "To put text in its place, remove it first.");
        await requireCurrentView(seen, path, file);
        return { bytes: Buffer.from(rewrite(path, before, content, mask)), verb: "Replaced" };
      });
      noteWrite(seen, location, bytes);
      const lines = count(content, "\n") + (content === "" || content.endsWith("\n") ? 0 : 1);
      const warning = countMasks(content) > 0 ? MASK_WARNING : "";
      const endings =
        bytes.includes("\r\n") && !content.includes("\r\n") ? ", with the CRLF line ends that it had" : "";
      return { text: `${verb} ${path} (${plural(lines, "line")}${endings}).${warning}` };
    },
  });
}

/** `content` in the style of the file that it replaces. Throws where the rewrite would lose something unseen. */
function rewrite(path: string, bytes: Buffer, content: string, mask: Mask): string {
  const before = bytes.toString();
  refusePlaceholder(before, content, "Use edit_file to change part of a file, or give all of its content.");
  if (countMasks(content) > 0) refuseMaskOverSecret(path, before, content, mask);
  if (!isUtf8(bytes) && /\P{ASCII}/u.test(content)) {
    throw new WorkspaceError(`${path} is not UTF-8, and a rewrite would damage its special characters. Use edit_file.`);
  }
  const mark = before.startsWith(BOM) && !content.startsWith(BOM) ? BOM : "";
  return mark + (usualLineEnding(before) === "\r\n" ? content.replace(/\r?\n/g, "\r\n") : content);
}
