// A run's proof for anyone's change: the files as they are, against a commit. Loaded on use.

import { mkdtemp, realpath } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { CheckRun, Doubt, Proof, RerunPurpose } from "../checks/contract.js";
import { findTestChanges } from "../checks/guard/changes.js";
import { type CopyInput, inCopy, type RunCheck } from "../checks/guard/run-in-copy.js";
import { gatherEvidence } from "../checks/proof/gather.js";
import { judge } from "../checks/proof/judge.js";
import { ifComparable, runAtStart } from "../checks/proof/start.js";
import { hasWorseTests, isOldFailure, isTestChange, weigh } from "../checks/proof/terms.js";
import { findWithheld } from "../checks/proof/withheld.js";
import { runCheck, whyCheckCannotStart } from "../checks/run-check.js";
import { askGit, commitOf, defaultBranchNames, isAncestor, openProject, type Project } from "../git/index.js";
import { versionsOf, WORKING_TREE } from "../git/versions.js";
import { noProof } from "../journal/result.js";
import type { Settings } from "../options/contract.js";
import type { VerifyOptions } from "../options/public.js";
import { settingsFor } from "../options/settings.js";
import { type Resources, validateOptions } from "../options/validate.js";
import type { Distrust } from "../plan/new-run.js";
import { type ResolvedChecks, resolveChecks } from "../plan/resolve-checks.js";
import { PROJECT_SETTINGS_FILES } from "../store/state-folder.js";
import { formatDuration } from "../units.js";
import { UsageError } from "../usage-error.js";
import type { RunWorkspace } from "../workspace/contract.js";
import { removeFolder } from "../workspace/disk.js";
import { openRunWorkspace } from "./workspace.js";

const MANIFEST =
  /(?:^|\/)(?:package\.json|Cargo\.toml|go\.(?:mod|work)|pyproject\.toml|pom\.xml|Makefile|[\w.]+\.gradle(?:\.kts)?)$/;

/** What the command line adds. */
export interface VerifyWatcher extends Distrust {
  notice?(text: string): void;
  onRun?(run: CheckRun, purpose?: RerunPurpose): void;
  /** The checks come from the project's settings, which the change may have edited. */
  hasProjectChecks?: boolean;
}

interface Verification extends VerifyWatcher {
  resources: Resources;
  settings: Settings;
}

export async function verifyChange(options: VerifyOptions, watcher: VerifyWatcher = {}): Promise<{ proof: Proof }> {
  const { given, resources } = validateOptions(options);
  const { root, env, signal = new AbortController().signal } = resources;
  const project = await openProject(root, env);
  if (!project)
    throw new UsageError(
      `${root} is in no git repository, so there is nothing to compare with. Run git init, and commit the starting code.`,
    );
  const base = await findBase(project, given.base, watcher);
  const checks = await resolveChecks(given.checks?.length ? given.checks : ["auto"], resources);
  for (const text of checks.leftOut) watcher.notice?.(text);

  // Nothing of the runtime's is left in the project.
  const home = await realpath(await mkdtemp(join(tmpdir(), "agentloop-verify-")));
  const settings = { ...settingsFor(given, { prompt: "" }), memoryFile: join(home, "notes.md") };
  let workspace: RunWorkspace | undefined;
  try {
    workspace = await openRunWorkspace({ home, root, env, runId: "verify", settings }, [], () => false);
    workspace.withheld.listener = (text) => watcher.notice?.(text);
    if (!workspace.sandbox.active && watcher.unsandboxedError) throw new UsageError(watcher.unsandboxedError);
    if (!workspace.sandbox.active)
      watcher.notice?.(`No sandbox holds the checks. ${workspace.sandbox.reason ?? ""}`.trim());
    const input: CopyInput = {
      workspace,
      versions: versionsOf(project, workspace),
      startCommit: base,
      finalCommit: WORKING_TREE,
      commands: checks.checks,
      since: Infinity,
      signal,
      timeoutMs: settings.checkTimeout,
      reports: settings.testReports,
    };
    const verification = { ...watcher, resources, settings };
    const commands = await withChecksOfBase(input, checks, verification);
    const proof = commands.length > 0 ? await prove({ ...input, commands }, checks, verification) : noProof();
    signal.throwIfAborted();
    return { proof };
  } finally {
    await workspace?.close();
    await removeFolder(home);
  }
}

