import { useEffect, useState } from "preact/hooks";
import { formatCost, formatCount } from "../../units.js";
import type { JobList, ListedJob } from "../contract.js";
import { linkTo } from "./address.js";
import { Disconnected, get, send, usePolling } from "./api.js";
import { badgeOfJob, dayAndTime } from "./format.js";
import { Badge, Detail, Empty, Problem, ToList } from "./parts.js";
import { Tile } from "./tiles.js";

const JOBS_AT_ONCE = 50;
const TILES = { "Need you": "needs_input", Running: "running", Waiting: "queued", Completed: "completed" };

export function Queue() {
  const [most, setMost] = useState(JOBS_AT_ONCE);
  const [changes, setChanges] = useState(0);
  const [list, setList] = useState<JobList>();
  const error = usePolling(async (signal) => setList(await get("jobs", { most }, signal)), 2000, most + changes);
  useEffect(() => {
    document.title = "Queue";
  }, []);

  const counts = Object.entries(list?.counts ?? {});
  const unfinished = counts.reduce(
    (sum, [status, count]) => sum + (Object.values(TILES).includes(status) ? 0 : count),
    0,
  );
  return (
    <>
      <header class="head">
        <ToList />
        <h1>Queue</h1>
        <p class="byline mono">{list?.address}</p>
        <Problem error={error instanceof Disconnected ? undefined : error} />
        {list && counts.length > 0 && (
          <dl class="tiles">
            {Object.entries(TILES).map(([name, status]) => (
              <Tile key={name} name={name} value={formatCount(list.counts[status] ?? 0)} />
            ))}
            <Tile name="Unfinished" value={formatCount(unfinished)} />
          </dl>
        )}
      </header>
      <div class="view">
        {list?.jobs.length === 0 && (
          <Empty>
            No job yet. Add one with <code>agentloop queue add -p "your task"</code>
          </Empty>
        )}
        {list && list.jobs.length > 0 && (
          <ul class="card jobs">
            {list.jobs.map((job) => (
              <Job key={job.id} job={job} onChange={() => setChanges((count) => count + 1)} />
            ))}
          </ul>
        )}
        {list?.hasMore && (
          <button type="button" class="more" onClick={() => setMost(most + JOBS_AT_ONCE)}>
            Show more jobs
          </button>
        )}
      </div>
    </>
  );
}

function Job({ job, onChange }: { job: ListedJob; onChange(): void }) {
  const { id, isApproval, question, runId, status, title } = job;
  const [tone, label] = badgeOfJob(job);
  const [answer, setAnswer] = useState("");
  const [error, setError] = useState<Error>();
  async function act(verb: "cancel" | "retry"): Promise<void> {
    try {
      await send(`jobs/${encodeURIComponent(id)}/${verb}`, answer);
      setAnswer("");
      setError(undefined);
    } catch (cause) {
      setError(cause as Error);
    }
    onChange();
  }
  const isOpen = status === "queued" || status === "running";
  const hasFallenShort = !isOpen && status !== "completed" && question === undefined;
  const field = isApproval ? "Leave this empty, or type yes" : "Your answer";
  return (
    <li>
      <div class="title">
        <h2>{runId ? <a href={linkTo(runId)}>{title}</a> : title}</h2>
        <Badge tone={tone}>{label}</Badge>
      </div>
      <Facts job={job} />
      {isOpen && (
        <button key="cancel" type="button" class="danger" onClick={() => act("cancel")}>
          Cancel
        </button>
      )}
      {hasFallenShort && (
        <button key="retry" type="button" onClick={() => act("retry")}>
          Try again
        </button>
      )}
      {hasFallenShort && status !== "cancelled" && job.detail && <Detail text={job.detail} />}
      {question !== undefined && (
        <form
          onSubmit={(event) => {
            event.preventDefault();
            void act("retry");
          }}
        >
          <p class="question prose">{question}</p>
          <div class="compose">
            <input
              aria-label={field}
              placeholder={field}
              value={answer}
              onInput={(event) => setAnswer(event.currentTarget.value)}
            />
            <button type="submit" class="primary" disabled={!isApproval && answer.trim() === ""}>
              {isApproval ? "Approve" : "Answer"}
            </button>
          </div>
        </form>
      )}
      <Problem error={error} />
    </li>
  );
}

function Facts({ job }: { job: ListedJob }) {
  const { addedAt, attempt, branch, costUsd, id, project, pullRequest, worker } = job;
  return (
    <p class="byline">
      <span class="mono">{id}</span>
      {project && <span>{project}</span>}
      <span>{dayAndTime(addedAt)}</span>
      {attempt > 1 && <span>attempt {attempt}</span>}
      {worker && <span>on {worker}</span>}
      {costUsd !== null && <span>{formatCost(job)}</span>}
      {pullRequest?.startsWith("https://") ? (
        <a href={pullRequest} target="_blank" rel="noreferrer">
          {pullRequest}
        </a>
      ) : (
        branch && <span class="mono">{branch}</span>
      )}
    </p>
  );
}
