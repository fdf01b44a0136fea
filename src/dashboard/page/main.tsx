import { render } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { RunList } from "../contract.js";
import { linkTo, useAddress } from "./address.js";
import { Disconnected, get, usePolling } from "./api.js";
import { Empty, Problem } from "./parts.js";
import { Queue } from "./queue.js";
import { Run } from "./run.js";
import { Sidebar } from "./sidebar.js";

const RUNS_AT_ONCE = 50;

function App() {
  const address = useAddress();
  const [most, setMost] = useState(RUNS_AT_ONCE);
  const [list, setList] = useState<RunList>();
  const error = usePolling(async (signal) => setList(await get("runs", { most }, signal)), 1000, most);

  const own = list?.runs.filter(({ parent }) => !parent);
  const foremost = (own?.find(({ status }) => status === "running") ?? own?.[0])?.runId;
  useEffect(() => {
    if (!address.section && foremost) location.replace(linkTo(foremost));
  }, [address.section, foremost]);

  return (
    <div class={`app ${address.section === "runs" && !address.runId ? "listing" : ""}`}>
      <button type="button" class="skip" onClick={() => document.querySelector("main")?.focus()}>
        Skip the list of runs
      </button>
      <Sidebar list={list} address={address} onMore={() => setMost(most + RUNS_AT_ONCE)} />
      <main tabIndex={-1}>
        {address.section === "queue" ? (
          <Queue />
        ) : address.runId ? (
          <Run key={address.runId} runId={address.runId} address={address} />
        ) : (
          list && (
            <Empty>
              {foremost ? (
                "Choose a run."
              ) : (
                <>
                  No run yet. Start one with <code>agentloop -p "your task"</code>
                </>
              )}
            </Empty>
          )
        )}
      </main>
      <div class={error instanceof Disconnected ? "toast offline" : "toast"}>
        <Problem error={error} />
      </div>
    </div>
  );
}

render(<App />, document.body);
