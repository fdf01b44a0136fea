import { useMemo, useState } from "preact/hooks";
import { formatDuration, formatUsd, isInUsd, plural } from "../../units.js";
import type { RunDetails, TimelineRow } from "../contract.js";
import { linkTo } from "./address.js";
import { compact, describeChecks, type Tone } from "./format.js";
import { Bar, Empty } from "./parts.js";

const ROWS_AT_ONCE = 100;
const TONES = new Map<string, Tone>([
  ["running", "live"],
  ["completed", "green"],
  ["done", "green"],
  ["rejected", "red"],
  ["failed", "red"],
  ["blocked", "yellow"],
  ["exhausted", "yellow"],
]);

export function Timeline({ run }: { run: RunDetails }) {
  const [most, setMost] = useState(ROWS_AT_ONCE);
  const rows = useMemo(() => inTreeOrder(run.spans), [run.spans]);
  const shown = rows.slice(-most);
  const fromMs = shown.length < rows.length ? Math.min(...shown.map(({ span }) => span.startMs)) : 0;
  return (
    <section class="card timeline">
      <h2>Timeline</h2>
      {rows.length > most && (
        <button type="button" class="more" onClick={() => setMost(2 * most)}>
          Show earlier ({plural(rows.length - most, "row")})
        </button>
      )}
      {rows.length === 0 ? (
        <Empty>No iteration has begun.</Empty>
      ) : (
        <table>
          <thead>
            <tr>
              <th>Step</th>
              <th>Outcome</th>
              <th class="wide when">When</th>
              <th class="figure">Tests</th>
              <th class="figure wide">Calls</th>
              <th class="figure">Files</th>
              <th class="figure wide">{isInUsd(run) ? "Cost" : "Tokens"}</th>
              <th class="figure wide">Time</th>
            </tr>
          </thead>
          <tbody>
            {shown.map((row) => (
              <Row key={row.span.id} {...row} run={run} fromMs={fromMs} />
            ))}
          </tbody>
        </table>
      )}
    </section>
  );
}

function Row({ span, depth, run, fromMs }: { span: TimelineRow; depth: number; run: RunDetails; fromMs: number }) {
  const { calls, checks, filesChanged, iteration, kind, name, note, startMs, tokens, usd } = span;
  const isRunning = !span.outcome && run.status === "running";
  const outcome = span.outcome ?? (isRunning ? "running" : "stopped");
  const tone = TONES.get(outcome) ?? "dim";
  const ms = (isRunning ? run.elapsedMs : span.endMs) - startMs;
  const wholeMs = run.elapsedMs - fromMs || 1;
  return (
    <tr class={kind}>
      <th scope="row" style={{ "--depth": depth }}>
        <a href={linkTo(run.runId, "transcript", iteration ? { iteration } : { at: span.id })}>{name}</a>
        {note && <small>{note}</small>}
      </th>
      <td>
        <span class={`dot ${tone}`} /> {outcome}
      </td>
      <td class="wide">
        <Bar from={(startMs - fromMs) / wholeMs} share={Math.max(ms, 1) / wholeMs} tone={tone} />
      </td>
      <td class={`figure toned ${checks?.passed ? "green" : "red"}`}>{checks && describeChecks(checks)}</td>
      <td class="figure wide">{calls || ""}</td>
      <td class="figure">
        {filesChanged ? (
          <a
            class="link"
            href={linkTo(run.runId, "changes", { iteration })}
            aria-label={`${plural(filesChanged, "file")} changed in iteration ${iteration}`}
          >
            {filesChanged}
          </a>
        ) : null}
      </td>
      <td class="figure wide">{tokens > 0 && (isInUsd(run) ? formatUsd(usd) : compact(tokens))}</td>
      <td class="figure wide">{formatDuration(ms)}</td>
    </tr>
  );
}

/** Steps that run side by side begin their iterations in turns, and each must keep its own. */
function inTreeOrder(spans: readonly TimelineRow[]): { span: TimelineRow; depth: number }[] {
  const children = Map.groupBy(spans, ({ parent }) => parent);
  const under = (parent: number | undefined, depth: number): ReturnType<typeof inTreeOrder> =>
    (children.get(parent) ?? []).flatMap((span) => [{ span, depth }, ...under(span.id, depth + 1)]);
  return under(undefined, 0);
}
