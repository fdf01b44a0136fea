import * as z from "zod/mini";
import type { Tool, ToolResult } from "./contract.js";
import { schemaTool } from "./schema-tool.js";
import { type Mask, maskedExcerpt } from "./text/excerpt.js";
import { countMasks } from "./text/guards.js";
import { readPage } from "./text/page.js";
import type { RunWorkspace } from "./workspace/contract.js";
import type { Hit, SearchQuery, SearchResult } from "./workspace/files/search.js";

const MAX_MATCHES = 100;
const MAX_FILES = 300;
const MAX_PATTERN_LENGTH = 2000;
const SHOWN_COLUMNS = 240;
/** A line is cut before it can be masked, so the part shown must lie well clear of that cut. */
const MAX_SHOWN_START = 7000;
const TIMEOUT_SECONDS = 20;
const MAX_KEY_FILE_BYTES = 1_000_000;
const BASE64_LINE = /^[\s"'#*]*[A-Za-z0-9+/=]{16,}(\\n)?[\s"'+,\\]{0,8}$/;

export function searchTool(workspace: RunWorkspace): Tool {
  return schemaTool({
    name: "search",
    description: "Find lines by regex, or list files if no pattern. glob filters files, e.g. *.ts. Obeys .gitignore.",
    input: z.object({ pattern: z.optional(z.string()), glob: z.optional(z.string()), path: z.optional(z.string()) }),
    readOnly: true,
    async execute({ pattern, glob, path }, { signal }) {
      if (pattern && (pattern.length > MAX_PATTERN_LENGTH || /[\0\n]/.test(pattern))) {
        return { text: `A pattern must be one line of at most ${MAX_PATTERN_LENGTH} characters.`, isError: true };
      }
      const query: SearchQuery = {
        pattern: pattern || undefined,
        glob: glob || undefined,
        path: path || ".",
        maxHits: pattern ? MAX_MATCHES : MAX_FILES,
        timeoutMs: TIMEOUT_SECONDS * 1000,
      };
      const result = await workspace.files.search(query, signal);
      if (!result.complaint.includes("regex parse error")) return report(query, result, workspace, signal);

      // Usually code such as "total(" that was not meant as a regex.
      const literal = await workspace.files.search({ ...query, isLiteral: true }, signal);
      if (literal.hits.length > 0) {
        return report(
          query,
          { ...literal, complaint: "Not a valid regex, so it was taken as plain text." },
          workspace,
          signal,
        );
      }
      return { text: `Not a valid regex, and not found as plain text.\n${result.complaint}`, isError: true };
    },
  });
}

async function report(
  { pattern }: SearchQuery,
  result: SearchResult,
  workspace: RunWorkspace,
  signal: AbortSignal,
): Promise<ToolResult> {
  const { hits, hasMore, timedOut, complaint } = result;
  const notes = [
    hasMore && `Only the first ${hits.length} are shown. Narrow the search.`,
    timedOut && `Stopped after ${TIMEOUT_SECONDS} seconds, so this is incomplete. Narrow the search.`,
    complaint,
  ].filter(Boolean);
  const shown = await Promise.all(hits.map((hit) => withKeyMasked(hit, workspace, signal)));
  const lines = [...shown.map((hit) => formatHit(hit, workspace.mask)), ...notes.map((note) => `[${note}]`)];
  return { text: lines.join("\n") || (pattern ? "No matches." : "No files.") };
}

/** One line of a private key is known for what it is only by the lines above it. */
async function withKeyMasked(hit: Hit, { files, mask }: RunWorkspace, signal: AbortSignal): Promise<Hit> {
  const { path, match } = hit;
  if (!match || match.text.length > SHOWN_COLUMNS || !BASE64_LINE.test(match.text)) return hit;
  const page = await files.open(path, async (file) =>
    file.stats.size > MAX_KEY_FILE_BYTES ? undefined : readPage(file, { offset: match.line, limit: 1 }, mask, signal),
  );
  return page && countMasks(page.text) > 0 ? { path, match: { ...match, text: page.text.trimEnd() } } : hit;
}

function formatHit({ path, match }: Hit, mask: Mask): string {
  if (!match) return path;
  const { line, column, text } = match;
  const index = Buffer.from(text).toString("utf8", 0, column - 1).length;
  const isFarIn = text.length > SHOWN_COLUMNS && index > SHOWN_COLUMNS / 2 && column < MAX_SHOWN_START;
  const start = isFarIn ? index - SHOWN_COLUMNS / 4 : 0;
  const end = start + SHOWN_COLUMNS;
  return `${path}:${line}:${isFarIn ? "…" : ""}${maskedExcerpt(text, start, end, mask)}${end < text.length ? "…" : ""}`;
}
