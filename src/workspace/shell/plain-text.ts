/** biome-ignore-all lint/suspicious/noControlCharactersInRegex: control characters are what this file removes */

const ESCAPE = /\x1b(?:\[[0-?]{0,64}[ -/]{0,4}[@-~]|[\]P^_][^\x07\x1b\n]{0,2048}(?:\x07|\x1b\\)|[ -/]{0,4}[0-~])/g;
const UNFINISHED = /(?:\x1b(?:\[[0-?]{0,64}[ -/]{0,4}|[\]P^_][^\x07\x1b\n]{0,2048}\x1b?|[ -/]{0,4})|\r)$/;
const UNPRINTABLE = /[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\uFFFD]+/g;
const LONGEST_ESCAPE = 2052;

function clean(text: string): string {
  // Looking for one character first is many times quicker than a pattern that finds nothing.
  const unescaped = text.includes("\x1b") ? text.replace(ESCAPE, "") : text;
  const lines = unescaped.includes("\r") ? unescaped.replace(/\r\n?/g, "\n") : unescaped;
  return lines.replace(UNPRINTABLE, "\uFFFD");
}

/** Removes terminal escapes from a stream, and leaves one replacement character for each run of bytes that is no text. */
export function plainTextStream(): { push(chunk: string): string; flush(): string } {
  let held = "";
  return {
    push(chunk) {
      const text = held + chunk;
      held = UNFINISHED.exec(text.slice(-LONGEST_ESCAPE))?.[0] ?? "";
      return clean(text.slice(0, text.length - held.length));
    },
    flush() {
      const rest = clean(held);
      held = "";
      return rest;
    },
  };
}

export function looksBinary(text: string): boolean {
  const unprintable = text.split("\uFFFD").length - 1;
  return unprintable > 32 && unprintable > text.length / 8;
}
