// What only running the line would tell is written into its text as a mark. Marks are Unicode noncharacters, so they
// survive concatenation and a second parse (`sh -c "rm $x"`) with no bookkeeping.

/** Any text at all. */
export const UNKNOWN = "\uFDD0";
/** A plain name or number, with no slash in it: a date, a process id, an entry that a search picked. */
export const SOME_NAME = "\uFDD1";
/** Text from the network. */
export const DOWNLOADED = "\uFDD2";
/** Process ids that were looked up by name, port or owner. */
export const FOUND_PROCESSES = "\uFDD3";
/** The id of the process that started the shell. */
export const PARENT_PROCESS = "\uFDD4";
/** A list or a patch of the uncommitted changes. */
export const CHANGES = "\uFDD7";
/** Used during expansion only: a break between two arguments, and an argument that stays even when empty. */
export const FIELD_BREAK = "\uFDD5";
export const QUOTED = "\uFDD6";

const ORIGINS = [DOWNLOADED, FOUND_PROCESSES, PARENT_PROCESS, CHANGES];

/** Unknown text that was computed from `source`, and so still has its origins. */
export function derivedFrom(source: string): string {
  return ORIGINS.filter((mark) => source.includes(mark)).join("") + UNKNOWN;
}

export function isUnknown(text: string): boolean {
  return text.includes(UNKNOWN) || ORIGINS.some((mark) => text.includes(mark));
}

/** Whether the text may stand for other text: it holds a mark or a glob. */
export function isVague(text: string): boolean {
  return /[*?[\uFDD0-\uFDD7]/.test(text);
}

export function withoutMarks(text: string): string {
  return text.replace(/[\uFDD0-\uFDD7]/g, "\uFFFD");
}
