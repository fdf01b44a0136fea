import { formatCount } from "../units.js";
import { UsageError } from "../usage-error.js";

export const MOST_BYTES = 32 * 2 ** 20;
export const MOST_LINES = 500_000;
export const MOST_JSON_VALUES = 1_000_000;
export const MOST_TASKS = 50_000;
export const MOST_NESTING = 32;
export const MOST_CHECKS = 100;

export function listError(file: string, line: number, message: string): UsageError {
  return new UsageError(`${file}:${line}: ${message}`);
}

export function tooMany(file: string, most: number, things: string): UsageError {
  return new UsageError(`${file} has more than ${formatCount(most)} ${things}. Split it into shorter lists.`);
}

export function tooDeep(file: string, line: number): UsageError {
  return listError(file, line, `this is nested more than ${MOST_NESTING} levels deep. Flatten it.`);
}
