// biome-ignore-all lint/suspicious/noControlCharactersInRegex: finding control characters is this file's job
import { totalTokens } from "../../../providers/messages.js";
import type { StepReport } from "../../journal/result.js";
import { formatUsd, isInUsd, plural } from "../../units.js";
import type { Environment } from "../../workspace/contract.js";

const ESCAPE_SEQUENCE = /\x1b(?:\[[0-?]{0,64}[ -/]{0,8}[@-~]|\][^\x07\x1b\n]{0,512}(?:\x07|\x1b\\))/g;
/** Control characters but tab and newline, and the marks that reorder text. */
const CONTROL = /[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g;

/** Text from a model, a command or a file, made unable to drive a terminal. Safe on any fragment of a stream. */
export function plain(text: string): string {
  return text.replace(ESCAPE_SEQUENCE, "").replace(CONTROL, "");
}

/** JSON escapes the low control characters, but a terminal also obeys the high ones. */
export function toJson(value: unknown): string {
  return JSON.stringify(value).replace(
    CONTROL,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

const CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };

export type Style = keyof typeof CODES;

/** Makes text plain, then styles it where that is wanted. */
export type Paint = (style: Style | undefined, text: string) => string;

export function takesEscapes(stream: { isTTY?: boolean }, env: Environment): boolean {
  return stream.isTTY === true && !env.NO_COLOR && env.TERM !== "dumb";
}

export function isActionsLog(env: Environment): boolean {
  return env.GITHUB_ACTIONS === "true";
}

export function painter(stream: { isTTY?: boolean }, env: Environment): Paint {
  const inColour = takesEscapes(stream, env);
  // GitHub's runner obeys "::name" at the start of a line and "##[name" anywhere. A word joiner breaks both unseen.
  const clean = isActionsLog(env)
    ? (text: string) => plain(text).replace(/^[^\S\n]*:(?=:)|##(?=\[)/gm, "$&\u2060")
    : plain;
  return (style, text) => (inColour && style ? `\x1b[${CODES[style]}m${clean(text)}\x1b[0m` : clean(text));
}

/** The first row is the heads. Columns are left out, in the order of `expendable`, until the table fits. */
export function fittedTable(
  rows: readonly (readonly string[])[],
  columns: number,
  expendable: readonly string[],
): string[] {
  const lines = table(rows);
  const [head, ...rest] = expendable;
  if (head === undefined || lines.every((line) => line.length <= columns)) return lines;
  const without = rows.map((row) => row.filter((_, column) => rows[0]?.[column] !== head));
  return fittedTable(without, columns, rest);
}

export function table(rows: readonly (readonly string[])[]): string[] {
  const widths: number[] = [];
  for (const row of rows)
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, cell.length);
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join("  ")
      .trimEnd(),
  );
}

/** Anything above nothing gets at least one block. */
export function bar(share: number, width: number): string {
  return "█".repeat(Math.ceil(share * width));
}

/** Each model step's spend against the dearest one's: in dollars where all are known, and else in tokens. */
export function stepShares(steps: readonly StepReport[]): { step: StepReport; amount: string; share: number }[] {
  const billed = steps.filter(({ kind }) => kind === "agent");
  const used = billed.filter(({ usage }) => totalTokens(usage) > 0);
  const inUsd = used.length > 0 && used.every(isInUsd);
  const spent = ({ costUsd, usage }: StepReport): number => (inUsd ? (costUsd ?? 0) : totalTokens(usage));
  const most = Math.max(0, ...billed.map(spent));
  return billed.map((step) => ({
    step,
    amount: inUsd ? formatUsd(spent(step)) : plural(spent(step), "token"),
    share: most && spent(step) / most,
  }));
}
