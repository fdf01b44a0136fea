import { useMemo } from "preact/hooks";
import type { RunDetails } from "../contract.js";
import { linkTo, type Tab } from "./address.js";

/** Of a long run, only those near the chosen one. */
const NEAR = 100;

export function IterationChoice({ run, tab, iteration }: { run: RunDetails; tab: Tab; iteration?: number }) {
  const { iterations = 0, runId } = run;
  return useMemo(() => {
    const middle = iteration ?? iterations;
    const [first, last] = [Math.max(1, middle - NEAR), Math.min(iterations, middle + NEAR)];
    return (
      <select
        aria-label="Iteration"
        value={iteration ?? ""}
        onChange={({ currentTarget }) => {
          location.hash = linkTo(runId, tab, { iteration: Number(currentTarget.value) || undefined });
        }}
      >
        <option value="">Whole run</option>
        {Array.from({ length: last - first + 1 }, (_, place) => (
          <option key={first + place} value={first + place}>
            Iteration {first + place}
          </option>
        ))}
      </select>
    );
  }, [iteration, iterations]);
}
