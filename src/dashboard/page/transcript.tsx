import { useEffect, useState } from "preact/hooks";
import type { RunDetails } from "../contract.js";
import { IterationChoice } from "./iteration-choice.js";
import { TranscriptList } from "./transcript-list.js";

const TYPING_MS = 200;
const KINDS = { "": "Everything", messages: "Messages", tools: "Tool calls", problems: "Problems" };

export function Transcript({ run, iteration, at }: { run: RunDetails; iteration?: number; at?: number }) {
  const [typed, setTyped] = useState("");
  const [search, setSearch] = useState("");
  const [only, setOnly] = useState("");
  useEffect(() => {
    const timer = setTimeout(() => setSearch(typed.trim()), TYPING_MS);
    return () => clearTimeout(timer);
  }, [typed]);
  const clear = (): void => {
    for (const set of [setTyped, setSearch, setOnly]) set("");
  };
  const query = { iteration, only, search };
  const from = search || only ? undefined : (at ?? (iteration && 1));
  return (
    <>
      <div class="toolbar pinned">
        <input
          type="search"
          aria-label="Search the transcript"
          placeholder="Search"
          maxLength={200}
          value={typed}
          onInput={(event) => setTyped(event.currentTarget.value)}
        />
        <select aria-label="Show" value={only} onChange={(event) => setOnly(event.currentTarget.value)}>
          {Object.entries(KINDS).map(([value, name]) => (
            <option key={value} value={value}>
              {name}
            </option>
          ))}
        </select>
        <IterationChoice run={run} tab="transcript" iteration={iteration} />
      </div>
      <TranscriptList key={JSON.stringify([query, from])} runId={run.runId} query={query} from={from} onLeave={clear} />
    </>
  );
}
