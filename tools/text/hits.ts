import type { Hit, SearchResult, ToolWorkspace } from "../workspace.js";
import { matchedLines } from "./matched-lines.js";

/** As grep prints them: `path:line:text` for a match, `path-line-text` beside one, and `--` between groups. */
export async function formatHits(
  { hits, nearby }: SearchResult,
  context: number,
  workspace: ToolWorkspace,
): Promise<string[]> {
  const { files, mask } = workspace;
  const byFile = [...new Set(hits.map((hit) => hit.path))].map(async (path) => {
    const inFile = (list: Hit[]) => list.flatMap((hit) => (hit.path === path && hit.match) || []);
    const matches = inFile(hits);
    if (matches.length === 0) return [path];
    const beside = inFile(nearby).filter(({ line }) => matches.some((match) => Math.abs(match.line - line) <= context));
    const shown = [...matches, ...beside].sort((a, b) => a.line - b.line);
    // The name may look like a variable or the home folder.
    const name = path.startsWith("/") ? path : `./${path}`;
    const texts = await files.open(name, (file) => matchedLines(file, shown, mask)).catch(() => []);
    return shown.flatMap((place, index) => {
      const mark = matches.includes(place) ? ":" : "-";
      const gap = context > 0 && shown[index - 1]?.line !== place.line - 1 ? ["--"] : [];
      return [...gap, `${path}${mark}${place.line}${mark}${texts[index] ?? "(could not be read)"}`];
    });
  });
  const lines = (await Promise.all(byFile)).flat();
  return context > 0 && hits[0]?.match ? lines.slice(1) : lines;
}
