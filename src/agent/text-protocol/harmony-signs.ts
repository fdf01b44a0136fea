// Enough of Harmony, the markup of gpt-oss, to tell when its parser is needed.

/** Words by which a reply in Harmony starts when the server has stripped the special tokens. */
export const BARE_STARTS = ["analysis", "commentary", "final", "assistant", "to=functions"];

/** Where a later message starts, likewise. */
export const BARE_HEADERS = ["assistantanalysis", "assistantcommentary", "assistantfinal", "assistant to="];

const SIGN = new RegExp(
  String.raw`<\|(?:channel|message|end|return)\|>|to=functions\.|${BARE_HEADERS.join("|")}|^\s*(?:analysis|final)[A-Z]`,
);

export function mayBeHarmony(text: string): boolean {
  return SIGN.test(text);
}
