import { basename } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { totalTokens } from "../../providers/messages.js";
import { headline, type RunResult } from "../journal/result.js";
import { abbreviate, formatCost, plural } from "../units.js";
import type { Notification } from "./contract.js";

/** Short enough for every service. Of the model's own words, only a question is sent. */
export function notificationFor(
  result: RunResult,
  task: string,
  root: string,
  mask: (text: string) => string,
): Notification {
  // Masked before it is cut, so that no half of a secret is left.
  const line = (text: string, width: number): string =>
    abbreviate(mask(stripVTControlCharacters(text).replace(/[^\P{Cc}\s]|[\u202a-\u202e\u2066-\u2069]/gu, "")), width);
  const { costUsd, filesChanged, git, iterations, reason, runId, status, usage, verified } = result;
  const said = {
    folder: line(root, 300),
    task: line(task, 200),
    detail: line(result.detail, 600),
    question: status === "needs_input" ? line(result.text, 1500) : undefined,
  };
  const spent = formatCost(result) ?? plural(totalTokens(usage), "token");
  const lines = [
    said.task && `Task: ${said.task}`,
    said.detail,
    said.question && `Question: ${said.question}`,
    iterations > 0 &&
      `${plural(iterations, "iteration")}, ${spent}${filesChanged.length > 0 ? `, ${plural(filesChanged.length, "file")} changed` : ""}.`,
    git?.pullRequest && `Pull request: ${line(git.pullRequest.url, 300)}`,
    result.sandbox ? `In ${said.folder}: agentloop report ${runId}` : `In ${said.folder}`,
  ];
  return {
    event: "run.finished",
    title: `agentloop in ${line(basename(root), 60)}: ${headline(result)}`,
    text: lines.filter(Boolean).join("\n"),
    ...{ runId, status, reason, verified, iterations, usage, costUsd, filesChangedCount: filesChanged.length },
    ...(result.coveredByPlan && { coveredByPlan: result.coveredByPlan }),
    ...said,
  };
}

export function escapeMarkup(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}
