import { isUtf8 } from "node:buffer";
import { MASK_PATTERN, WorkspaceError } from "../workspace.js";
import type { Mask } from "./excerpt.js";
import { findPlaceholder } from "./placeholders.js";

export const MASK_WARNING = " It holds a mask as plain text, not the secret behind it.";

export function countMasks(text: string): number {
  return text.match(new RegExp(MASK_PATTERN.source, "g"))?.length ?? 0;
}

function countSecrets(text: string, mask: Mask): number {
  return countMasks(mask(text)) - countMasks(text);
}

/** A file that holds no secret may say anything, as may one that merely keeps the masks it has. */
export function refuseMaskOverSecret(name: string, before: string, after: string, mask: Mask): void {
  const secrets = countSecrets(before, mask);
  if (secrets <= 0 || (countMasks(after) <= countMasks(before) && countSecrets(after, mask) >= secrets)) return;
  throw new WorkspaceError(
    `${name} holds a secret that you are shown only as a mask, and writing the mask would destroy it. Use edit_file on the text around it, leaving the mask out of old_text and new_text.`,
  );
}

interface Edit {
  before: Buffer;
  after: Buffer;
  oldText: string;
  newText: string;
}

/** Throws where an edit would lose something that the model cannot see. `advice` is for a placeholder. */
export function refuseBadEdit(
  name: string,
  { before, after, oldText, newText }: Edit,
  mask: Mask,
  advice: string,
): void {
  refusePlaceholder(oldText, newText, advice);
  if (countMasks(newText) > 0) refuseMaskOverSecret(name, before.toString(), after.toString(), mask);
  if (!isUtf8(before) && /\P{ASCII}/u.test(newText) && !/\P{ASCII}/u.test(oldText)) {
    throw new WorkspaceError(
      `${name} is not UTF-8, so only ASCII can be added. Use escapes, or convert it with iconv.`,
    );
  }
}

export function refusePlaceholder(before: string, after: string, advice: string): void {
  const line = findPlaceholder(before, after);
  if (line === undefined) return;
  throw new WorkspaceError(
    `Nothing was written: the line \`${line}\` would replace the text that it stands for. ${advice}`,
  );
}
