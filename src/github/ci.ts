// What CI says of a commit. GitHub keeps that in three places: check runs, commit statuses and workflow runs.
import { createExcerpt } from "../checks/output/excerpt.js";
import { plainTextStream } from "../workspace/shell/plain-text.js";
import { type GitHub, ifHidden } from "./client.js";
import { isHeld, isOfActions, newestCheckRuns, newestWorkflowRuns, type WorkflowRun } from "./newest.js";

export interface CiCheck {
  name: string;
  /** "held" was cancelled or waits for a person's approval: no change to the code would help. */
  state: "pending" | "passed" | "failed" | "held";
  /** Fetches what it has to say of its failure. */
  report(): Promise<string[]>;
}

const PASSED = ["success", "neutral", "skipped"];
const MOST_ANNOTATIONS = 20;

/** Undefined when the token may read none of it. */
export async function readCi(github: GitHub, commit: string): Promise<CiCheck[] | undefined> {
  const { api, name } = github;
  const query = { ...name, head_sha: commit, per_page: 100 };
  const started = await api.paginate("GET /repos/{owner}/{repo}/actions/runs", query).catch(ifHidden);
  const sources = [
    await checkRuns(github, commit, started ?? []),
    await statuses(github, commit),
    started && newestWorkflowRuns(started).map((run) => workflowCheck(github, run)),
  ];
  if (sources.every((source) => !source)) return undefined;
  const [runs = [], plain = [], whole = []] = sources;
  // A workflow speaks for jobs that have not begun, could not start, or are hidden from the token.
  const untold = whole.filter(({ state }) => !runs.some((run) => run.state === state));
  return [...runs, ...plain, ...untold];
}

function stateOf({ status, conclusion }: { status: string | null; conclusion: string | null }): CiCheck["state"] {
  if (status !== "completed") return "pending";
  return PASSED.includes(conclusion ?? "") ? "passed" : isHeld({ conclusion }) ? "held" : "failed";
}

async function checkRuns(
  github: GitHub,
  ref: string,
  workflows: readonly WorkflowRun[],
): Promise<CiCheck[] | undefined> {
  const { api, name } = github;
  const route = "GET /repos/{owner}/{repo}/commits/{ref}/check-runs";
  const runs = await api.paginate(route, { ...name, ref, per_page: 100 }).catch(ifHidden);
  if (!runs) return undefined;
  return newestCheckRuns(runs, workflows).map((run) => ({
    name: run.name,
    state: stateOf(run),
    report: async () => [
      [run.output?.title, run.output?.summary, run.output?.text].filter(Boolean).join("\n"),
      run.output?.annotations_count ? await annotations(github, Number(run.id)) : "",
      // In Actions, a check run and its job have one id.
      isOfActions(run) ? await jobLog(github, Number(run.id)) : "",
    ],
  }));
}

async function statuses({ api, name }: GitHub, ref: string): Promise<CiCheck[] | undefined> {
  const route = "GET /repos/{owner}/{repo}/commits/{ref}/statuses";
  const newestFirst = await api.paginate(route, { ...name, ref, per_page: 100 }).catch(ifHidden);
  const names = newestFirst?.map(({ context }) => context.toLowerCase());
  return newestFirst
    ?.filter(({ context }, index) => names?.indexOf(context.toLowerCase()) === index)
    .map(({ context, state, description }) => ({
      name: context,
      state: state === "pending" ? state : state === "success" ? "passed" : "failed",
      report: async () => [description ?? ""],
    }));
}

function workflowCheck(github: GitHub, run: WorkflowRun & { name?: string | null }): CiCheck {
  const { api, name } = github;
  const query = { ...name, per_page: 100 };
  return {
    name: run.name ?? run.path,
    state: stateOf(run),
    async report() {
      const route = "GET /repos/{owner}/{repo}/actions/runs/{run_id}/jobs";
      const jobs = (await api.paginate(route, { ...query, run_id: Number(run.id) }).catch(ifHidden)) ?? [];
      const failed = jobs.filter((job) => stateOf(job) === "failed").slice(0, 3);
      const logs = await Promise.all(failed.map(({ id }) => jobLog(github, Number(id))));
      return [`${run.path} ended with ${run.conclusion}.`, ...logs];
    },
  };
}

async function annotations({ api, name }: GitHub, check_run_id: number): Promise<string> {
  const route = "GET /repos/{owner}/{repo}/check-runs/{check_run_id}/annotations";
  const reply = await api.request(route, { ...name, check_run_id, per_page: 100 }).catch(ifHidden);
  return (reply?.data ?? [])
    .filter(({ annotation_level }) => annotation_level === "failure")
    .slice(0, MOST_ANNOTATIONS)
    .map(({ path, start_line, message }) => `${path}:${start_line}: ${message}`)
    .join("\n");
}

async function jobLog({ api, name }: GitHub, job_id: number): Promise<string> {
  const route = "GET /repos/{owner}/{repo}/actions/jobs/{job_id}/logs";
  const data: unknown = (await api.request(route, { ...name, job_id }).catch(ifHidden))?.data;
  const log = data instanceof ArrayBuffer ? Buffer.from(data).toString() : String(data ?? "");
  // What follows the last error is the runner tidying up.
  const end = log.indexOf("\n", log.includes("##[error]") ? log.lastIndexOf("##[error]") : log.length);
  return log.slice(0, end < 0 ? undefined : end).replace(/^\uFEFF?\d{4}-\d\d-\d\dT[\d:.]+Z /gm, "");
}

/** The failures in a check's report, cut as those of a local check are. */
export async function describeFailure(check: CiCheck, mask: (text: string) => string): Promise<string> {
  const excerpts = (await check.report()).map((text) => {
    const [excerpt, plain] = [createExcerpt(mask), plainTextStream()];
    for (const line of (plain.push(text) + plain.flush()).split("\n")) excerpt.read(line);
    return excerpt.text();
  });
  return [check.name, ...excerpts].filter(Boolean).join("\n\n");
}
