// From what the user asks for to the jobs that are posted.
import { basename } from "node:path";
import type { Given } from "../options/contract.js";
import { renderPrompt } from "../prompts.js";
import { shellWords } from "../shell-quote.js";
import type { Task, TaskList } from "../tasks/contract.js";
import { readyTasks } from "../tasks/order.js";
import { abbreviate } from "../units.js";
import { refuseUnfit } from "./admit.js";
import { checkJob, JOB_FORMAT, type Job, newJobId, titleOf } from "./job.js";
import { guessSize } from "./size.js";

export type Posting = Pick<Job, "project" | "folder" | "options" | "mode" | "maxAttempts" | "issue">;

interface Particulars {
  title?: string;
  /** What it was made from, if that is to give one job however often it is posted. */
  origin?: string;
  /** The text that its size is guessed from. */
  gist?: string;
}

export function makeJob(posting: Posting, { title, origin, gist }: Particulars = {}): Job {
  const { prompt, tasks, workflow, maxIterations } = posting.options;
  const isSized = posting.mode || tasks || workflow || maxIterations !== undefined;
  const options: Given = JSON.parse(JSON.stringify(posting.options));
  refuseUnfit(options);
  return checkJob({
    format: JOB_FORMAT,
    id: newJobId(origin),
    title: title ? abbreviate(title, 100) : titleOf(prompt ?? tasks ?? workflow ?? ""),
    ...posting,
    options,
    size: isSized ? undefined : guessSize(gist ?? prompt ?? ""),
  });
}

export function issueOrigin(project: string, number: number): string {
  return JSON.stringify([project, "issue", number]);
}

/** A job for each task that can start now. Each begins at the base branch, so none could see another's work. */
export function jobsForTasks(posting: Posting, list: TaskList): { jobs: Job[]; waiting: Task[] } {
  const { tasks: name = "", prompt, checks = [], trustAuthors, ...rest } = posting.options;
  const background = list.background.trim() && renderPrompt("list-background", { background: list.background });
  const ready = new Set(readyTasks(list.tasks));
  const jobs = [...ready].map((task) => {
    const all = [...new Set([...checks, ...task.checks])];
    // Alone, it would make a job that no test has seen read as verified.
    if (all.length > 0) all.push(...task.requiredFiles.filter((path) => !path.includes("*")).map(mustExist));
    const issue = list.format === "github" ? Number(task.id) : undefined;
    // The prompt's first line may become a commit's subject.
    const text = task.text.replace(/^\s*(?:[-*+]|\d+[.)]) +\[.\] +/, "") || task.title;
    const options = {
      ...rest,
      prompt: [issue && task.title, text, prompt, background].filter(Boolean).join("\n\n"),
      checks: all.length > 0 ? all : undefined,
    };
    const origin = issue
      ? issueOrigin(posting.project, issue)
      : JSON.stringify([posting.project, posting.folder, basename(name), task.title, task.text]);
    return makeJob({ ...posting, options, issue }, { title: task.title, origin, gist: text });
  });
  return { jobs, waiting: list.tasks.filter((task) => !task.done && !task.optional && !ready.has(task)) };
}

function mustExist(path: string): string {
  return `test -e ${shellWords(path)}`;
}
