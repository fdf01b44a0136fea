import type { Price } from "../../providers/cost.js";
import { DECIMAL, isRecord, parsePlainValue, refuseValue } from "../plain-value.js";
import { didYouMean, UsageError } from "../usage-error.js";
import type { OptionKind } from "./contract.js";
import { parseHeaders } from "./headers.js";

export { isRecord };

/** Checks one option's value, given in its own type or as text. `label` is how the user wrote its name. */
export function parseValue(kind: OptionKind, value: unknown, label: string): unknown {
  if (kind === "name")
    return /^(?:true|false)$/.test(String(value)) ? String(value) === "true" : parsePlainValue("text", value, label);
  // The entries are checked by the code that starts them, which a run without any never loads.
  if (kind === "servers") return isRecord(value) ? value : refuseValue(value, label, "a map from names to servers");
  if (kind === "clock") return parseClock(value, label);
  if (kind === "headers") return parseHeaders(value, label);
  if (kind === "pairs") return parsePairs(value, label);
  if (kind !== "prices") return parsePlainValue(kind, value, label);
  const expected = 'a map from "PROVIDER/ID" to { input, output, cacheRead, cacheWrite }';
  return parsePrices(value, label) ?? refuseValue(value, label, expected);
}

function parseClock(value: unknown, label: string): string {
  const clock = /^([01]?\d|2[0-3]):[0-5]\d$/.exec(String(value).trim())?.[0];
  return clock?.padStart(5, "0") ?? refuseValue(value, label, "a time on the 24-hour clock, such as 07:00");
}

function parsePairs(value: unknown, label: string): Record<string, string> {
  const split = (text: unknown): unknown[] => /^(\w+)=(.*)$/s.exec(String(text))?.slice(1) ?? [];
  const pairs = isRecord(value) ? Object.entries(value) : [value].flat().map(split);
  const isValid = pairs.every(
    ([name, text]) => name !== undefined && ["string", "number", "boolean"].includes(typeof text),
  );
  return isValid
    ? Object.fromEntries(pairs.map(([name, text]) => [name, String(text)]))
    : refuseValue(value, label, "NAME=VALUE");
}

const RATES = ["input", "output", "cacheRead", "cacheWrite"];

function parsePrices(value: unknown, label: string): Record<string, Price> | undefined {
  if (!isRecord(value)) return undefined;
  const prices = Object.entries(value).map(([model, price]) => {
    const problem = (text: string): UsageError => new UsageError(`${label}: the price of ${model} ${text}`);
    if (!isRecord(price)) throw problem("must be { input, output }, in US dollars for a million tokens.");
    const unknown = Object.keys(price).find((rate) => !RATES.includes(rate));
    if (unknown) throw problem(`has no rate "${unknown}".${didYouMean(unknown, RATES)}`);
    const rates = Object.entries({ input: undefined, output: undefined, ...price }).map(([rate, usd]) => {
      if (!DECIMAL.test(String(usd))) throw problem(`needs a number for "${rate}".`);
      return [rate, Number(usd)];
    });
    return [model, Object.fromEntries(rates)];
  });
  return Object.fromEntries(prices);
}
