export type Span = [start: number, end: number];

export const MASK = "[masked secret]";

const MAX_TOKEN = 4096;
const run = (characters: string, least: number): string => `[${characters}]{${least},${MAX_TOKEN}}`;
const plain = (least: number): string => run("A-Za-z0-9", least);
const dashed = (least: number): string => run("\\w-", least);

/** How well-known tokens begin, and a pattern for the rest. */
const SHAPES: readonly [prefixes: string[], rest: string][] = [
  [["sk-ant-", "sk-proj-", "sk-svcacct-", "sk-admin-", "sk-or-v1-", "glpat-", "dckr_pat_"], dashed(20)],
  [["sk-", "sk_live_", "sk_test_", "rk_live_", "whsec_"], plain(24)],
  [["ghp_", "gho_", "ghu_", "ghs_", "ghr_", "npm_", "hf_", "gsk_", "xai-", "dop_v1_", "shpat_"], plain(30)],
  [["github_pat_", "AIza", "ya29.", "pypi-AgE"], dashed(30)],
  [["GOCSPX-"], dashed(24)],
  [["xoxb-", "xoxp-", "xoxa-", "xoxs-", "xapp-"], `\\d${dashed(16)}`],
  [["AKIA", "ASIA"], "[A-Z0-9]{16}(?![A-Za-z0-9])"],
  [["SG."], `[\\w-]{22}\\.${dashed(40)}`],
  [["eyJ"], `[\\w-]{10,512}\\.eyJ${dashed(10)}\\.${dashed(16)}`],
];

const literal = (text: string): string => text.replace(/[.[\]]/g, "\\$&");
const PREFIXES = SHAPES.flatMap(([prefixes]) => prefixes);
const TOKEN = new RegExp(SHAPES.map(([starts, rest]) => `(?:${starts.map(literal).join("|")})${rest}`).join("|"), "g");

/** A token starts a word. One that follows a mask does not, or a second masking could find more than the first. */
function startsWord(text: string, index: number): boolean {
  const before = text.slice(Math.max(0, index - MASK.length), index);
  return before !== MASK && (!/[A-Za-z0-9]$/.test(before) || /\\[nrt]$/.test(before));
}

export function findTokens(text: string, from: number): Span[] {
  const spans: Span[] = [];
  const pattern = new RegExp(TOKEN);
  pattern.lastIndex = from;
  for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
    if (startsWord(text, match.index)) spans.push([match.index, pattern.lastIndex]);
    else pattern.lastIndex = match.index + 1;
  }
  return spans;
}

/** Where a token may have begun that more text could complete or lengthen; the text's length if nowhere. */
export function unfinishedToken(text: string, from: number): number {
  const earliest = Math.max(from, text.length - 3 * MAX_TOKEN);
  let start = text.length;
  while (start > earliest && /[\w.-]/.test(text.charAt(start - 1))) start--;
  for (; start < text.length; start++) {
    if (/[A-Za-z0-9]{2}/.test(text.slice(Math.max(0, start - 2), start))) continue;
    const rest = text.slice(start);
    if (PREFIXES.some((prefix) => rest.startsWith(prefix) || prefix.startsWith(rest)) && startsWord(text, start)) break;
  }
  return start;
}
