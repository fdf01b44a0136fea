import { useMemo } from "preact/hooks";
import type { CheckSummary } from "../../store/view/checks.js";
import { formatCount, formatUsd, isInUsd } from "../../units.js";
import type { RunDetails } from "../contract.js";
import { compact, type Tone } from "./format.js";

const MOST_COLUMNS = 100;
const MOST_LABELS = 12;

interface Column {
  /** 0 is before the first. */
  iteration: number;
  /** One for each series, from the bottom up. */
  values: number[];
}

export function Charts({ run }: { run: RunDetails }) {
  const { baseline, spans } = run;
  const hasCost = isInUsd(run);
  return useMemo(() => {
    const iterations = spans.flatMap((span) => (span.iteration ? { ...span, iteration: span.iteration } : []));
    const checked = [{ iteration: 0, checks: baseline }, ...iterations].filter(({ checks }) => checks);
    const hasCounts = checked.some(({ checks }) => checks?.counts);
    const tests = checked.map(({ iteration, checks }) => ({ iteration, values: tally(hasCounts, checks) }));
    const spend = iterations.map(({ iteration, tokens, usd }) => ({ iteration, values: [hasCost ? usd : tokens] }));
    return (
      <div class="charts">
        <Chart
          title={`${hasCounts ? "Tests" : "Checks"} by iteration`}
          series={[
            ["passed", "green"],
            ["failed", "red"],
            ["skipped", "dim"],
          ]}
          columns={tests}
          format={formatCount}
          merge={(group) => group.at(-1) as Column}
        />
        <Chart
          title={`${hasCost ? "Cost" : "Tokens"} by iteration`}
          series={[["", "live"]]}
          columns={spend}
          format={hasCost ? formatUsd : compact}
          merge={mean}
        />
      </div>
    );
  }, [spans, hasCost, baseline === undefined]);
}

function tally(hasCounts: boolean, { counts, passed }: Partial<CheckSummary> = {}): number[] {
  if (!hasCounts) return [Number(passed), Number(!passed), 0];
  return counts ? [counts.passed, counts.failed, counts.skipped] : [0, 0, 0];
}

function mean(group: Column[]): Column {
  const sum = group.reduce((total, { values }) => total + (values[0] ?? 0), 0);
  return { iteration: group.at(-1)?.iteration ?? 0, values: [sum / group.length] };
}

interface ChartProps {
  title: string;
  series: [name: string, tone: Tone][];
  columns: Column[];
  format(value: number): string;
  /** Makes one column of several, in a long run. */
  merge(group: Column[]): Column;
}

function Chart({ title, series, columns: all, format, merge }: ChartProps) {
  const size = Math.ceil(all.length / MOST_COLUMNS) || 1;
  const columns = Array.from({ length: Math.ceil(all.length / size) }, (_, at) =>
    merge(all.slice(at * size, (at + 1) * size)),
  );
  const top = Math.max(0, ...columns.map(({ values }) => values.reduce((sum, value) => sum + value)));
  if (top === 0) return null;
  const used = series.filter(([name], at) => name && columns.some(({ values }) => values[at]));
  const labelEvery = Math.ceil(columns.length / (size > 1 ? 5 : MOST_LABELS));
  const describe = ({ iteration, values }: Column): string => {
    const parts = series.flatMap(([name], at) =>
      values[at] || at === 0 ? `${format(values[at] ?? 0)} ${name}`.trim() : [],
    );
    return `${iteration === 0 ? "At the start" : `Iteration ${iteration}`}: ${parts.join(", ")}`;
  };
  return (
    <figure class="card chart">
      <figcaption>
        <h2>{title}</h2>
        {size > 1 && <span>{size} to a bar</span>}
        {used.map(([name, tone]) => (
          <span key={name}>
            <span class={`swatch ${tone}`} /> {name}
          </span>
        ))}
      </figcaption>
      <div class="plot" role="img" aria-label={`${title}. ${describe(columns.at(-1) as Column)}`}>
        <div class="scale">
          <span>{format(top)}</span>
          <span>{format(0)}</span>
        </div>
        <div class={columns.length > 30 ? "columns dense" : "columns"}>
          {columns.map((column, place) => (
            <div key={column.iteration} title={describe(column)}>
              {series.map(([name, tone], at) => (
                <span key={name} class={tone} style={{ height: `${(100 * (column.values[at] ?? 0)) / top}%` }} />
              ))}
              {place % labelEvery === 0 && <small>{column.iteration || "start"}</small>}
            </div>
          ))}
        </div>
      </div>
    </figure>
  );
}
