const MAX_LINE_LENGTH = 160;
const COMMENT = /^(\/\/|\/\*|\{\s?\/\*|#|--|<!--|;|%|\*|"""|'''|[[(<])/;
const LEADING_ELLIPSIS = /^\W{0,8}(\.\.\.|…)/;
const TRAILING_ELLIPSIS = /(\.\.\.|…)\W{0,8}$/;

const SUBJECT =
  "(code|file|content|implementation|function|method|class|module|component|script|logic|import|test|line|section|style|route|config|configuration|definition|body|document|handler|field|case)(e?s)?";
const OTHER = "(rest|remainder|remaining|existing|previous|original|other|everything else)";
const SAME = "(unchanged|unmodified|(remains?|stays?) the same|same as before|as before|omitted|for brevity)";

/** Whole comments that can mean nothing else, such as "rest of the file unchanged". */
const STOCK_PHRASE = new RegExp(
  `^(the |all |your )?(${OTHER}( of)?( the| your| this)?( existing| original)?( ${SUBJECT})?( is| are| remains?| stays?| left)? (${SAME}|(goes )?here)( for brevity)?|(rest|remainder) of( the| your)? (code|file|implementation)|${SUBJECT} omitted for brevity)$`,
);
/** Beside an ellipsis, less is enough. */
const HINT = new RegExp(`\\b(${SAME}|${OTHER}( of)?( the| your| this)?( \\w+)? ${SUBJECT})\\b`);

/** A line of `after` that stands in for text of `before` instead of repeating it. */
export function findPlaceholder(before: string, after: string): string | undefined {
  const suspects = trimmedLines(after).filter(looksLikePlaceholder);
  if (suspects.length === 0) return undefined;
  const [oldLines, newLines] = [new Set(trimmedLines(before)), new Set(trimmedLines(after))];
  const losesLines = [...oldLines].some((line) => line !== "" && !newLines.has(line));
  return losesLines ? suspects.find((line) => !oldLines.has(line)) : undefined;
}

function trimmedLines(text: string): string[] {
  return text.split("\n").map((line) => line.trim());
}

function looksLikePlaceholder(line: string): boolean {
  if (line.length > MAX_LINE_LENGTH || !(COMMENT.test(line) || /^(\.\.\. |\.\.\.\(|…)/.test(line))) return false;
  const words = line.toLowerCase().match(/\w+/g) ?? [];
  const phrase = words.join(" ");
  if (STOCK_PHRASE.test(phrase)) return true;
  const hintAt = words.length <= 10 ? phrase.search(HINT) : -1;
  return (hintAt >= 0 && LEADING_ELLIPSIS.test(line)) || (hintAt === 0 && TRAILING_ELLIPSIS.test(line));
}
