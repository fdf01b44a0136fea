// A worker tells of a job's ending, and not of its runs', which also end whenever the job changes hands.
import { REVIEW, type RunResult, unstartedResult } from "../journal/result.js";
import type { Given } from "../options/contract.js";
import { NOTIFY_OPTIONS } from "../options/table.js";
import { abbreviate, formatCost, plural } from "../units.js";
import type { WorkerContext } from "./context.js";
import type { AttemptOutcome } from "./history.js";
import type { Job } from "./job.js";

export type Announce = (job: Job, outcome: AttemptOutcome, run?: RunResult) => Promise<void>;

export function withoutNotifications(given: Given): Given {
  return Object.fromEntries(Object.entries(given).filter(([name]) => !(NOTIFY_OPTIONS as string[]).includes(name)));
}

/** Throws for settings that could never work. */
export async function openAnnouncer(worker: WorkerContext, settings: Given, root: string): Promise<Announce> {
  if (!NOTIFY_OPTIONS.some((name) => settings[name])) return async () => {};
  const notifier = (await import("../notify/notifier.js")).openNotifier(settings, { root, env: worker.env });
  return async ({ id, title }, outcome, run) => {
    const { reason, detail, text = "", iterations, costUsd = null, pullRequest, branch } = outcome;
    const status = outcome.status === "parked" ? "failed" : outcome.status === "cancelled" ? "aborted" : outcome.status;
    const result: RunResult = {
      ...(run ?? unstartedResult("", { status, reason, detail })),
      status,
      reason,
      detail,
      costUsd,
    };
    if (!notifier.wants(result)) return;
    const lines = [
      `Job ${id}: ${title}`,
      detail,
      status === "needs_input" && `Question: ${text}`,
      iterations && `${[plural(iterations, "iteration"), formatCost(outcome)].filter(Boolean).join(", ")}.`,
      pullRequest ?? (branch && `Branch: ${branch}`),
      status === "needs_input" && reason !== REVIEW
        ? `agentloop queue retry ${id} -p "ANSWER"`
        : `agentloop queue show ${id}`,
    ];
    const said = lines.flatMap((line) =>
      line ? abbreviate(String(line).replace(/[\p{Cc}\p{Bidi_C}]/gu, " "), 600) : [],
    );
    for (const { channel, error } of await notifier.send(result, String(title), { text: said.join("\n") }))
      if (error) worker.report({ type: "notice", text: `The ${channel} notification for ${id} failed: ${error}` });
  };
}
