import { parseJson } from "../../../providers/json.js";
import { asObject } from "../../plain-value.js";
import type { TestResult } from "../contract.js";

/** A test as its runner tells of it: untrusted, unmasked, and perhaps with an absolute path. */
export interface RawTest {
  /** Absent for what stands for a whole file or package. */
  name?: string;
  outcome: TestResult["outcome"];
  file?: string;
  /** What the id begins with, if not the file. */
  scope?: string;
  message?: string;
}

/** The results of one start of one runner. */
export interface Run {
  /** Whose summary counts these tests. Absent for TAP and JUnit, which any runner may write. */
  runner?: string;
  tests: RawTest[];
  /** How many that summary calls passed or failed, where it counts parents or assertions too. */
  counted?: number;
  /** Lines that read like a summary of other tests, but are accounted for, such as those that a test printed. */
  echoes?: string[];
  silent?: string[];
  narrowed?: boolean;
}

/** Some results are lacking, so the rest are not used. The message is for the user. */
export class Incomplete extends Error {}

/** A report that should have been there to read was not, so an exit code of 0 is not enough. */
export class BadReport extends Incomplete {}

export const MAX_RAW_MESSAGE = 16_000;

/** Adds a line to a message unless it is long enough. Lines stay whole, or half a secret would escape its mask. */
export function withLine(message: string | undefined, line: string): string {
  if (!message) return line;
  return message.length > MAX_RAW_MESSAGE ? message : `${message}\n${line}`;
}

/** The fields of a line of JSON. A line that is no object has none. */
export function fieldsOf(line: string): Record<string, unknown> {
  return line.startsWith("{") ? asObject(parseJson(line)) : {};
}

export function textOf(value: unknown): string | undefined {
  return typeof value === "string" && value !== "" ? value : undefined;
}
