// Only spaces and tabs count as white space here. The text is bytes, and `trim` would also take 0xA0, which ends
// many UTF-8 characters.

export function indentOf(line: string): string {
  return /^[ \t]*/.exec(line)?.[0] ?? "";
}

export function stripped(line: string): string {
  let end = line.length;
  while (line[end - 1] === " " || line[end - 1] === "\t") end--;
  return line.slice(indentOf(line).length, end);
}

function width(line: string, tab: number): number {
  return indentOf(line).replaceAll("\t", " ".repeat(tab)).length;
}

/**
 * Gives `newLines` the file's indentation, where `oldLines` differ from `realLines` by one tab width and one shift.
 * Any other difference is one of nesting, which in Python or YAML is different code, and gives undefined.
 */
export function reindent(
  { oldLines, realLines, newLines }: Record<"oldLines" | "realLines" | "newLines", string[]>,
  fileUsesTabs: boolean,
): string[] | undefined {
  const pairs = oldLines
    .map((old, index) => ({ old, real: realLines[index] ?? "" }))
    .filter(({ old }) => stripped(old) !== "");
  const isIndented = pairs.some(({ real }) => indentOf(real) !== "");
  const usesTabs = isIndented ? pairs.some(({ real }) => real.startsWith("\t")) : fileUsesTabs;
  const tabs = likelyTabWidths([...oldLines, ...newLines]);

  // Models often begin to quote at the first word, and give the indentation of the later lines only.
  const startsAtFirstWord = indentOf(oldLines[0] ?? "") === "" && indentOf(newLines[0] ?? "") === "";
  const all = findShift(pairs, tabs);
  const later = startsAtFirstWord && all?.shift !== 0 ? findShift(pairs.slice(1), tabs) : undefined;
  const fit = all ?? (later?.shift === 0 ? later : undefined);
  if (!fit) return undefined;

  const widths = newLines.map((line) => width(line, fit.tab) + fit.shift);
  if (!all) widths[0] = width(realLines[0] ?? "", fit.tab);
  if (newLines.some((line, index) => stripped(line) !== "" && (widths[index] ?? 0) < 0)) return undefined;
  return newLines.map((line, index) => {
    if (stripped(line) === "") return "";
    const columns = widths[index] ?? 0;
    const tabCount = usesTabs ? Math.floor(columns / fit.tab) : 0;
    return "\t".repeat(tabCount) + " ".repeat(columns - tabCount * fit.tab) + line.slice(indentOf(line).length);
  });
}

function likelyTabWidths(lines: string[]): number[] {
  return lines.some((line) => width(line, 4) % 4 === 2) ? [2, 4, 8, 3] : [4, 2, 8, 3];
}

function findShift(pairs: { old: string; real: string }[], tabs: number[]): { tab: number; shift: number } | undefined {
  const fits = tabs.flatMap((tab) => {
    const [shift, ...others] = new Set(pairs.map(({ old, real }) => width(real, tab) - width(old, tab)));
    return shift === undefined || others.length > 0 ? [] : [{ tab, shift }];
  });
  return fits.find(({ shift }) => shift === 0) ?? fits[0];
}
