import type { RunResult } from "../../journal/result.js";
import { formatCount, formatDuration, formatUsd } from "../../units.js";
import { table } from "./text.js";

export function describeRace(race: NonNullable<RunResult["race"]>): string[] {
  const rows = race.map(({ model, runId, status, verified, proof, won, ms, costUsd, tests, lines }) => [
    model,
    won ? "won" : verified ? "verified" : status === "aborted" ? "stopped" : status,
    proof ?? "-",
    formatDuration(ms),
    costUsd === null ? "-" : formatUsd(costUsd),
    tests ? `${tests.passed} passed, ${tests.failed} failed` : "-",
    formatCount(lines),
    runId,
  ]);
  return table([["Model", "Outcome", "Proof", "Time", "Cost", "Tests", "Lines", "Run"], ...rows]);
}
