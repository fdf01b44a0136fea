// Jobs and a worker's events, for people.
import { withoutLogin } from "../../git/command.js";
import { REVIEW } from "../../journal/result.js";
import { shellWord } from "../../shell-quote.js";
import { abbreviate, costCell, formatCost, formatList, plural } from "../../units.js";
import type { WorkerEvent } from "../../worker/context.js";
import type { AttemptOutcome, JobAttempt, JobState } from "../../worker/history.js";
import { describeSize } from "../../worker/size.js";
import { type JobSummary, summarize } from "../../worker/summary.js";
import { table } from "../terminal/text.js";
import { OWN_PROJECT } from "./locate.js";

export function describeJobs(jobs: readonly JobSummary[]): string {
  if (jobs.length === 0) return 'No jobs yet. Add one with `agentloop queue add -p "your task"`.';
  const hasProjects = jobs.some(({ project }) => project !== OWN_PROJECT);
  const rows = jobs.map((job) => [
    job.id,
    abbreviate(job.project, 30),
    statusOf(job) + (job.attempt > 1 ? ` (attempt ${job.attempt})` : ""),
    costCell(job),
    abbreviate(job.title, 40),
    resultOf(job),
  ]);
  const lines = [["Job", "Project", "Status", "Cost", "Task", "Result"], ...rows];
  const questions = jobs.flatMap(({ id, question, reason }) =>
    question === undefined ? [] : `${id} asks: ${abbreviate(question, 300)}\n  ${answerCommand(id, reason)}`,
  );
  return [table(lines.map((line) => (hasProjects ? line : line.toSpliced(1, 1)))).join("\n"), ...questions].join(
    "\n\n",
  );
}

/** Where the work is, and why a job ended short of done. A question is shown below the table. */
function resultOf({ branch, detail, pullRequest, status }: JobSummary): string {
  const why = status === "completed" || status === "needs_input" ? undefined : detail;
  const parts = [pullRequest ?? branch, why].flatMap((part) => (part ? abbreviate(String(part), 100) : []));
  return parts.join(": ") || "-";
}

export function describeJob(state: JobState): string {
  const { job, attempts } = state;
  const { id, project, title } = summarize(state);
  const { prompt, ...options } = job.options ?? {};
  const facts = [
    ["Project", project === OWN_PROJECT ? "" : project],
    ["Folder", job.folder],
    ["Size", describeSize(job)],
    ["Options", Object.keys(options).length > 0 ? JSON.stringify(options) : ""],
    ["Prompt", prompt === title ? "" : prompt],
  ];
  return [`Job ${id}: ${title}${indented(facts)}`, ...attempts.map(describeAttempt), nextStep(state)]
    .filter(Boolean)
    .join("\n\n");
}

function describeAttempt(attempt: JobAttempt): string {
  const { number, claims, endedAt, keptIn, runId, filesChanged } = attempt;
  const workers = claims.map(({ worker, at, handedBack }, index) => {
    const fate = handedBack ? `, handed back: ${handedBack}` : index < claims.length - 1 ? ", fell silent" : "";
    return ["Worker", `${worker} at ${at}${fate}`];
  });
  return `Attempt ${number}: ${statusOf(attempt)}${indented([
    ["Queued", attempt.queuedAt],
    ["You added", attempt.note],
    ...workers,
    ["Ended", endedAt && `${endedAt}. ${attempt.detail}`],
    ["Spent", spentBy(attempt)],
    ["Changed", Array.isArray(filesChanged) && formatList(filesChanged)],
    ["Branch", attempt.branch && `${attempt.branch}${attempt.pushed ? "" : " (not pushed)"}`],
    ["Pull request", attempt.pullRequest],
    ["Failing", attempt.failures],
    [attempt.status === "needs_input" ? "Question" : "Last message", attempt.text],
    ["Uncommitted", attempt.worktree],
    ["On its worker", keptIn && runId && `agentloop report ${runId} -C ${shellWord(String(keptIn))}`],
  ])}`;
}

function indented(facts: unknown[][]): string {
  return facts
    .filter(([, value]) => value)
    .map(([name, value]) => `\n  ${`${name}`.padEnd(14)} ${`${value}`.trim().replaceAll("\n", "\n".padEnd(18))}`)
    .join("");
}

function nextStep({ job, latest }: JobState): string {
  if (latest.reason === "approval") return `To approve: agentloop queue retry ${job.id}`;
  if (latest.status === "needs_input") return answerCommand(job.id, latest.reason);
  return latest.endedAt && latest.status !== "completed" ? `To try again: agentloop queue retry ${job.id}` : "";
}

export function answerCommand(id: string, reason?: string): string {
  if (reason === REVIEW)
    return `To accept: agentloop queue retry ${id} --accept   To send it back: agentloop queue retry ${id} -p "WHY"`;
  return `To answer: agentloop queue retry ${id} -p "ANSWER"`;
}

function statusOf({ status, verified }: Pick<JobAttempt, "status" | "verified">): string {
  return status === "completed" && verified ? "completed, verified" : abbreviate(String(status), 20);
}

function spentBy({
  iterations,
  ...cost
}: Partial<Pick<AttemptOutcome, "iterations" | "costUsd" | "coveredByPlan">>): string {
  const parts = [iterations && plural(iterations, "iteration"), formatCost(cost)];
  return parts.filter(Boolean).join(", ");
}

export function describeEvent(event: WorkerEvent): string {
  if (event.type === "notice") return withoutLogin(event.text);
  return `${event.jobId}${event.attempt > 1 ? ` (attempt ${event.attempt})` : ""}  ${happening(event)}`;
}

function happening(event: Exclude<WorkerEvent, { type: "notice" }>): string {
  switch (event.type) {
    case "job.added":
      return `added: ${abbreviate(event.title, 100)}`;
    case "job.started": {
      const how = event.resumesAfter ? `resumed after iteration ${event.resumesAfter}` : "started";
      return `${how}: ${abbreviate(event.title, 100)}`;
    }
    case "job.notice":
      return event.text;
    case "job.handedBack":
      return `handed back: ${event.why}`;
    case "job.lost":
      return "dropped: it was cancelled, or another worker has it.";
    case "job.ended": {
      const { status, detail, text = "", pullRequest, branch, jobId, again } = event;
      const said = {
        completed: pullRequest ?? branch ?? "nothing changed, so there is no branch.",
        needs_input: `${abbreviate(text, 500)}\n  ${answerCommand(jobId, event.reason)}`,
      }[status as string];
      const spent = spentBy(event);
      return `${statusOf(event)}${spent && ` (${spent})`}: ${said ?? detail}${again ? " Trying again." : ""}`;
    }
  }
}
