// Taking a run off one worker's disk, and setting it up on another's.
import { mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { changedPaths } from "../engine/changes.js";
import { readIfPlain } from "../git/files.js";
import type { JournalEvent } from "../journal/events.js";
import { runLayout, stateLayout } from "../journal/layout.js";
import { SecretKeeper } from "../journal/references.js";
import type { RunSpec } from "../journal/spec.js";
import type { RunState } from "../journal/state.js";
import { openRunCheckpoints } from "../store/checkpoints.js";
import { absolute, type RunPlace } from "../store/location.js";
import { loadRun } from "../store/runs.js";
import { prepareStateFolder, refuseUnlessFolder, sealOf } from "../store/state-folder.js";
import { findSecrets } from "../workspace/secrets.js";
import { namesIn } from "./backends/write-once.js";
import { packCheckpoints, packCommits, unpackCheckpoints } from "./packs.js";
import type { Snapshot } from "./snapshot.js";
import { headOf, type JobCheckout, liesIn } from "./worktree.js";

/** The run must stand still. */
export async function takeSnapshot(checkout: JobCheckout, place: RunPlace, attempt: number): Promise<Snapshot> {
  const { root, runId } = place;
  const textOf = async (path: string): Promise<string> =>
    (await liesIn(root, path)) ? Buffer.from(await readIfPlain(path), "latin1").toString() : "";
  const ticks: Snapshot["ticks"] = {};
  for (const name of await namesIn(ticksFolder(root))) {
    if (name.endsWith(".json")) ticks[name] = await textOf(join(ticksFolder(root), name));
  }
  const head = await headOf(checkout);
  const { tips, pack } = await packCheckpoints(checkout, runId);
  return {
    attempt,
    runId,
    base: checkout.base,
    head,
    tips,
    notes: await textOf(absolute(place, place.settings.memoryFile)),
    ticks,
    journal: await readFile(runLayout(root, runId).journal),
    commits: await packCommits(checkout, head),
    checkpoints: pack,
  };
}

/**
 * Makes a checkout that has the snapshot's commits as its last checkpoint left it, ready for a resume. The journal's settings and workflow
 * are replaced by `own`, this worker's reading of the job, so a snapshot can ask for no more than a job can.
 */
export async function restoreSnapshot(
  checkout: JobCheckout,
  place: RunPlace,
  snapshot: Snapshot,
  own: Omit<RunSpec, "sandbox" | "seal">,
): Promise<RunState> {
  const { root, runId } = place;
  await prepareStateFolder(root);
  await unpackCheckpoints(checkout, runId, snapshot.tips, snapshot.checkpoints);

  const { dir, journal } = runLayout(root, runId);
  await mkdir(dir);
  const seal = await sealOf(dir);
  const keeper = new SecretKeeper(await findSecrets({ root, env: place.env, secrets: [], passEnv: [] }), seal);
  const adopt = (line: string): string => {
    const event: JournalEvent = { ...JSON.parse(line), runId };
    if (event.type === "run.started" || event.type === "run.resumed") {
      // This journal goes back into the queue with the next snapshot.
      const { masked, references } = keeper.mask({ type: "run.resumed", spec: { ...event.spec, ...own, seal } });
      Object.assign(event, masked, { type: event.type, references });
    }
    if (event.type === "run.finished") event.result.runId = runId;
    return `${JSON.stringify(event)}\n`;
  };
  await writeFile(journal, snapshot.journal.toString().split("\n").slice(0, -1).map(adopt).join(""), { mode: 0o600 });
  const { state } = await loadRun(root, runId);
  if (!state.files) throw new Error("its journal has no checkpoint");

  const checkpoints = await openRunCheckpoints(place);
  const { commit } = state.files.last;
  await checkpoints.restore(
    commit,
    await changedPaths(checkpoints, (await checkpoints.save("hand-over")).commit, commit),
  );
  await refuseUnlessFolder(ticksFolder(root));
  await putIn(root, absolute(place, place.settings.memoryFile), snapshot.notes);
  for (const [name, text] of Object.entries(snapshot.ticks)) await putIn(root, join(ticksFolder(root), name), text);
  return state;
}

function ticksFolder(root: string): string {
  return join(stateLayout(root).dir, "tasks");
}

/** Writes nothing outside `root`, wherever the restored files' links lead. */
async function putIn(root: string, path: string, text: string): Promise<void> {
  const make = async (folder: string): Promise<boolean> => {
    if (!folder.startsWith(`${root}/`)) return folder === root;
    if (!(await make(dirname(folder)))) return false;
    await mkdir(folder).catch(() => {});
    return liesIn(root, folder);
  };
  if (!(await make(dirname(path)))) return;
  await rm(path, { force: true });
  await writeFile(path, text, { flag: "wx" });
}
