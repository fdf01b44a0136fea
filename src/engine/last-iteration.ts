import { keepEnds } from "../agent/window.js";
import type { Account, AccountedCall } from "../journal/account.js";
import { renderPrompt } from "../prompts.js";
import { abbreviate, formatList } from "../units.js";

const MOST_READ = 15;
const MOST_LISTED = 12;
const MOST_QUOTED_CHARS = 2000;

/** What the model did and said last time, so that a fresh conversation loses little even when it wrote no notes. */
export function describeLastIteration({ calls, text }: Account, mask: (text: string) => string): string | undefined {
  const isRead = ({ name, outcome }: AccountedCall): boolean => name === "read_file" && outcome === "ok";
  const read = lastOfEach(calls.filter(isRead).map(({ summary }) => abbreviate(summary, 100))).reverse();
  const others = lastOfEach(calls.filter((call) => !isRead(call)).map(describeCall)).slice(-MOST_LISTED);
  // Masked before it is cut, so that no half of a secret is left.
  const quoted = keepEnds(mask(text), MOST_QUOTED_CHARS, "last-gap").replace(/^/gm, "> ");
  const parts = [
    read.length > 0 && renderPrompt("last-read", { files: formatList(read, MOST_READ) }),
    others.length > 0 && renderPrompt("last-calls", { calls: others.join("\n") }),
    text && renderPrompt("last-words", { text: quoted }),
  ].filter(Boolean);
  return parts.length > 0 ? renderPrompt("last-iteration", { account: parts.join("\n") }) : undefined;
}

function describeCall({ name, summary, outcome }: AccountedCall): string {
  return `- ${abbreviate(name, 64)}: ${abbreviate(summary, 140)}${outcome && outcome !== "ok" ? ` (${outcome})` : ""}`;
}

function lastOfEach(items: readonly string[]): string[] {
  return [...new Set(items.toReversed())].reverse();
}
