const OPEN = "<think>";
const CLOSE = "</think>";

export interface ThinkSplitter {
  write(piece: string): void;
  end(): void;
}

/** A server without a reasoning parser leaves `<think>…</think>` at the start of the text. It is not part of the answer. */
export function splitThinkTags(onText: (text: string) => void, onThought: (text: string) => void): ThinkSplitter {
  let state: "start" | "thought" | "gap" | "text" = "start";
  let held = "";

  function flush(sink: (text: string) => void, length = held.length): void {
    if (length > 0) sink(held.slice(0, length));
    held = held.slice(Math.max(length, 0));
  }

  function write(piece: string): void {
    held += piece;
    if (state === "start") {
      const start = held.trimStart();
      if (start.startsWith(OPEN)) [state, held] = ["thought", start.slice(OPEN.length)];
      else if (!OPEN.startsWith(start) || held.length > 100) state = "text";
    }
    if (state === "thought") {
      const end = held.indexOf(CLOSE);
      flush(onThought, end < 0 ? held.length - CLOSE.length : end);
      if (end >= 0) [state, held] = ["gap", held.slice(CLOSE.length)];
    }
    if (state === "gap") {
      held = held.trimStart();
      if (held) state = "text";
    }
    if (state === "text") flush(onText);
  }

  return { write, end: () => flush(state === "thought" ? onThought : onText) };
}
