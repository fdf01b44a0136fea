// What a new worktree needs before it can build: submodules, ignored files, filters and the user's setup. Loaded on use.
import { readFileSync } from "node:fs";
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { RunContext } from "../engine/context.js";
import { failure } from "../engine/control.js";
import { outOfTime } from "../engine/limits.js";
import { settingsOf } from "../git/command.js";
import { checkoutFolder, resetCheckoutFolder } from "../git/copy-record.js";
import { replaceFile } from "../git/files.js";
import { copyIncluded, describeEnvLeft } from "../git/included.js";
import { finishCheckout, openProject, type Project } from "../git/index.js";
import { relativeRemotes } from "../git/relative-remotes.js";
import { checkOutSubmodules, type SubmoduleSource } from "../git/submodules.js";
import { valueFact } from "../journal/delivery.js";
import { runLayout } from "../journal/layout.js";
import type { Ending } from "../journal/result.js";
import { msToDeadline, pastDeadline } from "../money/deadline.js";
import { absolute, type RunPlace } from "../store/location.js";
import { formatDuration } from "../units.js";
import { orUndefined } from "../workspace/disk.js";
import { coveredBy } from "../workspace/files/paths.js";
import { hiddenPaths } from "../workspace/hidden-paths.js";
import { REMOTES_FILE } from "./worktree-environment.js";

const LEAST_SETUP_MS = 30 * 60_000;
const SHOWN_BYTES = 4000;

export interface Filling extends Omit<SubmoduleSource, "source">, Pick<RunPlace, "env" | "settings"> {
  /** The checkout whose ignored files and submodules the worktree gets. Its prefix is the run's. */
  source: Project;
}

/** What the user should hear of a worktree. It is asked after the setup, which may have made a .env. */
export type Shortfalls = () => Promise<string[]>;

type Parts = Pick<RunContext, "recorder" | "control" | "workspace" | "env" | "home">;

/** It comes before the sandbox opens, which then masks the secrets and guards the submodules. It can be repeated. */
export async function fillWorktree(worktree: Project, filling: Filling): Promise<Shortfalls> {
  const { source, followsSource } = filling;
  await resetCheckoutFolder(worktree.top);
  const how = { followsSource, isHidden: await hiddenTest(filling) };
  const submodules = await checkOutSubmodules(worktree, filling);
  const included = await copyIncluded(source, worktree, how);
  const quoted = (text: string): string => `"${text.replace(/["\\]/g, "\\$&")}"`;
  const rewrites = [...relativeRemotes(worktree, await settingsOf(worktree))].map(
    ([base, path]) => `[url ${quoted(base)}]\n\tinsteadOf = ${quoted(path)}\n`,
  );
  if (rewrites.length > 0) await writeFile(join(checkoutFolder(worktree.top), REMOTES_FILE), rewrites.join(""));
  return async () => [...submodules, ...included, ...(await describeEnvLeft(source, worktree, how))];
}

function hiddenTest({ source, env, settings }: Filling): Promise<(path: string) => boolean> {
  const place = { root: join(source.top, source.prefix, "."), env };
  const writablePaths = settings.writablePaths.map((path) => absolute(place, path));
  const hidden = settings.hiddenPaths.map((path) => absolute(place, path));
  return coveredBy(hiddenPaths({ ...place, passEnv: [], writablePaths, hiddenPaths: hidden }));
}

/** Until the setup has passed, a resume finds here what the run's worktree still needs. */
export function markUnready(home: string, runId: string, needs: "files" | "setup"): Promise<void> {
  return replaceFile(unreadyMark(home, runId), needs);
}

export function whatIsUnready(home: string, runId: string): string | undefined {
  return orUndefined(() => readFileSync(unreadyMark(home, runId), "utf8"));
}

function unreadyMark(home: string, runId: string): string {
  return join(runLayout(home, runId).dir, "unready");
}

/** Runs the user's filters and checkout hook in the sandbox. */
export async function runCheckoutCode({ control, env, recorder, workspace }: Parts): Promise<void> {
  const worktree = await openProject(workspace.root, env);
  const failure = worktree && (await finishCheckout(worktree, workspace, control.cancelled));
  if (failure) recorder.emit("", { type: "notice", text: `The worktree's checkout did not finish: ${failure}` });
}

/** In the run's own sandbox, which keeps what the command adds to the package caches. A failure ends the run. */
export async function setUpWorktree(context: Parts, shortfalls?: Shortfalls): Promise<void> {
  const { control, home, recorder } = context;
  const { runId } = recorder.state;
  if (control.cancelled.aborted) return;
  await markUnready(home, runId, "setup");
  const ending = await runSetup(context);
  for (const text of (await shortfalls?.()) ?? []) recorder.emit("", { type: "notice", text, caution: true });
  if (ending) control.cancel(ending);
  if (!control.cancelled.aborted) await rm(unreadyMark(home, runId), { force: true });
}

/** Both of those, for a worktree that needs nothing between them. */
export function completion(shortfalls: Shortfalls): (context: Parts) => Promise<void> {
  return (context) =>
    runCheckoutCode(context)
      .then(() => setUpWorktree(context, shortfalls))
      .catch((error) => context.control.cancel(failure(error)));
}

async function runSetup({ control, recorder, workspace }: Parts): Promise<Ending | undefined> {
  const { state } = recorder;
  const { settings } = state.spec;
  const { setup, checkTimeout, maxTime } = settings;
  if (!setup?.trim()) return undefined;
  const ownMs = Math.max(LEAST_SETUP_MS, checkTimeout);
  const [leftMs, untilMs] = [maxTime ? maxTime - state.elapsedMs : Infinity, msToDeadline(state) ?? Infinity];
  const timeoutMs = Math.max(1, Math.min(ownMs, leftMs, untilMs));
  recorder.emit("", { type: "notice", text: `Setting up the worktree: ${setup}` });
  await recorder.flush();
  const from = Date.now();
  const how = { signal: control.cancelled, timeoutMs, shownBytes: SHOWN_BYTES };
  const { exitCode, timedOut, output, notes } = await workspace.shell.run(setup, how);
  // What a process of its wrote later would pass for the model's change.
  await workspace.stopJobs();
  recorder.emit("", valueFact("worktree.setup", { from, to: Date.now() + 1 }));
  if (exitCode === 0 || control.cancelled.aborted) return undefined;
  if (timedOut && timeoutMs < ownMs) return leftMs < untilMs ? outOfTime(maxTime ?? 0) : pastDeadline(settings);
  const what = timedOut
    ? `did not end within ${formatDuration(ownMs)}, which a longer --check-timeout raises`
    : `failed with exit code ${exitCode}`;
  const sandbox = workspace.sandbox.active ? " It runs in the sandbox, without your logins and secret variables." : "";
  const detail = [
    `The setup \`${setup}\` ${what}, so the model was not called.`,
    output.trim(),
    ...notes,
    `Fix the cause, and it is run again. A resume, or a new job, also takes another --setup.${sandbox}`,
  ];
  return { status: "failed", reason: "setup", detail: detail.filter(Boolean).join("\n") };
}
