import type { DashboardHost, ListedJob, Queue } from "../../dashboard/contract.js";
import { type Dashboard, startDashboard } from "../../dashboard/server.js";
import type { QueueBackend } from "../../worker/backends/contract.js";
import type { JobState } from "../../worker/history.js";
import { jobOfBranch } from "../../worker/job.js";
import { cancelJob, findJob, listJobs, retryJob } from "../../worker/queue.js";
import { summarize } from "../../worker/summary.js";
import { listCheckouts } from "../../worker/worktree.js";
import { rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { locateQueue, OWN_PROJECT, withQueue } from "../queue/locate.js";
import { refuseSecrets } from "../queue/secrets.js";
import { reportOn } from "../report/gather.js";
import { outline } from "../report/outline.js";
import { describe } from "../terminal/progress.js";
import { resumeApart } from "./resume-apart.js";

const ROOM = { items: 50, lines: 40 };

export function openDashboard(invocation: Invocation): Promise<Dashboard> {
  const { env, options } = invocation;
  const root = rootOf(invocation);
  const host: DashboardHost = {
    root,
    env,
    describe,
    resume: (runId, answer) => resumeApart({ root, env, runId }, answer),
    report(run) {
      const report = reportOn(run);
      return { outline: outline(report, ROOM), elapsedMs: report.elapsedMs };
    },
    jobOfBranch,
    jobWorktrees: () => listCheckouts(root),
    queue: queueOf(invocation),
  };
  return startDashboard(host, options.port as number | undefined);
}

/** For --serve. The dashboard comes first, so that nothing has run if its port is taken. */
export async function withDashboard(
  invocation: Invocation,
  execute: (invocation: Invocation) => Promise<number>,
): Promise<number> {
  const { url, close } = await openDashboard(invocation);
  const { port, ...options } = invocation.options;
  invocation.output.note(`Dashboard, until the run ends: ${url}`);
  try {
    return await execute({ ...invocation, options });
  } finally {
    await close();
  }
}

/** The queue that `agentloop queue` would mean. It is opened for each request, so a page that shows runs never waits for it. */
export function queueOf(invocation: Invocation): Queue {
  const use = async <Result>(work: (backend: QueueBackend) => Promise<Result>): Promise<Result> =>
    withQueue(await locateQueue(invocation), work);
  const change = (wanted: string, act: (backend: QueueBackend, id: string) => Promise<unknown>): Promise<void> =>
    use(async (backend) => void (await act(backend, (await findJob(backend, wanted)).job.id)));
  return {
    list: () => use(async (backend) => ({ address: backend.address, jobs: (await listJobs(backend)).map(listed) })),
    cancel: (wanted) => change(wanted, cancelJob),
    async retry(wanted, note) {
      await refuseSecrets(note, invocation);
      await change(wanted, (backend, id) => retryJob(backend, id, note));
    },
  };
}

function listed(state: JobState): ListedJob {
  const { detail, project, reason, status, verified, ...rest } = summarize(state);
  return {
    ...rest,
    project: project === OWN_PROJECT ? undefined : project,
    status: String(status),
    verified: status === "completed" && verified === true,
    detail: detail && String(detail),
    worker: status === "running" ? String(state.latest.claims.at(-1)?.worker) : undefined,
    isApproval: reason === "approval",
  };
}
