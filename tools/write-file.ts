import * as z from "zod/mini";
import type { Tool } from "./contract.js";
import { schemaTool } from "./schema-tool.js";
import { count, plural, requireText } from "./text/encoding.js";
import { countMasks, MASK_WARNING } from "./text/guards.js";
import { rewrite } from "./text/rewrite.js";
import { noteWrite, requireCurrentView, type SeenFiles } from "./text/seen-files.js";
import { readWhole, type ToolWorkspace } from "./workspace.js";

export function writeFileTool({ files, mask }: ToolWorkspace, seen: SeenFiles): Tool {
  return schemaTool({
    name: "write_file",
    description: "Create a file or replace all of it. Makes missing folders. $TMPDIR/ is for scratch files.",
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
