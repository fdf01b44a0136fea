import * as z from "zod/mini";
import type { Tool, ToolResult } from "./contract.js";
import { schemaTool } from "./schema-tool.js";
import { formatHits } from "./text/hits.js";
import type { SearchQuery, SearchResult, ToolWorkspace } from "./workspace.js";

const MAX_MATCHES = 100;
const MAX_FILES = 300;
const MAX_CONTEXT = 100;
/** With context, fewer matches are shown. */
const MAX_LINES = 600;
const MAX_PATTERN_LENGTH = 2000;
const TIMEOUT_SECONDS = 20;

const PATH_LIKE = /^[\w@./*?,{}[\]-]{1,200}$/;
/** No one means these as a regex: `*.ts`, `src/*.ts`, `src/**`, `test_*.py`. */
const SURELY_GLOB = /^\*(?:$|[\w.])|\*\*\/.|\w\/\*\*?$|[/_-]\*\.[\w{]/;

export function searchTool(workspace: ToolWorkspace): Tool {
  const lineCount = z.optional(z.int());
  const flag = z.optional(z.boolean());
  return schemaTool({
    name: "search",
    description:
      "Find lines by regex, or list files if no pattern. glob filters files, e.g. *.ts. Obeys .gitignore. " +
      "context is lines around a match.",
    input: z.object({
      pattern: z.optional(z.string()),
      glob: z.optional(z.string()),
      path: z.optional(z.string()),
      context: lineCount,
      ignore_case: flag,
      literal: flag,
      names_only: flag,
      limit: lineCount,
    }),
    unlisted: ["literal", "names_only", "limit"],
    readOnly: true,
    async execute({ pattern, glob, path, context = 0, limit = 0, ...flags }, { signal }) {
      if (pattern && (pattern.length > MAX_PATTERN_LENGTH || /[\0\n]/.test(pattern))) {
        return { text: `A pattern must be one line of at most ${MAX_PATTERN_LENGTH} characters.`, isError: true };
      }
      if (context < 0 || limit < 0) return { text: "Give a number of 0 or more for context and limit.", isError: true };
      const around = flags.names_only ? 0 : Math.min(context, MAX_CONTEXT);
      const most =
        pattern && !flags.names_only ? Math.min(MAX_MATCHES, Math.ceil(MAX_LINES / (2 * around + 1))) : MAX_FILES;
      const query: SearchQuery = {
        pattern: pattern || undefined,
        isLiteral: flags.literal,
        ignoreCase: flags.ignore_case,
        context: around,
        firstOnly: flags.names_only,
        glob: glob || undefined,
        path: path || ".",
        maxHits: Math.min(limit || most, most),
        timeoutMs: TIMEOUT_SECONDS * 1000,
      };
      return answer(query, workspace, signal);
    },
  });
}

async function answer(query: SearchQuery, workspace: ToolWorkspace, signal: AbortSignal): Promise<ToolResult> {
  const { pattern = "" } = query;
  const search = (change: Partial<SearchQuery>) => workspace.files.search({ ...query, ...change }, signal);
  const listed = async (glob: string, heading: string): Promise<ToolResult | undefined> => {
    const found = await search({ pattern: undefined, glob, maxHits: MAX_FILES });
    if (found.hits.length === 0) return undefined;
    return { text: `${heading}\n${(await report(query, found, workspace)).text}` };
  };
  const fitsAFile = async (glob: string) => (await search({ pattern: undefined, glob, maxHits: 1 })).hits.length > 0;
  const mayBeGlob = !query.isLiteral && PATH_LIKE.test(pattern) && pattern.includes("*");
  const isGlob = mayBeGlob && SURELY_GLOB.test(pattern);
  const asGlob = () =>
    listed(pattern, "The pattern is a glob, so these are the files that it names. To find text, give a regex:");
  // Beside a glob, it is more likely text to find in a settings file.
  const atOnce = isGlob && !query.glob && (await asGlob());
  if (atOnce) return atOnce;

  const result = await search({});
  if (result.hits.length > 0 || result.timedOut) return report(query, result, workspace);
  // Without a pattern, that search was already for the glob's files.
  if (query.glob && !(pattern && (await fitsAFile(query.glob)))) {
    // A list such as "*.js, *.ts". The comma may also be part of a file's name, so that was tried first.
    const glob = `{${query.glob.replace(/\s*,\s*/g, ",")}}`;
    const isList = query.glob.includes(",") && !query.glob.includes("!");
    if (isList && (await fitsAFile(glob))) return answer({ ...query, glob }, workspace, signal);
    if (pattern && !result.complaint) return { text: "No file fits that glob, so nothing was searched." };
  }
  const isInvalid = result.complaint.includes("regex parse error");
  if (isInvalid || isGlob) {
    // Usually code such as "total(" that was not meant as a regex.
    const literal = await search({ isLiteral: true });
    const complaint = `${isInvalid ? "Not a valid regex" : "No match as a regex"}, so it was taken as plain text.`;
    if (literal.hits.length > 0) return report(query, { ...literal, complaint }, workspace);
  }
  // Small models give a file's name as the pattern, and take "No matches" to mean that there is no such file.
  const name = pattern.replace(/^\^|\\(?=[./])|\$$/g, "");
  const files = /^[\w./-]+\.\w+$/.test(name)
    ? await listed(`**/${name}`, "No line matches, but these files have that name:")
    : mayBeGlob && /\*\.[\w{]/.test(pattern) && (await asGlob());
  if (files) return files;
  if (isGlob)
    return { text: "No file fits that glob, and no line holds it. Give file names as glob, and a regex as pattern." };
  if (isInvalid) return { text: `Not a valid regex, and not found as plain text.\n${result.complaint}`, isError: true };
  return report(query, result, workspace);
}

async function report(query: SearchQuery, result: SearchResult, workspace: ToolWorkspace): Promise<ToolResult> {
  const { hits, hasMore, timedOut, complaint } = result;
  const notes = [
    hasMore && `Only the first ${hits.length} are shown. Narrow the search.`,
    timedOut && `Stopped after ${TIMEOUT_SECONDS} seconds, so this is incomplete. Narrow the search.`,
    complaint,
  ].filter(Boolean);
  const found = query.firstOnly
    ? hits.map(({ path }) => path)
    : await formatHits(result, query.context ?? 0, workspace);
  const lines = [...found, ...notes.map((note) => `[${note}]`)];
  return { text: lines.join("\n") || (query.pattern ? "No matches." : "No files.") };
}
