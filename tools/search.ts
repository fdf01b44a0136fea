import * as z from "zod/mini";
import type { Tool, ToolResult } from "./contract.js";
import { schemaTool } from "./schema-tool.js";
import { matchedLines } from "./text/matched-lines.js";
import type { Hit, SearchQuery, SearchResult, ToolWorkspace } from "./workspace.js";

const MAX_MATCHES = 100;
const MAX_FILES = 300;
const MAX_PATTERN_LENGTH = 2000;
const TIMEOUT_SECONDS = 20;

export function searchTool(workspace: ToolWorkspace): Tool {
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
      const named = result.hits.length === 0 && !result.timedOut ? await filesNamed(query, workspace, signal) : [];
      if (named.length > 0) return { text: `No line matches, but these files have that name:\n${named.join("\n")}` };
      if (!result.complaint.includes("regex parse error")) return report(query, result, workspace);

      // Usually code such as "total(" that was not meant as a regex.
      const literal = await workspace.files.search({ ...query, isLiteral: true }, signal);
      if (literal.hits.length > 0) {
        return report(query, { ...literal, complaint: "Not a valid regex, so it was taken as plain text." }, workspace);
      }
      return { text: `Not a valid regex, and not found as plain text.\n${result.complaint}`, isError: true };
    },
  });
}

/** Small models give a file's name as the pattern, and take "No matches" to mean that there is no such file. */
async function filesNamed(query: SearchQuery, { files }: ToolWorkspace, signal: AbortSignal): Promise<string[]> {
  const name = query.pattern?.replace(/^\^|\\(?=[./])|\$$/g, "") ?? "";
  if (!/^[\w./-]+\.\w+$/.test(name)) return [];
  const { hits } = await files.search({ ...query, pattern: undefined, glob: `**/${name}` }, signal);
  return hits.map(({ path }) => path);
}

async function report({ pattern }: SearchQuery, result: SearchResult, workspace: ToolWorkspace): Promise<ToolResult> {
  const { hits, hasMore, timedOut, complaint } = result;
  const notes = [
    hasMore && `Only the first ${hits.length} are shown. Narrow the search.`,
    timedOut && `Stopped after ${TIMEOUT_SECONDS} seconds, so this is incomplete. Narrow the search.`,
    complaint,
  ].filter(Boolean);
  const lines = [...(await formatHits(hits, workspace)), ...notes.map((note) => `[${note}]`)];
  return { text: lines.join("\n") || (pattern ? "No matches." : "No files.") };
}

async function formatHits(hits: Hit[], { files, mask }: ToolWorkspace): Promise<string[]> {
  const paths = [...new Set(hits.map((hit) => hit.path))];
  const byFile = paths.map(async (path) => {
    const matches = hits.flatMap((hit) => (hit.path === path && hit.match) || []);
    if (matches.length === 0) return [path];
    const texts = await files.open(path, (file) => matchedLines(file, matches, mask)).catch(() => []);
    return matches.map(({ line }, index) => `${path}:${line}:${texts[index] ?? "(could not be read)"}`);
  });
  return (await Promise.all(byFile)).flat();
}
