import * as z from "zod/mini";
import type { Tool, ToolResult } from "./contract.js";
import { schemaTool } from "./schema-tool.js";
import { plural, requireText, SAMPLE_BYTES } from "./text/encoding.js";
import { type Page, readPage, skipLines } from "./text/page.js";
import { noteRead, type SeenFiles, versionOf } from "./text/seen-files.js";
import { formatSize, MAX_FILE_BYTES, type OpenFile, type ToolWorkspace, WorkspaceError } from "./workspace.js";

const PNG_OR_JPEG = /^(?:89504e47|ffd8ff)/;

export function readFileTool({ files, mask }: ToolWorkspace, seen: SeenFiles, pageBytes: () => number): Tool {
  return schemaTool({
    name: "read_file",
    description:
      "Read text, PNG or JPEG. Long text is paged: offset is the first line (from 1), limit the line count. " +
      "Installed dependencies outside the workspace can be read too.",
    input: z.object({
      path: z.string(),
      offset: z.optional(z.int()),
      limit: z.optional(z.int()),
      line_numbers: z.optional(z.boolean()),
    }),
    readOnly: true,
    execute: ({ path, offset = 1, limit, line_numbers: isNumbered }, { signal }) =>
      files.open(path, async (file) => {
        if (offset < 0 || (limit ?? 0) < 0) throw new WorkspaceError("offset and limit cannot be negative.");
        const start = await file.read(0, SAMPLE_BYTES);
        if (PNG_OR_JPEG.test(start.toString("hex", 0, 4))) return showImage(path, file);
        requireText(path, start, file.stats.size, "Inspect it with a command.");
        // Models that fill in every argument send 0 for "from the start" and for "no limit".
        const first = offset || 1;
        const version = await versionOf(file);
        const page = await readPage(
          file,
          { offset: first, limit: limit || undefined, bytes: pageBytes(), isNumbered },
          mask,
          signal,
        );
        if (page.lastLine < first && file.stats.size > 0) {
          throw new WorkspaceError(
            `${path} has only ${plural(page.lastLine, "line")}; offset ${first} is past its end.`,
          );
        }
        const lineCount = page.isAtEnd ? page.lastLine : undefined;
        noteRead(seen, file.location, { version, lineCount, ranges: page.cutLines[0] ? [] : [[first, page.lastLine]] });
        const notes = await describePage(file, page, first, signal);
        if (notes === "") return { text: page.text };
        return { text: `${page.text}${page.text === "" || page.text.endsWith("\n") ? "" : "\n"}[${notes}]` };
      }),
  });
}

async function showImage(path: string, file: OpenFile): Promise<ToolResult> {
  const { readImage, requireImageSize } = await import("./images.js");
  try {
    requireImageSize(path, file.stats.size);
    const { text, image } = readImage(path, await file.read(0, file.stats.size));
    return { text, images: [image] };
  } catch (error) {
    return { text: (error as Error).message, isError: true };
  }
}

async function describePage(file: OpenFile, page: Page, first: number, signal: AbortSignal): Promise<string> {
  if (file.stats.size === 0) return "The file is empty.";
  const notes: string[] = [];
  if (!page.isAtEnd) {
    notes.push(`Lines ${first}-${page.lastLine} of ${await extent(file, signal)}. Next offset: ${page.lastLine + 1}.`);
  } else if (first > 1) notes.push(`Lines ${first}-${page.lastLine} of ${page.lastLine}.`);
  if (page.cutLines.length > 0)
    notes.push(`Cut for length: line ${page.cutLines.join(", ")}. A command can show more.`);
  return notes.join(" ");
}

async function extent(file: OpenFile, signal: AbortSignal): Promise<string> {
  const { size } = file.stats;
  if (size > MAX_FILE_BYTES) return `a file of ${formatSize(size)}`;
  return String((await skipLines(file, { from: 0, lines: size, maxBytes: size }, signal)).lines);
}
