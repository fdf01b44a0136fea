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

export function refusePlaceholder(before: string, after: string, advice: string): void {
  const line = findPlaceholder(before, after);
  if (line === undefined) return;
  throw new WorkspaceError(
    `Nothing was written: the line \`${line}\` would replace the text that it stands for. ${advice}`,
  );
}
