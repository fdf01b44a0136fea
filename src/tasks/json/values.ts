import { abbreviate } from "../../units.js";

const PRIORITIES = new Map(
  Object.entries({ critical: 0, highest: 0, urgent: 0, high: 1, medium: 2, normal: 2, low: 3, lowest: 4 }),
);

/** `dependsOn`, `depends_on` and `Depends-On` are one key. */
export function plainKey(key: string): string {
  return key.toLowerCase().replace(/[\s_-]/g, "");
}

/** A string or a number as text, and anything else as none. */
export function wordOf(value: unknown): string {
  return typeof value === "string" || typeof value === "number" ? String(value).trim() : "";
}

export function titleFrom(...candidates: unknown[]): string {
  return abbreviate(candidates.map(wordOf).find(Boolean) ?? "", 200);
}

export function priorityOf(value: unknown): number | undefined {
  const word = wordOf(value).toLowerCase();
  const number = /^p?(-?\d{1,15}(?:\.\d+)?)\b/.exec(word)?.[1];
  return number ? Number(number) : PRIORITIES.get(word);
}

/** Named values as nested Markdown lists. Empty ones are left out. */
export function toMarkdown(pairs: [string, unknown][], indent = ""): string {
  return pairs
    .flatMap(([name, value]) => {
      const label = name ? `${indent}- ${name}:` : `${indent}-`;
      if (typeof value !== "object" || value === null) {
        const text = String(value ?? "").trim();
        return text ? `${label} ${text.replace(/\r\n?|\n/g, `\n${indent}  `)}` : [];
      }
      const inner = Object.entries(value).map(([key, item]): [string, unknown] => [
        Array.isArray(value) ? "" : key,
        item,
      ]);
      const nested = toMarkdown(inner, `${indent}  `);
      return nested ? `${label}\n${nested}` : [];
    })
    .join("\n");
}
