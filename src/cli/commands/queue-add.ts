import { join } from "node:path";
import { withoutLogin } from "../../git/command.js";
import type { Given } from "../../options/contract.js";
import { loosenings } from "../../options/loosening.js";
import { overlay } from "../../options/settings.js";
import { flagName, NOTIFY_OPTIONS } from "../../options/table.js";
import { validateOptions } from "../../options/validate.js";
import { planRun, refuseMalformed } from "../../plan/new-run.js";
import { openTasks } from "../../plan/task-source.js";
import { abbreviate, formatList, plural } from "../../units.js";
import { UsageError } from "../../usage-error.js";
import { admit, NOT_FOR_JOBS } from "../../worker/admit.js";
import { isServerAddress } from "../../worker/backends/open.js";
import { type Job, MOST_ATTEMPTS } from "../../worker/job.js";
import { jobsForTasks, makeJob, type Posting } from "../../worker/post.js";
import { addJobs } from "../../worker/queue.js";
import { describeSize } from "../../worker/size.js";
import { exists } from "../../workspace/disk.js";
import type { Invocation } from "../command-table.js";
import { readPrompt } from "../prompt.js";
import { locateQueue, OWN_PROJECT, projectNamed, type QueuePlace, withQueue } from "../queue/locate.js";
import { refuseSecrets } from "../queue/secrets.js";
import { runFlagsOf, serveProject } from "../queue/serve-project.js";
import { merge, readLayers, tighten } from "../settings/layers.js";
import type { ListedProject } from "../settings/queue-file.js";

export default async function add(invocation: Invocation): Promise<number> {
  const { options, output } = invocation;
  const place = await locateQueue(invocation, { create: true });
  const project = chooseProject(place, options.project as string | undefined);
  const { mode, attempts: maxAttempts = 1 } = options as { mode?: Job["mode"]; attempts?: number };
  if (maxAttempts > MOST_ATTEMPTS) throw new UsageError(`--attempts can be at most ${MOST_ATTEMPTS}.`);
  const given = await optionsOf(invocation, place.root);
  if (mode === "oneshot" && (options.maxIterations ?? 1) !== 1)
    throw new UsageError("--mode oneshot is one iteration. Leave out that or --max-iterations.");
  const folder = options.project === undefined ? (place.here?.folder ?? "") : "";
  const jobs = await jobsFor({ project: project.name, folder, options: given, mode, maxAttempts }, place, invocation);
  await refuseSecrets(jobs, invocation);
  const refusal = jobs[0] && (await rehearse(jobs[0], project, place, invocation));

  const { added, address } = await withQueue(place, async (backend) => {
    for (const warning of backend.warnings) output.note(`Warning: ${warning}`);
    return { added: new Set(await addJobs(backend, jobs)), address: backend.address };
  });
  const lines = jobs.map((job) =>
    added.has(job)
      ? `Added ${job.id}: ${job.title} (${describeSize(job)})`
      : `Already there as ${job.id}: ${job.title}`,
  );
  const data = jobs.map((job) => {
    const { id, title, size } = job;
    return { id, project: job.project, title, mode, size, added: added.has(job) };
  });
  output.print(data, lines.join("\n"));
  if (added.size === 0) return 0;
  if (refusal) output.note(`Warning: a worker with your settings alone would refuse this. ${refusal}`);
  const where = project.name === OWN_PROJECT ? "" : `Queued in ${address}. `;
  const how = project.file ? "" : " in this repository";
  output.note(`${where}To run ${added.size > 1 ? "them" : "it"} from the base branch${how}: agentloop worker --drain`);
  return 0;
}

function chooseProject(place: QueuePlace, name: string | undefined): ListedProject {
  if (name !== undefined) return projectNamed(place, name);
  const { here, listed } = place;
  const project = here?.project ?? (listed.length === 1 ? listed[0] : undefined);
  if (project) return project;
  const names = formatList(listed.map((each) => each.name)) || "none";
  throw new UsageError(`Name the job's project with --project. The settings list ${names}.`);
}

