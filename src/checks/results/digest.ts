import { digest } from "../../digest.js";
import type { TestResult } from "../contract.js";
import { NOISE, withoutVolatile } from "../output/line-kinds.js";
import { isFailure } from "./ids.js";

const MAX_DIGEST = 3800;
const MIN_MESSAGE = 400;
/** Left for the names of failures whose messages do not fit. */
const FOR_NAMES = 900;
/** Frames of the runner and the standard library. */
const FOREIGN_FRAME =
  /^\s+at (?:\/rustc\/|new Promise |org\.gradle|.*\(<anonymous>\)$)|^\s+\d+: <?(?:__rustc|core|std|fn)\b|^note: .*RUST_BACKTRACE/;

/** The names and messages of the tests that failed or did not load, in at most `limit` characters. */
export function digestFailures(tests: readonly TestResult[], limit = MAX_DIGEST): string {
  const failures = tests.filter(isFailure);
  const share = Math.max(MIN_MESSAGE, Math.floor(limit / failures.length) - 100);
  const told = new Set<string>();
  const entries: string[] = [];
  let room = limit - 30;
  for (const [index, { id, outcome, message = "" }] of failures.entries()) {
    const heading = `${outcome === "failed" ? "FAILED" : "DID NOT LOAD"} ${id}`;
    if (heading.length >= room) break;
    const forOthers = Math.min(FOR_NAMES, (failures.length - index - 1) * 100);
    const body =
      told.has(message) && message.length > 100
        ? "  (as above)"
        : brief(message, Math.min(share, room - forOthers - heading.length - 2));
    told.add(message);
    const entry = body && heading.length + body.length + 2 <= room ? `${heading}\n${body}` : heading;
    entries.push(entry);
    room -= entry.length + 1;
  }
  if (entries.length < failures.length) entries.push(`… and ${failures.length - entries.length} more.`);
  return entries.join("\n");
}

function brief(message: string, room: number): string {
  if (room < 80) return "";
  const lines = message
    .split("\n")
    .filter((line) => line.trim() !== "" && !NOISE.test(line) && !FOREIGN_FRAME.test(line));
  const text = lines.map((line) => `  ${line}`).join("\n");
  if (text.length <= room) return text;
  // Python names the error last, and the others first.
  const end = Math.floor(room / 3);
  return `${text.slice(0, room - end - 9)}\n  […]\n  ${text.slice(-end)}`.toWellFormed();
}

/** Equal for the same failures in any order, whatever their timings and temporary paths. */
export function fingerprintFailures(tests: readonly TestResult[]): string {
  const stable = ({ id, message = "" }: TestResult): string =>
    [
      id,
      ...message
        .split("\n")
        .filter((line) => !NOISE.test(line))
        .map(withoutVolatile),
    ].join("\n");
  return digest(tests.filter(isFailure).map(stable).sort().join("\0"), 8);
}
