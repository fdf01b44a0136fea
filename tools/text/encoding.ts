import { formatSize, WorkspaceError } from "../workspace.js";

export const BOM = "\uFEFF";
/** As much as git looks at to call a file binary. */
export const SAMPLE_BYTES = 8000;

export function isUtf16(start: Buffer): boolean {
  return ["fffe", "feff"].includes(start.toString("hex", 0, 2));
}

/** Throws, with `advice`, unless the file that begins with `start` can be treated as UTF-8 text. */
export function requireText(name: string, start: Buffer, size: number, advice: string): void {
  if (isUtf16(start)) {
    throw new WorkspaceError(`${name} is UTF-16 text. Work on it with commands, such as: iconv -f UTF-16 -t UTF-8`);
  }
  if (start.subarray(0, SAMPLE_BYTES).includes(0) || start.toString("latin1", 0, 5) === "%PDF-") {
    throw new WorkspaceError(`${name} is a binary file of ${formatSize(size)}. ${advice}`);
  }
}

export function withLineFeeds(text: string): string {
  return text.replaceAll("\r\n", "\n");
}

/** The text as the model is shown it: without a byte-order mark or CRLF, which the tools keep by themselves. */
export function plainText(bytes: Buffer): string {
  const text = bytes.toString();
  return withLineFeeds(text.startsWith(BOM) ? text.slice(1) : text);
}

export function count(text: string, part: string): number {
  let found = 0;
  for (let at = text.indexOf(part); at !== -1; at = text.indexOf(part, at + part.length)) found++;
  return found;
}

export function usualLineEnding(text: string): string {
  return count(text, "\r\n") * 2 > count(text, "\n") ? "\r\n" : "\n";
}

export function plural(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? "" : "s"}`;
}