/** The flags, over what the variables and the chosen profile say. The settings files are left for the worker to read. */
async function optionsOf(invocation: Invocation, root: string): Promise<Given> {
  const { env, output, words } = invocation;
  const { profile, commit, worktree, branch, ...flags } = runFlagsOf(invocation);
  const channel = NOTIFY_OPTIONS.find((name) => name in flags);
  if (channel) throw new UsageError(`Give --${flagName(channel)} to the worker: an address must not enter the queue.`);
  if (flags.baseUrl && withoutLogin(flags.baseUrl) !== flags.baseUrl)
    throw new UsageError("Give that --base-url to the worker: a login must not enter the queue.");
  const login = (["headers", "apiKeyCommand"] as const).find((name) => name in flags);
  if (login) throw new UsageError(`Give --${flagName(login)} to the worker: a login must not enter the queue.`);
  const stack = await readLayers({ profile }, root, env);
  const { layers, ignored } = await tighten(stack, env);
  if (ignored && (profile ?? env.AGENTLOOP_PROFILE)) output.note(`Warning: ${ignored}`);
  const chosen = merge(layers.filter(({ isChosen }) => isChosen));
  const ofWorker: string[] = [...loosenings(chosen, {}), ...NOTIFY_OPTIONS, ...NOT_FOR_JOBS, "tasks"];
  const carried = Object.fromEntries(Object.entries(chosen).filter(([name]) => !ofWorker.includes(name)));
  // Every job commits, in a worktree, on a new branch. Only a name for the branch cannot be had.
  const given = overlay(carried, { ...flags, branch: typeof branch === "string" ? branch : undefined });
  given.prompt = await readPrompt(flags.prompt, words, root, output, Boolean(given.tasks || given.workflow));
  const { resources } = validateOptions({ ...given, cwd: root, env });
  refuseMalformed(given, resources);
  return given;
}

async function jobsFor(posting: Posting, { root, here, listed }: QueuePlace, invocation: Invocation): Promise<Job[]> {
  const { env, options, output } = invocation;
  const { tasks, workflow, trustAuthors } = posting.options;
  if (options.oneJob && !tasks) throw new UsageError("--one-job is for a list. Add --tasks PATH, or leave it out.");
  if (!tasks || options.oneJob) return [makeJob(posting)];
  const isIssues = tasks.startsWith("github:");
  const repository = listed.find(({ name }) => name === posting.project)?.repository ?? root;
  const isElsewhere = isIssues && here?.project.name !== posting.project;
  if (isElsewhere && !(await exists(join(repository, ".git"))))
    throw new UsageError(`Add issues from a clone of ${posting.project}, or start a worker with --watch ${tasks}.`);
  const list = await (await openTasks(tasks, { root: isElsewhere ? repository : root, env, trustAuthors })).read();
  if (workflow && !isIssues)
    output.note(`Each task gets the whole of ${workflow}. For a workflow that works through a list, add --one-job.`);
  const { jobs, waiting } = jobsForTasks(posting, list);
  for (const warning of list.warnings) output.note(`Warning: ${warning}`);
  if (waiting.length > 0) {
    const names = abbreviate(
      formatList(
        waiting.map(({ title }) => title),
        3,
      ),
      300,
    );
    output.note(
      `Warning: ${plural(waiting.length, "task")} left out, to wait for others: ${names}. Add the list again when those are merged and ticked, or add it with --one-job.`,
    );
  }
  if (jobs.length === 0) output.note(`${tasks} has no open task that can start, so nothing was added.`);
  return jobs;
}

/**
 * Better said now than found in the morning. Throws for what no worker could run, and returns why a worker with the
 * user's own settings would refuse the job.
 */
async function rehearse(
  job: Job,
  project: ListedProject,
  place: QueuePlace,
  { env, options }: Invocation,
): Promise<string | undefined> {
  const { caps, settingsIn } = serveProject(project, place, {}, env);
  let admitted: Given;
  try {
    const { defaults } = await settingsIn(job.folder, async () => undefined);
    admitted = admit(job, { defaults, caps, env, isShared: isServerAddress(place.address) });
  } catch (error) {
    return (error as Error).message;
  }
  const hasFilesAtHand = place.here && options.project === undefined;
  if (!hasFilesAtHand) return undefined;
  const { given, resources } = validateOptions({ ...admitted, cwd: place.root, env });
  await planRun(given, resources);
  return undefined;
}
