// A pull request's title and description: why, in the words of the task and the commits, then what the runtime saw.
import { totalTokens } from "../../providers/messages.js";
import type { CheckResult, TestCounts } from "../checks/contract.js";
import { isTestFile } from "../checks/guard/paths.js";
import { describeProof } from "../checks/proof/describe.js";
import { isReviewDue, proofOfRun } from "../checks/proof/of-run.js";
import { nameTests } from "../checks/proof/test-doubts.js";
import { git, type Project, uncommittedPaths } from "../git/index.js";
import { asCode, asText } from "../github/markdown.js";
import { readJournal } from "../journal/reader.js";
import { costOf } from "../journal/spend.js";
import type { RunState } from "../journal/state.js";
import { abbreviate, formatCost, formatCount, formatList, plural } from "../units.js";
import type { ActionContext } from "./contract.js";

type Parts = Pick<ActionContext, "state" | "journal" | "workspace">;

/** GitHub takes 65,536 characters. */
const MOST_CHARS = { why: 30_000, body: 65_000 };
const MOST_LISTED = 30;
const CHANGES: Readonly<Record<string, string>> = { A: "added", D: "deleted" };

/** The commits that `head` has and `base` lacks. */
export interface Proposal {
  project: Project;
  base: string;
  head: string;
}

export async function describeProposal(
  context: Parts,
  { project, base, head }: Proposal,
): Promise<{ title: string; why: string }> {
  const { spec, tasks } = context.state();
  const { mask } = context.workspace;
  const log = await git(project, ["log", "--reverse", "--no-merges", "-z", "--format=%B", `${base}..${head}`]);
  const messages = log.split("\0").flatMap((message) => mask(message).trim() || []);
  const commits = messages.map((message) => {
    const [subject = "", ...rest] = message.split("\n");
    return { subject, reason: rest.join("\n").trim() };
  });
  const isOneThing = commits.length === 1 || !spec.git?.title;
  // The branch may begin with commits of the user's that were never pushed.
  const [first = commits[0]] = context.state().commits;
  const title = (isOneThing ? first?.subject : spec.git?.title) || (spec.git?.branch ?? "");
  const [request = ""] = spec.goal.prompt.trim().split(/\n\s*\n/);
  const issues = spec.goal.tasks?.startsWith("github:") ? tasks.filter(({ status }) => status === "done") : [];
  const parts = [
    request && `> ${asText(abbreviate(mask(request), 600))}`,
    ...commits.map(({ subject, reason }) => `### ${asText(subject)}\n\n${asText(reason)}`.trim()),
    // No closing keyword: whether an issue is settled is for its people to say.
    issues.length > 0 && `Issues: ${issues.map(({ id }) => `#${id}`).join(", ")}`,
  ];
  const why = parts.filter(Boolean).join("\n\n");
  const cut = why.length > MOST_CHARS.why ? `${why.slice(0, why.lastIndexOf("\n", MOST_CHARS.why) + 1)}\n…` : why;
  return { title: abbreviate(mask(title).replace(/\p{Cc}/gu, " "), 120), why: cut };
}

/** `body` with this run's evidence added or renewed. All else in it may be a person's, and stays. */
export async function withEvidence(context: Parts, proposal: Proposal, body: string): Promise<string> {
  const { runId } = context.state();
  const [opening, closing] = [`<!-- agentloop ${runId} -->`, `<!-- /agentloop ${runId} -->`];
  const block = [opening, context.workspace.mask(await evidence(context, proposal)), closing].join("\n\n");
  const [start, end] = [`\n${body}`.indexOf(`\n${opening}`), body.lastIndexOf(closing)];
  const renewed =
    start >= 0 && end > start
      ? body.slice(0, start) + block + body.slice(end + closing.length)
      : `${body}\n\n${block}`.trimStart();
  return renewed.length > MOST_CHARS.body ? body : renewed;
}

async function evidence(context: Parts, proposal: Proposal): Promise<string> {
  const state = context.state();
  const tests = await changedTests(proposal);
  const loose = (await uncommittedPaths(proposal.project)).length;
  const checks = await checkLines(context);
  const spend = [plural(state.iterations, "iteration"), plural(totalTokens(state.usage), "token")];
  const lines = [
    ...(checks.length > 0 ? checks : ["Not verified: the run had no checks."]),
    ...(checks.length > 0 ? proofLines(state) : []),
    ...(checks.length > 0 && loose > 0 ? [`The checks saw ${plural(loose, "uncommitted file")} too.`] : []),
    ...state.cautions.map(asText),
    `Test files changed: ${formatList(tests, MOST_LISTED) || "none"}.`,
    `Cost: ${formatCost(costOf(state)) ?? "unknown"} (${spend.join(", ")}).`,
  ];
  const heading = `## Evidence\n\nRecorded by agentloop itself, not by the model, at ${proposal.head}.`;
  return `${heading}\n\n${lines.map((line) => `- ${line}`).join("\n")}`;
}

function proofLines(state: RunState): string[] {
  const proof = proofOfRun(state);
  const name = (ids: readonly string[]): string => nameTests(ids, 10, (id) => asCode(abbreviate(id, 200)));
  const words = (text: string): string => asText(abbreviate(text, 1000));
  const reasons = proof.doubts.some(({ status }) => status === "declared" || status === "accepted")
    ? state.declarations
    : [];
  return [
    ...describeProof(proof, { name, words }),
    ...reasons.slice(-MOST_LISTED).map(({ reason }) => `The model's reason: ${words(reason)}`),
    ...(isReviewDue(state)
      ? [`This waits for a person: ${asCode(`agentloop accept ${state.runId}`)} accepts it.`]
      : []),
  ];
}

async function checkLines(context: Parts): Promise<string[]> {
  const { baselines, checked, files } = context.state();
  const proven = new Map<string, CheckResult>();
  for await (const { event } of readJournal(context.journal)) {
    if (event.type === "checks.proven") for (const check of event.checks) proven.set(check.command, check);
  }
  const final = checked?.proven && checked.tree === files?.last.tree ? checked.checks : [];
  const lines = [...proven.values()].map(({ command, counts, passed }) => {
    const when = final.some((check) => check.command === command) ? "on the final files" : "when its step was done";
    const before = baselines.find((check) => check.command === command)?.counts;
    const tests = counts ? `: ${describeCounts(counts)}${before ? ` (before: ${describeCounts(before)})` : ""}` : "";
    return `${asCode(abbreviate(command, 300))} ${passed ? "passed" : "failed, with no test broken,"} ${when}${tests}.`;
  });
  const more = lines.length - MOST_LISTED;
  return more > 0 ? [...lines.slice(0, MOST_LISTED), `${plural(more, "more check")} passed.`] : lines;
}

function describeCounts({ passed, failed, skipped }: TestCounts): string {
  return `${plural(passed, "test")} passed, ${formatCount(failed)} failed, ${formatCount(skipped)} skipped`;
}

async function changedTests({ project, base, head }: Proposal): Promise<string[]> {
  const start = await git(project, ["merge-base", base, head]);
  const listing = await git(project, ["diff-tree", "-r", "-z", "--name-status", "--no-renames", start, head]);
  return [...listing.matchAll(/(\w)\0([^\0]+)\0/g)].flatMap(([, status = "", path = ""]) =>
    isTestFile(path) ? `${asCode(path)} (${CHANGES[status] ?? "edited"})` : [],
  );
}