async function findBase(project: Project, named: string | undefined, { notice }: VerifyWatcher): Promise<string> {
  if (named !== undefined) {
    const commit = await commitOf(project, named);
    if (!commit)
      throw new UsageError(
        `--base ${named} names no commit here. Give a branch, a tag or a commit; in CI, fetch it first.`,
      );
    if (!(await isAncestor(project, commit, "HEAD")))
      notice?.(
        `${named} has commits that HEAD lacks, and those count as undone. For the branch's own change, give --base "$(git merge-base ${named} HEAD)".`,
      );
    return commit;
  }
  for (const name of await defaultBranchNames(project)) {
    const fork = await askGit(project, ["merge-base", "--end-of-options", name, "HEAD"]);
    if (fork) return fork;
  }
  throw new UsageError(
    "This clone does not show where the branch left the default branch. Give --base REF, or fetch the history: git fetch --unshallow origin",
  );
}

/** A change must not shed a check by removing what `auto` finds it by. */
async function withChecksOfBase(input: CopyInput, { auto, checks }: ResolvedChecks, { resources }: Verification) {
  const changes = auto && (await findTestChanges(input));
  if (
    !auto ||
    !changes?.all.some(({ path, status }) => status === "deleted" || (status === "modified" && MANIFEST.test(path)))
  )
    return checks;
  const ofBase = await inCopy(input, changes, changes.all, (_, root) =>
    resolveChecks(["auto"], { ...resources, root }),
  );
  const lost = Object.entries(ofBase.auto ?? {}).flatMap(([key, command]) => (Object.hasOwn(auto, key) ? [] : command));
  return [...new Set([...checks, ...lost])];
}

async function prove(input: CopyInput, { auto = {} }: ResolvedChecks, verification: Verification): Promise<Proof> {
  const { workspace, signal, timeoutMs, reports } = input;
  const { notice, onRun, settings, resources } = verification;
  const changes = await findTestChanges(input);
  if (changes.all.length === 0)
    notice?.(`No file differs from ${input.startCommit.slice(0, 7)}. To judge a commit, give --base HEAD~1.`);
  const told = new Set<string | undefined>();
  const runHere: RunCheck = async (command, only) => {
    const run = await runCheck(workspace, command, { signal, timeoutMs, reports, only });
    await workspace.stopJobs();
    signal.throwIfAborted();
    if (run.notice && !told.has(run.notice)) notice?.(run.notice);
    told.add(run.notice);
    onRun?.(run, run.narrowed && "again");
    return run;
  };
  const finals: CheckRun[] = [];
  for (const command of input.commands) finals.push(await runHere(command));
  const starts = changes.all.length === 0 ? finals : await runAtStart(input, changes, input.commands);
  if (starts !== finals) for (const run of starts) onRun?.(run, "start");

  const pairs = finals.map((final, index) => ({ final, start: starts[index] as CheckRun }));
  const unusable = pairs.filter(({ start, final }) => whyCheckCannotStart(start) && whyCheckCannotStart(final));
  for (const { final } of unusable) {
    const why = `\`${final.command}\` cannot start: ${whyCheckCannotStart(final)}`;
    if (unusable.length === pairs.length || !Object.values(auto).includes(final.command))
      throw new UsageError(`The check ${why}`);
    notice?.(`--check auto left out: ${why}`);
  }
  const slow = pairs.find(({ start, final }) => start.exitCode === null && final.exitCode === null);
  if (slow)
    throw new UsageError(
      `\`${slow.final.command}\` did not end within ${formatDuration(timeoutMs)}, with or without the change. Raise --check-timeout.`,
    );

  const usable = pairs.filter((pair) => !unusable.includes(pair));
  const given = usable.map(({ start, final }) => ({ final, start: ifComparable(start, final), isStartCopied: true }));
  const evidence = await gatherEvidence({ ...input, excusesFailures: true, runAgain: runHere, onRun }, changes, given);
  const withheld = await findWithheld(input, { env: resources.env, home: resources.root }, changes, finals);
  const edited = changes.all
    .map(({ path }) => path)
    .filter((path) => verification.hasProjectChecks && PROJECT_SETTINGS_FILES.includes(path));
  const ofSettings: Doubt[] = edited.map((path) => ({
    kind: "changed_check",
    detail: `The change edits ${path}, which names the checks. Give them with --check.`,
    about: [path],
  }));
  const judged = judge({ ...evidence, doubts: [...evidence.doubts, ...withheld, ...ofSettings] }, {});
  // There is no model to ask, so whoever made the change is taken to stand by these.
  const doubts = judged.doubts.filter((doubt) => isTestChange(doubt) || isOldFailure(doubt));
  const proof = weigh(judged, { declarations: [{ reason: "", doubts }] });
  if (!settings.probe || hasWorseTests(proof)) return proof;
  const { probeChange } = await import("../checks/proof/probe.js");
  const commands = usable.map(({ final }) => final.command);
  return { ...proof, probe: await probeChange({ ...input, commands }, changes, settings.probe) };
}
