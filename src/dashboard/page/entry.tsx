import { useState } from "preact/hooks";
import type { Passage, TranscriptEntry, TranscriptQuery } from "../contract.js";
import { linkTo } from "./address.js";
import { get } from "./api.js";
import { Diff } from "./diff.js";
import { clockTime } from "./format.js";
import { Fold, Marked, Problem } from "./parts.js";

interface EntryProps {
  entry: TranscriptEntry;
  runId: string;
  query: TranscriptQuery;
  onLeave(): void;
}

export function EntryView({ entry, runId, query, onLeave }: EntryProps) {
  const { at, iteration, kind, seq, subject, title, tone = "" } = entry;
  const { only, search = "" } = query;
  const [whole, setWhole] = useState<TranscriptEntry>();
  const [error, setError] = useState<Error>();
  const { passages } = whole ?? entry;
  const holdsMatch = ({ text }: Passage): boolean => search !== "" && text.toLowerCase().includes(search.toLowerCase());

  const rest = passages.some(({ isCut }) => isCut) && (
    <>
      <button
        type="button"
        class="more"
        onClick={() => get<TranscriptEntry>(`runs/${runId}/entry`, { seq }).then(setWhole, setError)}
      >
        Show all of it
      </button>
      <Problem error={error} />
    </>
  );
  const heading = (
    <>
      <b>
        <Marked text={title} search={search} />
      </b>
      {subject && (
        <span class="mono subject">
          <Marked text={subject} search={search} />
        </span>
      )}
      {kind === "tool" && tone && <span class="count toned red">{entry.isRefused ? "refused" : "failed"}</span>}
    </>
  );
  const isFolded = kind === "tool" || kind === "check" || kind === "prompt";
  return (
    <li id={`entry-${seq}`} class={`entry ${kind} ${tone}`}>
      <time dateTime={at}>{clockTime(at)}</time>
      <div>
        {isFolded && passages.length > 0 ? (
          <Fold class="box" summary={heading} startsOpen={passages.some(holdsMatch)}>
            {() => [...passages.map((passage) => showVerbatim(passage, search)), rest]}
          </Fold>
        ) : (
          <>
            <p class={isFolded ? "box line" : "line"}>{heading}</p>
            {passages.map((passage) => showProse(passage, search, holdsMatch(passage)))}
            {rest}
          </>
        )}
        {(search || only) && (
          <a class="link context" href={linkTo(runId, "transcript", { at: seq })} onClick={onLeave}>
            Show in {iteration ? `iteration ${iteration}` : "the run"}
          </a>
        )}
      </div>
    </li>
  );
}

function showVerbatim({ isDiff, label, text }: Passage, search: string) {
  if (isDiff) return <Diff lines={text.split("\n")} search={search} />;
  return (
    <div class="passage">
      {label && <small>{label}</small>}
      <pre>
        <Marked text={text} search={search} />
      </pre>
    </div>
  );
}

function showProse({ label, text }: Passage, search: string, startsOpen: boolean) {
  const prose = () => (
    <p class="prose">
      <Marked text={text} search={search} />
    </p>
  );
  return label ? (
    <Fold class="aside" summary={label} startsOpen={startsOpen}>
      {prose}
    </Fold>
  ) : (
    prose()
  );
}
