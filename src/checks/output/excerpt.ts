import { EXPLANATION, FAILURE, MESSAGE, NOISE, PROBLEM, withoutVolatile } from "./line-kinds.js";

const MAX_EXCERPT = 4000;
const MAX_FAILURES = 2900;
const MAX_LINE = 300;
const LINES_BEFORE = 5;
const LINES_AFTER = 16;
/** So that one long diff does not crowd out the other failures. */
const MAX_LINES_OF_ONE_FAILURE = 30;

interface Line {
  number: number;
  text: string;
}

export interface FailureExcerpt {
  read(line: string): void;
  /** The first failures with their messages, and the end of the output. */
  text(): string;
  fingerprint(): string;
}

export function createExcerpt(mask: (text: string) => string): FailureExcerpt {
  const failures = createSelection();
  const problems = createSelection();
  const recent: Line[] = [];
  let recentSize = 0;
  let number = 0;
  let inPrivateKey = false;
  // Sums, so that the order in which parallel tests finish does not matter.
  let messagesHash = 0;
  let outputHash = 0;

  return {
    read(line) {
      // The body of a key is masked only beside its header, which the excerpt might leave out.
      const isKeyBody = inPrivateKey && /[A-Za-z0-9+/=]{16}/.test(line);
      inPrivateKey = isKeyBody || (inPrivateKey && line === "") || /-----BEGIN [A-Z ]{0,40}PRIVATE KEY/.test(line);
      if (isKeyBody) return;
      // Masked first, or the cut could leave half a secret that no longer matches.
      const text = line.length > MAX_LINE ? `${mask(line).slice(0, MAX_LINE)}…` : line;
      if (NOISE.test(text) || (text === "" && !recent.at(-1)?.text)) return;
      recent.push({ number: number++, text });
      recentSize += text.length + 1;
      while (recentSize > MAX_EXCERPT) recentSize -= (recent.shift()?.text.length ?? 0) + 1;

      const isFailure = FAILURE.test(text);
      const explains = EXPLANATION.test(text);
      failures.offer(recent, isFailure ? "starts" : explains ? "continues" : undefined);
      if (isFailure || explains || MESSAGE.test(text)) messagesHash = addHash(messagesHash, text);
      if (failures.lines.length > 0) return;
      problems.offer(recent, PROBLEM.test(text) ? "starts" : undefined);
      outputHash = addHash(outputHash, text);
    },
    text() {
      const first = failures.lines.length > 0 ? failures.lines : problems.lines;
      return mask(join(recent.length === number ? recent : withEnding(first, recent))).trim();
    },
    fingerprint: () => (failures.lines.length > 0 ? messagesHash : outputHash).toString(16),
  };
}

/** Collects the lines around the marked ones until its room is used up. */
function createSelection(): { lines: Line[]; offer(recent: Line[], mark?: "starts" | "continues"): void } {
  const lines: Line[] = [];
  let size = 0;
  let wanted = 0;
  let allowed = 0;
  return {
    lines,
    offer(recent, mark) {
      if (mark === "starts") allowed = MAX_LINES_OF_ONE_FAILURE;
      if (mark) wanted = mark === "starts" ? LINES_AFTER : 4;
      if (size > MAX_FAILURES || wanted <= 0 || allowed <= 0) return;
      for (const line of recent.slice(mark ? -LINES_BEFORE - 1 : -1)) {
        if (line.number <= (lines.at(-1)?.number ?? -1)) continue;
        size += line.text.length + 1;
        if (size <= MAX_FAILURES) lines.push(line);
      }
      wanted--;
      allowed--;
    },
  };
}

function withEnding(first: Line[], recent: Line[]): Line[] {
  let room = MAX_EXCERPT - join(first).length;
  const ending: Line[] = [];
  for (const line of recent.toReversed()) {
    room -= line.text.length + 1;
    if (room < 0 || line.number <= (first.at(-1)?.number ?? -1)) break;
    ending.unshift(line);
  }
  return [...first, ...ending];
}

function join(lines: Line[]): string {
  const follows = (line: Line, index: number): boolean => line.number === (lines[index - 1]?.number ?? -1) + 1;
  return lines.map((line, index) => (follows(line, index) ? line.text : `[…]\n${line.text}`)).join("\n");
}

/** Adds the line's FNV-1a hash to the sum. */
function addHash(sum: number, line: string): number {
  const text = withoutVolatile(line);
  if (text === "") return sum;
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return (sum + hash) >>> 0;
}
