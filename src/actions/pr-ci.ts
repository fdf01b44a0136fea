import { Stopwatch } from "../awake-time.js";
import { quote } from "../github/authors.js";
import { type CiCheck, describeFailure, readCi } from "../github/ci.js";
import { type GitHub, GitHubError } from "../github/client.js";
import { renderPrompt } from "../prompts.js";
import { abbreviate, formatDuration, formatList, plural } from "../units.js";
import type { ActionContext, ActionResult, JournalParts } from "./contract.js";
import type { Base, ConflictWatch } from "./pr-conflict.js";

type Parts = JournalParts & Pick<ActionContext, "workspace" | "wait">;

interface Watched {
  conflicts: ConflictWatch;
  /** Whether the project is known to have CI. */
  isExpected(): Promise<boolean>;
}

/** How long CI may take to show up, in a project that is known to have some and in one that is not. */
const GRACE_MS = { expected: 120_000, unexpected: 10_000 };
const LONGEST_PAUSE_MS = 30_000;
const MOST_REPORTS = 4;

/**
 * Waits for CI's verdict on a commit. "failed" hands its logs to the model; "blocked" is for a person. Gives the base
 * instead if the pull request comes to conflict with it.
 */
export async function watchCi(
  context: Parts,
  github: GitHub,
  commit: string,
  watched: Watched,
): Promise<ActionResult | Base> {
  const done = (payload: string): ActionResult => {
    context.notify(payload);
    return { outcome: "done", payload };
  };
  const { ciTimeout = 0 } = context.state().spec.settings;
  if (ciTimeout === 0) return done("CI is not watched.");
  const watch = new Stopwatch();
  const checks = await settle(context, github, commit, { timeoutMs: ciTimeout, watch }, watched).finally(() =>
    watch.stop(),
  );
  if (checks && !Array.isArray(checks)) return checks;
  const conflicting = await watched.conflicts.find();
  if (conflicting) return conflicting;
  const short = commit.slice(0, 7);
  if (!checks) return done("CI was not watched: the token may not read checks, statuses or actions.");
  if (checks.length === 0) return done(`No CI ran on ${short}.`);

  const withState = (wanted: CiCheck["state"]): CiCheck[] => checks.filter(({ state }) => state === wanted);
  const [failed, pending, held] = [withState("failed"), withState("pending"), withState("held")];
  if (failed.length > 0) return reportFailure(context, github, commit, failed);
  if (pending.length > 0)
    return blocked(`CI is still running after ${formatDuration(ciTimeout)}: ${names(pending)}. Resume to wait longer.`);
  if (held.length > 0)
    return blocked(`CI was cancelled or needs approval: ${names(held)}. Start it on GitHub, then resume.`);
  return done(`CI passed on ${short}: ${plural(checks.length, "check")}.`);
}

async function settle(
  context: Parts,
  github: GitHub,
  commit: string,
  { timeoutMs, watch }: { timeoutMs: number; watch: Stopwatch },
  { conflicts, isExpected }: Watched,
): Promise<CiCheck[] | Base | undefined> {
  let graceMs: number | undefined;
  let settled = 0;
  for (let look = 0; ; look++) {
    const checks = await readCi(github, commit).catch((error: unknown) => {
      // The work is pushed, so an outage is no reason to end the night.
      if (error instanceof GitHubError && error.status >= 500 && watch.elapsedMs() < timeoutMs) return "down" as const;
      throw error;
    });
    if (checks === "down") {
      await context.wait(LONGEST_PAUSE_MS, "GitHub to answer");
      continue;
    }
    if (!checks) return undefined;
    if (checks.length === 0) graceMs ??= (await isExpected()) ? GRACE_MS.expected : GRACE_MS.unexpected;
    const leftMs =
      Math.min(timeoutMs, checks.length === 0 ? (graceMs ?? 0) : timeoutMs) - Math.floor(watch.elapsedMs());
    const isOver = checks.length > 0 && checks.every(({ state }) => state !== "pending");
    // Checks do not all show up at once, so green counts only when a second look finds no new one.
    const isSure = checks.length === settled || checks.some(({ state }) => state === "failed");
    if (leftMs <= 0 || (isOver && isSure)) return checks;
    settled = isOver ? checks.length : 0;
    const pauseMs = Math.min(LONGEST_PAUSE_MS, 1000 * 2 ** (isOver ? 0 : look), leftMs);
    await context.wait(pauseMs, `CI on ${commit.slice(0, 7)}`);
    const conflicting = await conflicts.glance();
    if (conflicting) return conflicting;
  }
}

async function reportFailure(
  context: Parts,
  { token }: GitHub,
  commit: string,
  failed: readonly CiCheck[],
): Promise<ActionResult> {
  const headline = `CI failed on ${commit.slice(0, 7)}: ${names(failed)}.`;
  context.notify(headline);
  const { iterations } = context.state();
  const before = context.state().values["github.ciFailure"];
  await context.record("github.ciFailure", { commit, iterations });
  if (before?.commit === commit && before.iterations < iterations)
    return blocked(`${headline} The model found nothing to change. Run CI again or fix the cause, then resume.`);

  const mask = (text: string): string => context.workspace.mask(text.replaceAll(token, "[token]"));
  const reports: string[] = [];
  for (const check of failed.slice(0, MOST_REPORTS)) reports.push(quote(await describeFailure(check, mask), false));
  return { outcome: "failed", payload: renderPrompt("ci-failed", { headline, reports: reports.join("\n\n") }) };
}

function names(checks: readonly CiCheck[]): string {
  return formatList([...new Set(checks.map(({ name }) => JSON.stringify(abbreviate(name, 60))))]);
}

function blocked(payload: string): ActionResult {
  return { outcome: "blocked", payload };
}
