import { useEffect, useRef, useState } from "preact/hooks";
import type { RunDetails, TimelineRow } from "../contract.js";
import { type Address, linkTo, TABS } from "./address.js";
import { Disconnected, get, usePolling } from "./api.js";
import { ChangesTab } from "./changes.js";
import { Charts } from "./charts.js";
import { Controls } from "./controls.js";
import { badgeOf, dayAndTime } from "./format.js";
import { Badge, Detail, Empty, Fold, Problem, ToList } from "./parts.js";
import { Report } from "./report.js";
import { Tiles } from "./tiles.js";
import { Timeline } from "./timeline.js";
import { Transcript } from "./transcript.js";

export function Run({ runId, address }: { runId: string; address: Address }) {
  const { run, error } = useRun(runId);
  const { at, iteration, tab } = address;
  useShortcuts(runId);
  useEffect(() => {
    if (tab !== "transcript") scrollTo(0, 0);
  }, [tab]);
  const [tone, label] = run ? badgeOf(run) : [];
  useEffect(() => {
    document.title = run ? `${label}: ${run.task}` : "agentloop";
  }, [label, run?.task]);

  const problem = <Problem error={error instanceof Disconnected ? undefined : error} />;
  if (!run || !tone)
    return (
      <div class="head">
        <ToList />
        {error ? problem : <Empty>Reading the journal…</Empty>}
      </div>
    );
  return (
    <>
      <header class={tab === "overview" ? "head" : "head brief"}>
        <ToList />
        <div class="title">
          <h1>{run.task || runId}</h1>
          <span role="status">
            <Badge tone={tone}>{run.isPaused ? "Paused" : label}</Badge>
          </span>
        </div>
        <p class="byline">
          <span>{run.provider}</span>
          <span>{dayAndTime(run.startedAt)}</span>
          <span class="mono">{runId}</span>
          {run.parent && <a href={linkTo(run.parent)}>Part of a larger run</a>}
          {run.job && <a href="#/queue">Job {run.job}</a>}
        </p>
        {problem}
        {run.detail && <Detail text={run.detail} />}
        <Tiles run={run} />
      </header>
      <nav class="tabs" aria-label="Views">
        {TABS.map((name) => (
          <a key={name} href={linkTo(runId, name)} aria-current={name === tab ? "page" : undefined}>
            {name}
          </a>
        ))}
      </nav>
      <div class="view">
        {tab === "overview" && <Overview run={run} />}
        {tab === "transcript" && <Transcript run={run} iteration={iteration} at={at} />}
        {tab === "changes" && <ChangesTab run={run} iteration={iteration} />}
        {tab === "report" && <Report outline={run.outline} />}
      </div>
      <Controls run={run} />
    </>
  );
}

function Overview({ run }: { run: RunDetails }) {
  return (
    <>
      <Charts run={run} />
      <Timeline run={run} />
      {run.prompt && (
        <Fold class="card" summary={<h2>Prompt</h2>}>
          {() => <p class="prose">{run.prompt}</p>}
        </Fold>
      )}
    </>
  );
}

/** The run as it stands, with all its spans, though each request brings only those that changed. */
function useRun(runId: string): { run?: RunDetails; error?: Error } {
  const [run, setRun] = useState<RunDetails>();
  const known = useRef({ seq: 0, spans: new Map<number, TimelineRow>(), list: [] as TimelineRow[] }).current;
  const error = usePolling(async (signal) => {
    const view = await get<RunDetails>(`runs/${runId}`, { since: known.seq }, signal);
    // The journal was cut back by hand.
    if (view.seq < known.seq) location.reload();
    for (const span of view.spans) known.spans.set(span.id, span);
    if (view.spans.length > 0) known.list = [...known.spans.values()];
    known.seq = view.seq;
    setRun({ ...view, spans: known.list });
  }, 500);
  return { run, error };
}

/** 1 to 4 choose a view, "/" searches, and Escape leaves a field. */
function useShortcuts(runId: string): void {
  useEffect(() => {
    function press(event: KeyboardEvent): void {
      const { altKey, ctrlKey, key, metaKey, target } = event;
      if (key === "Escape" && !event.isComposing) document.querySelector("main")?.focus({ preventScroll: true });
      if (altKey || ctrlKey || metaKey || (target as Element).closest("input, textarea, select")) return;
      const tab = key === "/" ? "transcript" : TABS[Number(key) - 1];
      if (!tab) return;
      event.preventDefault();
      const focusSearch = (tries: number): void => {
        const box = document.querySelector<HTMLElement>("[type=search]");
        if (box) box.focus({ preventScroll: true });
        else if (tries > 0) setTimeout(focusSearch, 10, tries - 1);
      };
      if (key !== "/" || !document.querySelector("[type=search]")) location.hash = linkTo(runId, tab);
      if (key === "/") focusSearch(100);
    }
    addEventListener("keydown", press);
    return () => removeEventListener("keydown", press);
  }, [runId]);
}
