import { abbreviate } from "./units.js";
import { UsageError } from "./usage-error.js";

/** A limit may be 0, for none, and a count may not. A pause may be 0, and a duration may not. A list is of choices. */
export type PlainKind =
  "text" | "switch" | "list" | "limit" | "count" | "usd" | "pause" | "duration" | readonly string[];

const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
/** Past this, Node's timers would fire at once. */
export const LONGEST_MS = 24 * 86_400_000;
export const DECIMAL = /^(?:\d+(?:\.\d+)?|\.\d+)$/;
const SWITCH_WORDS: Record<string, boolean> = {
  true: true,
  yes: true,
  on: true,
  1: true,
  false: false,
  no: false,
  off: false,
  0: false,
};

/** Checks one value, given in its own type or as text. `label` is how the user wrote its name. */
export function parsePlainValue(kind: PlainKind, value: unknown, label: string): unknown {
  const [parsed, expected] = attempt(kind, value);
  return parsed ?? refuseValue(value, label, expected);
}

export function refuseValue(value: unknown, label: string, expected: string): never {
  if (typeof value === "string" && value.trim() === "") throw new UsageError(`${label} is empty. Give ${expected}.`);
  const shown = typeof value === "string" ? JSON.stringify(abbreviate(value, 60)) : describe(value);
  throw new UsageError(`${label} must be ${expected}, not ${shown}.`);
}

function attempt(kind: PlainKind, value: unknown): [parsed: unknown, expected: string] {
  const word = typeof value === "object" ? "" : String(value).trim().toLowerCase();
  const number = DECIMAL.test(word) ? Number(word) : Number.NaN;
  const when = (valid: boolean, parsed: unknown): unknown => (valid ? parsed : undefined);
  switch (kind) {
    case "text":
      return [when(isText(value), value), "some text"];
    case "switch":
      return [when(Object.hasOwn(SWITCH_WORDS, word), SWITCH_WORDS[word]), "true or false"];
    case "list":
      return [when([value].flat().every(isText), [value].flat()), "some text, or a list of texts that are not empty"];
    case "limit":
      return [when(Number.isSafeInteger(number), number), "a whole number (0 for no limit)"];
    case "count":
      return [when(Number.isSafeInteger(number) && number > 0, number), "a whole number above 0"];
    case "usd": {
      const usd =
        typeof value === "number" ? value : DECIMAL.test(word.replace(/^\$/, "")) && Number(word.replace("$", ""));
      return [when(Number.isFinite(usd) && Number(usd) > 0, usd), "US dollars above 0, such as 2.50"];
    }
    case "pause":
    case "duration": {
      const ms = typeof value === "number" ? value : parseDuration(word);
      const valid = ms <= LONGEST_MS && (kind === "pause" ? ms >= 0 : ms > 0);
      return [when(valid, ms), "a time such as 30s, 90m or 1h30m, of at most 24d"];
    }
    default:
      return [kind.find((choice) => choice === word), `${kind.slice(0, -1).join(", ")} or ${kind.at(-1)}`];
  }
}

/** A number without a unit is seconds, as for `sleep`. NaN when the text is no duration. */
function parseDuration(text: string): number {
  if (DECIMAL.test(text)) return Number(text) * 1000;
  if (text.length > 40) return Number.NaN;
  let ms = 0;
  const rest = text.replace(
    /(\d+(?:\.\d+)?) ?(ms|s(?:ec(?:ond)?s?)?|m(?:in(?:ute)?s?)?|h(?:(?:ou)?rs?)?|d(?:ays?)?) ?/g,
    (_match, amount, unit) => {
      ms += Number(amount) * (UNIT_MS[unit] ?? UNIT_MS[unit[0]] ?? Number.NaN);
      return "";
    },
  );
  return text !== "" && rest === "" ? ms : Number.NaN;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function isText(value: unknown): boolean {
  return typeof value === "string" && value.trim() !== "";
}

function describe(value: unknown): string {
  if (Array.isArray(value)) return abbreviate(JSON.stringify(value), 60);
  return isRecord(value) || typeof value === "function" ? `this ${typeof value}` : String(value);
}

/** The fields of an object or a list. Anything else has none. */
export function asObject(value: unknown): Record<string, unknown> {
  return typeof value === "object" && value !== null ? (value as Record<string, unknown>) : {};
}

/** maxCost, max-cost and MAX_COST are one name. */
export function foldKey(name: string): string {
  return name.toLowerCase().replace(/[-_ ]/g, "");
}

export function findKey(key: string, among: readonly string[]): string | undefined {
  return among.find((name) => foldKey(name) === foldKey(key));
}
