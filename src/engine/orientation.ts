// What a model would otherwise spend its first requests on finding out.
import { join, relative } from "node:path";
import { describeTree, showName } from "../agent/file-tree.js";
import type { CheckResult } from "../checks/contract.js";
import type { Head } from "../git/head.js";
import { describeChecks } from "../journal/scores.js";
import type { RunState } from "../journal/state.js";
import { renderPrompt } from "../prompts.js";
import { abbreviate, formatDuration, formatList } from "../units.js";
import { leftStashes } from "./authorship/left-stashes.js";
import { changedByRun } from "./changes.js";
import type { RunContext } from "./context.js";
import { type AgentAt, filesOf, flowChecks, flowOf, progressOf, stepChecks } from "./position.js";

type Parts = Pick<RunContext, "env" | "recorder" | "workspace" | "checkpoints" | "readHead">;

const PLATFORMS: Record<string, string> = { linux: "Linux", darwin: "macOS" };
const MOST_CHANGED = 30;
const MOST_IGNORED = 10;
/** A check that takes this long may need more than a command's usual time. */
const SLOW_MS = 30_000;

export async function orientation(context: Parts, at: AgentAt): Promise<string> {
  const { checkpoints, recorder, workspace } = context;
  const { root } = workspace;
  const [head, changed] = await Promise.all([context.readHead(), changedByRun(checkpoints, filesOf(recorder.state))]);
  const { files, ignored } = checkpoints.lastSeen();
  const tree = describeTree(files, (folder) => workspace.isHidden(join(root, folder)));
  const ignoredHere = ignored.filter((path) => /^[^/]+\/$/.test(path) && path !== ".git/").map(showName);
  const platform = `${PLATFORMS[process.platform] ?? process.platform} ${process.arch}`;
  return [
    renderPrompt("where", { folder: showName(root), platform, date: localDate(new Date(recorder.now())) }),
    head ? aboutGit(head, root, workspace.mask) : renderPrompt("where-no-git"),
    tree ? renderPrompt("where-files", { tree }) : renderPrompt("where-empty"),
    ignoredHere.length > 0 && renderPrompt("where-ignored", { folders: formatList(ignoredHere, MOST_IGNORED) }),
    changed.length > 0 && renderPrompt("where-changed", { files: formatList(changed.map(showName), MOST_CHANGED) }),
    ...(await leftStashes(context)).map(({ name, files }) =>
      renderPrompt("where-stash", { name, files: formatList(files.map(showName), MOST_CHANGED) }),
    ),
    ...aboutChecks(recorder.state, at),
  ]
    .filter(Boolean)
    .join("\n");
}

function localDate(now: Date): string {
  return new Date(now.getTime() - now.getTimezoneOffset() * 60_000).toISOString().slice(0, 10);
}

function aboutGit({ branch, subjects, top }: Head, root: string, mask: (text: string) => string): string {
  const above = relative(root, top);
  return [
    branch ? renderPrompt("where-branch", { branch: abbreviate(mask(branch), 100) }) : renderPrompt("where-detached"),
    above && renderPrompt("where-top", { top: above }),
    subjects.length > 0 &&
      renderPrompt("where-commits", { subjects: subjects.map((each) => `- ${abbreviate(mask(each), 80)}`).join("\n") }),
  ]
    .filter(Boolean)
    .join(" ");
}

function aboutChecks(state: RunState, at: AgentAt): string[] {
  // A planner or a reviewer need not pass the run's checks, but must know how they stand.
  const own = [...new Set([...flowChecks(state, at.within), ...stepChecks(state, at)])];
  const { baseline, latestChecks } = progressOf(state, at);
  const ofFlow = flowOf(state, at.within).baseline;
  const find = (results: readonly CheckResult[], command: string) => results.find((each) => each.command === command);
  const lines = own.flatMap((command) => {
    const first = find(ofFlow, command) ?? find(baseline, command);
    if (!first) return [];
    const before = describeChecks([first]);
    const latest = [...latestChecks, ...(state.checked?.checks ?? [])]
      .filter((each) => each.command === command)
      .reduce((newest, each) => ((each.startedAt ?? 0) > (newest.startedAt ?? 0) ? each : newest), first);
    const tookMs = (first.endedAt ?? 0) - (first.startedAt ?? Infinity);
    const values = {
      command: abbreviate(command, 200),
      before: tookMs < SLOW_MS ? before : `${before}, in ${formatDuration(tookMs)}`,
    };
    return latest.startedAt === first.startedAt
      ? renderPrompt("where-check", values)
      : renderPrompt("where-check-since", { ...values, latest: describeChecks([latest]) });
  });
  const failed = ofFlow.filter(({ command, passed }) => !passed && own.includes(command));
  const tests = failed.flatMap(({ failing = [], counts }) => {
    const more = (counts?.failed ?? 0) - failing.length;
    return [...failing.map((id) => abbreviate(id, 160)), ...(failing.length > 0 && more > 0 ? [`${more} more`] : [])];
  });
  return tests.length > 0 ? [...lines, renderPrompt("tests-failing-at-start", { tests: tests.join(", ") })] : lines;
}
