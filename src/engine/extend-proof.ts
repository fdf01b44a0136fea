// What can be learned only of the whole run's work, at its end. Loaded on use.
import type { CheckResult, CheckRun, Doubt } from "../checks/contract.js";
import { findTestChanges } from "../checks/guard/changes.js";
import { type CopyInput, inCopy } from "../checks/guard/run-in-copy.js";
import { fails } from "../checks/proof/outcomes.js";
import { isWorse } from "../checks/proof/sort-tests.js";
import { loadResult } from "../checks/result-store.js";
import { openProject } from "../git/index.js";
import { versionsOf, WORKING_TREE } from "../git/versions.js";
import type { Addendum } from "../journal/events.js";
import { withOutsideEdits } from "../journal/file-history.js";
import { isFromSetup } from "../journal/setup-files.js";
import { formatList } from "../units.js";
import type { FileParts, RunContext } from "./context.js";
import { filesOf } from "./position.js";
import { saveAndProtect } from "./put-back.js";
import { checkOptions, recordComparison, runInPlace } from "./run-checks.js";

type Parts = FileParts & Pick<RunContext, "env" | "resultsDir">;

const PARTS = { tasks: recheckTasks, probe, commit: checkCommit };
const PROSE = /\.(?:md|rst)$/i;

export async function extendProof(context: Parts, part: keyof typeof PARTS, key: string): Promise<void> {
  await context.workspace.stopJobs();
  const found = await PARTS[part](context);
  if (!context.control.cancelled.aborted) context.recorder.emit("", { type: "proof.extended", part, key, ...found });
}

type Found = Omit<Addendum, "key">;

/** A later task may have undone an earlier one. */
async function recheckTasks(context: Parts): Promise<Found> {
  const { control, recorder } = context;
  const { checked, files, tasks } = recorder.state;
  const known = checked?.tree === files?.last.tree ? (checked?.checks.map(({ command }) => command) ?? []) : [];
  const done = tasks.filter(({ status }) => status === "done");
  const mayFail = new Set(done.flatMap(({ proof }) => proof.oldFailures));
  const isAsBefore = ({ command, passed, tests }: CheckRun): boolean => {
    const failed = tests?.filter(fails) ?? [];
    return passed || mayFail.has(command) || (failed.length > 0 && failed.every(({ id }) => mayFail.has(id)));
  };
  const commands = [...new Set(done.flatMap(({ checks = [] }) => checks))].filter((each) => !known.includes(each));
  const doubts: Doubt[] = [];
  for (const command of commands) {
    if (control.cancelled.aborted) break;
    // One that fails is run again before it is blamed.
    if (isAsBefore(await runInPlace(context, "", command)) || isAsBefore(await runInPlace(context, "", command)))
      continue;
    const about = done.flatMap(({ id, checks }) => (checks?.includes(command) ? id : []));
    const detail = `\`${command}\`, the check of task ${formatList(about)}, no longer holds on the final files.`;
    doubts.push({ kind: "task_undone", detail, about });
  }
  if (commands.length > 0) await saveAndProtect(context, "");
  return { doubts };
}

async function probe(context: Parts): Promise<Found> {
  const { checkpoints, recorder } = context;
  const files = filesOf(recorder.state);
  const span = { startCommit: withOutsideEdits(files, files.start), finalCommit: files.last.commit };
  const input = { ...inputOf(context), versions: checkpoints, ...span };
  const { probeChange } = await import("../checks/proof/probe.js");
  return { probe: await probeChange(input, await findTestChanges(input), recorder.state.spec.settings.probe ?? 0) };
}

/** The checks saw the whole folder. Where the commit holds less, they are run on the commit. */
async function checkCommit(context: Parts): Promise<Found> {
  const { env, recorder, workspace } = context;
  const { state } = recorder;
  const [project, commit] = [await openProject(workspace.root, env), state.commits.at(-1)?.commit];
  if (!project || !commit) return {};
  const versions = versionsOf(project, workspace);
  const input = { ...inputOf(context), versions, startCommit: commit, finalCommit: WORKING_TREE };
  const changes = await findTestChanges(input);
  const ignored = state.values["git.ignoredWork"] ?? [];
  const unheld = changes.all.filter(({ path }) => !isFromSetup(state, workspace.root, path));
  const lacking = [...unheld, ...ignored.map((path) => ({ path, status: "added" as const }))];
  const about = lacking.map(({ path }) => path).filter((path) => !PROSE.test(path));
  if (about.length === 0) return {};

  const failed = await inCopy(input, changes, lacking, async (run) => {
    for (const result of finalResults(context)) {
      const final = await run(result.command);
      recordComparison(context, "", final, "commit");
      const start = await loadResult(context.resultsDir, result);
      if (isWorse(start, final)) return result.command;
    }
    return undefined;
  });
  if (!failed) return {};
  const detail = `\`${failed}\` passed in the folder, and fails on the commit ${commit.slice(0, 7)} itself, which lacks what is in ${formatList(about)}. Commit what it needs.`;
  return { doubts: [{ kind: "incomplete_commit", detail, about: about.slice(0, 100) }] };
}

/** The run's checks as they last ran, and the tasks' own that held. */
function finalResults({ recorder }: Parts): CheckResult[] {
  const { addenda, checked, tasks } = recorder.state;
  const latest = checked?.checks ?? [];
  const undone = new Set(addenda.tasks?.doubts?.flatMap(({ about }) => about));
  const held = tasks.filter(
    ({ id, status, proof }) => status === "done" && !undone.has(id) && !proof.oldFailures.length,
  );
  const others = [...new Set(held.flatMap(({ checks = [] }) => checks))].filter(
    (command) => !latest.some((result) => result.command === command),
  );
  return [...latest, ...others.map((command) => ({ command, passed: true, exitCode: 0, output: "" }))];
}

function inputOf(context: Parts): Omit<CopyInput, "versions" | "startCommit" | "finalCommit"> {
  const commands = finalResults(context).map(({ command }) => command);
  return { ...checkOptions(context), workspace: context.workspace, commands, since: Infinity };
}
