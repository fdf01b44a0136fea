import { useMemo, useRef, useState } from "preact/hooks";
import { formatCount, plural } from "../../units.js";
import type { Changes, FileDiff, RunDetails } from "../contract.js";
import { Disconnected, get, usePolling } from "./api.js";
import { Diff } from "./diff.js";
import { IterationChoice } from "./iteration-choice.js";
import { Empty, Fold, Problem } from "./parts.js";

/** Files start open until they have this many lines between them. */
const OPEN_LINES = 1000;

export function ChangesTab({ run, iteration }: { run: RunDetails; iteration?: number }) {
  const { runId, filesSeq } = run;
  const [changes, setChanges] = useState<Changes & { iteration?: number }>();
  // Checkpoints may come faster than diffs are made, so one request ends before the next begins.
  const latestSeq = useRef(0);
  latestSeq.current = filesSeq;
  let shownSeq: number | undefined;
  const error = usePolling(
    async (signal) => {
      const seq = latestSeq.current;
      if (seq === shownSeq) return;
      setChanges({ ...(await get<Changes>(`runs/${runId}/changes`, { iteration }, signal)), iteration });
      shownSeq = seq;
    },
    1000,
    iteration,
  );
  const current = changes?.iteration === iteration ? changes : undefined;
  const files = useMemo(() => {
    let lines = 0;
    return current?.files.map((file) => {
      lines += file.lines.length;
      return <File key={file.path} file={file} startsOpen={lines <= OPEN_LINES} />;
    });
  }, [current]);

  const leftOut = current ? current.total - current.files.length : 0;
  return (
    <>
      <div class="toolbar">
        <IterationChoice run={run} tab="changes" iteration={iteration} />
        {current && current.total > 0 && <span class="count">{plural(current.total, "file")} changed</span>}
      </div>
      <Problem error={error instanceof Disconnected ? undefined : error} />
      {!current && !error && <Empty>Comparing checkpoints…</Empty>}
      {current?.total === 0 && <Empty>No changes{run.status === "running" && " yet"}.</Empty>}
      {files}
      {leftOut > 0 && (
        <Empty>
          And {formatCount(leftOut)} more, which <code>agentloop diff</code> shows.
        </Empty>
      )}
    </>
  );
}

function File({ file, startsOpen }: { file: FileDiff; startsOpen: boolean }) {
  const { added, isCut, lines, path, removed, status } = file;
  const summary = (
    <>
      <span class="mono path">{path}</span>
      {status !== "modified" && <span class="count">{status}</span>}
      <span class="mono toned green">+{added}</span>
      <span class="mono toned red">−{removed}</span>
    </>
  );
  return (
    <Fold class="card file" summary={summary} startsOpen={startsOpen}>
      {() => (
        <>
          <Diff lines={lines} />
          {isCut && (
            <Empty>
              Cut short. <code>agentloop diff</code> shows all of it.
            </Empty>
          )}
          {!isCut && lines.length === 0 && (
            <Empty>No lines to show: it is binary or empty, or only its mode changed.</Empty>
          )}
        </>
      )}
    </Fold>
  );
}
