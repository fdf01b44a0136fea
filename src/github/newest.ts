// One commit can be checked many times: on a reopening, a label, or by hand. Only the newest run of each check counts.

interface Run {
  id: number | bigint;
  status: string | null;
  conclusion: string | null;
}

export interface WorkflowRun extends Run {
  path: string;
  event: string;
  check_suite_id?: number | bigint;
  /** A run that is started again keeps its id, and gets a new time. */
  run_started_at?: string;
}

export interface CheckRun extends Run {
  name: string;
  check_suite: { id: number | bigint } | null;
  app: { slug?: string } | null;
}

const HELD = ["cancelled", "action_required", "stale"];

export function isHeld({ conclusion }: Pick<Run, "conclusion">): boolean {
  return HELD.includes(conclusion ?? "");
}

export function isOfActions({ app }: CheckRun): boolean {
  return (app?.slug ?? "github-actions") === "github-actions";
}

export function newestWorkflowRuns<Each extends WorkflowRun>(runs: readonly Each[]): Each[] {
  return runs.filter((run) => successorsOf(run, runs).length === 0);
}

/** As in `gh pr checks`, a check is known by its name, workflow and event. Other apps have no workflows. */
export function newestCheckRuns<Each extends CheckRun>(
  runs: readonly Each[],
  workflows: readonly WorkflowRun[],
): Each[] {
  const bySuite = new Map(workflows.flatMap((run) => (run.check_suite_id ? [[run.check_suite_id, run]] : [])));
  const workflowOf = (run: CheckRun): WorkflowRun | undefined => bySuite.get(run.check_suite?.id ?? 0);
  const replaces = (later: CheckRun, run: CheckRun): boolean => {
    if (later.name !== run.name || later.id <= run.id || later.app?.slug !== run.app?.slug) return false;
    const [own, other] = [workflowOf(run), workflowOf(later)];
    if (own && other) return isSameWorkflow(own, other, isHeld(run));
    // To a token that may not read Actions, a job in another suite may be another workflow's.
    return !isOfActions(run) || isHeld(run) || later.check_suite?.id === run.check_suite?.id;
  };
  /** A newer run makes its jobs one by one, so this one's may be yet to come. */
  const isRunAgain = (run: CheckRun): boolean => {
    const own = workflowOf(run);
    const successors = own ? successorsOf(own, workflows) : [];
    return successors.some(({ status }) => status !== "completed" || isHeld(run));
  };
  return runs.filter((run) => !isRunAgain(run) && !runs.some((later) => replaces(later, run)));
}

function successorsOf(run: WorkflowRun, runs: readonly WorkflowRun[]): WorkflowRun[] {
  const began = run.run_started_at ?? "";
  const isLater = ({ id, run_started_at = "" }: WorkflowRun): boolean =>
    run_started_at === began ? id > run.id : run_started_at > began;
  return runs.filter((other) => isLater(other) && isSameWorkflow(run, other, isHeld(run)));
}

/** A run for one event may cancel that for another, and then takes its place. */
function isSameWorkflow(one: WorkflowRun, other: WorkflowRun, forAnyEvent: boolean): boolean {
  return one.path === other.path && (forAnyEvent || one.event === other.event);
}
