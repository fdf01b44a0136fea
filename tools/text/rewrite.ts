import { isUtf8 } from "node:buffer";
import { WorkspaceError } from "../workspace.js";
import { BOM, usualLineEnding } from "./encoding.js";
import type { Mask } from "./excerpt.js";
import { countMasks, refuseMaskOverSecret, refusePlaceholder } from "./guards.js";

/** `content` in the style of the file that it replaces. Throws where the rewrite would lose something unseen. */
export function rewrite(path: string, bytes: Buffer, content: string, mask: Mask): string {
  const before = bytes.toString();
  refusePlaceholder(before, content, "Use edit_file to change part of a file, or give all of its content.");
  if (isNumbered(content) && before !== "" && !/^\d+\t/m.test(before)) {
    throw new WorkspaceError(`You copied the line numbers, which are not in ${path}. Send the content without them.`);
  }
  if (countMasks(content) > 0) refuseMaskOverSecret(path, before, content, mask);
  if (!isUtf8(bytes) && /\P{ASCII}/u.test(content)) {
    throw new WorkspaceError(`${path} is not UTF-8, and a rewrite would damage its special characters. Use edit_file.`);
  }
  const mark = before.startsWith(BOM) && !content.startsWith(BOM) ? BOM : "";
  return mark + (usualLineEnding(before) === "\r\n" ? content.replace(/\r?\n/g, "\r\n") : content);
}

function isNumbered(text: string): boolean {
  const lines = text.trimEnd().split("\n", 3);
  return lines.length > 1 && lines.every((line, index) => line.startsWith(`${index + 1}\t`));
}
