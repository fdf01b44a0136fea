import type { DashboardHost } from "../../dashboard/contract.js";
import { type Dashboard, startDashboard } from "../../dashboard/server.js";
import { jobOfBranch } from "../../worker/job.js";
import { listCheckouts } from "../../worker/worktree.js";
import { rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { reportOn } from "../report/gather.js";
import { outline } from "../report/outline.js";
import { describe } from "../terminal/progress.js";
import { queueOf } from "./queue.js";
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
