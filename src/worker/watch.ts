// Turns labelled issues into jobs. An issue decides its job's id, so any number of workers add it once between them.
import { connect, createTrust, describeIssue, describeUntrusted, listIssues } from "../github/index.js";
import { renderPrompt } from "../prompts.js";
import type { WorkerContext } from "./context.js";
import { newJobId } from "./job.js";
import { issueOrigin, makeJob } from "./post.js";
import type { ServedProject } from "./project.js";
import { addJobs } from "./queue.js";
import type { Source } from "./source.js";

/** `told` holds the issues that were already named as left out. */
export async function addIssueJobs(
  { backend, env, report, stopping }: WorkerContext,
  project: ServedProject,
  { repository }: Source,
  label: string,
  told: Set<string>,
): Promise<void> {
  const github = await connect({ root: repository.top, env, signal: stopping });
  const { defaults } = await project.settingsIn("", async () => undefined);
  const trust = createTrust(github, defaults.trustAuthors);
  for (const issue of await listIssues(github, label)) {
    const origin = issueOrigin(project.name, issue.number);
    if ((await backend.history(newJobId(origin))).length > 0) continue;
    if (!(await trust(issue.author))) {
      if (!told.has(origin)) report({ type: "notice", text: describeUntrusted(issue.url, issue.author) });
      told.add(origin);
      continue;
    }
    const text = await describeIssue(github, issue, trust);
    // The prompt's first line may become a commit's subject.
    const options = { prompt: `${issue.title}\n\n${text}\n\n${renderPrompt("github-issues")}` };
    const posting = { project: project.name, folder: "", options, maxAttempts: 1, issue: issue.number };
    for (const job of await addJobs(backend, [makeJob(posting, { title: issue.title, origin, gist: text })]))
      report({ type: "job.added", title: job.title, jobId: job.id, attempt: 1 });
  }
}
