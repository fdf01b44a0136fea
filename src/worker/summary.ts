import type { JobAttempt, JobState } from "./history.js";

export interface JobSummary extends Pick<JobAttempt, "status" | "reason" | "detail" | "verified" | "proof" | "runId"> {
  id: string;
  project: string;
  title: string;
  /** The number of the latest attempt, which the rest describes. */
  attempt: number;
  addedAt: string;
  branch?: string;
  pullRequest?: string;
  question?: string;
  /** Of all the attempts that have ended. Null before one has, or when a price is unknown. */
  costUsd: number | null;
  coveredByPlan?: JobAttempt["coveredByPlan"];
}

/** Makes text of what should be text, so that one damaged job cannot spoil a list. */
export function summarize({ job, attempts, latest }: JobState): JobSummary {
  const { status, reason, detail, verified, proof, runId } = latest;
  const costs = attempts.flatMap(({ costUsd }) => (costUsd === undefined ? [] : [costUsd]));
  const isKnown = costs.length > 0 && !costs.includes(null);
  const covered = (what: "requests" | "tokens"): number =>
    attempts.reduce((sum, { coveredByPlan }) => sum + (Number(coveredByPlan?.[what]) || 0), 0);
  return {
    id: String(job.id),
    project: String(job.project),
    title: String(job.title),
    ...{ status, reason, detail, verified, proof, runId },
    attempt: latest.number,
    addedAt: String(attempts[0]?.queuedAt),
    branch: latest.branch && String(latest.branch),
    pullRequest: latest.pullRequest && String(latest.pullRequest),
    question: status === "needs_input" ? String(latest.text) : undefined,
    costUsd: isKnown ? costs.reduce<number>((sum, usd) => sum + Number(usd), 0) : null,
    ...(covered("requests") > 0 && { coveredByPlan: { requests: covered("requests"), tokens: covered("tokens") } }),
  };
}
