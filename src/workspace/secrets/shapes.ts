export type TextRange = [start: number, end: number];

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
  [["eyJ"], `(?<![_-]eyJ)${dashed(10)}\\.eyJ${dashed(10)}\\.${dashed(16)}`],
];

const literal = (text: string): string => text.replace(/[.[\]]/g, "\\$&");
const PREFIXES = SHAPES.flatMap(([prefixes]) => prefixes);
const LONGEST_PREFIX = Math.max(...PREFIXES.map(({ length }) => length));
const PARTS_OF_PREFIXES = PREFIXES.flatMap((prefix) => [...prefix].map((_, index) => prefix.slice(0, index + 1)));

/**
 * A token starts a word, or follows an escape such as \n. It does not follow a mask, or a second masking could find
 * more than the first. Looking behind only after the prefix has matched keeps the search fast.
 */
function atWordStart(prefixes: readonly string[]): string {
  const any = `(?:${[...new Set(prefixes)].map(literal).join("|")})`;
  return `${any}(?<=(?<!(?<!\\\\)[A-Za-z0-9]|${literal(MASK)})${any})`;
}

const TOKEN = new RegExp(SHAPES.map(([prefixes, rest]) => atWordStart(prefixes) + rest).join("|"), "g");
const PREFIX = new RegExp(atWordStart(PREFIXES), "g");
const PART_OF_PREFIX = new RegExp(`(?<!(?<!\\\\)[A-Za-z0-9])(?:${PARTS_OF_PREFIXES.map(literal).join("|")})$`, "g");
const LAST_WORD = new RegExp(`(?<=([\\w.-]{0,${3 * MAX_TOKEN}}))`, "y");

function startingAt(pattern: RegExp, index: number): RegExp {
  return Object.assign(new RegExp(pattern), { lastIndex: index });
}

export function findTokens(text: string, from: number): TextRange[] {
  return Array.from(text.matchAll(startingAt(TOKEN, from)), ({ 0: token, index }) => [index, index + token.length]);
}

/** Where a token may have begun that more text could complete or lengthen; the text's length if nowhere. */
export function unfinishedToken(text: string, from: number): number {
  const lastWord = startingAt(LAST_WORD, text.length).exec(text)?.[1] ?? "";
  if (!lastWord) return text.length;
  const start = Math.max(from, text.length - lastWord.length);
  const match =
    startingAt(PREFIX, start).exec(text) ??
    startingAt(PART_OF_PREFIX, Math.max(start, text.length - LONGEST_PREFIX)).exec(text);
  return match?.index ?? text.length;
}
