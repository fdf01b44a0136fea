import { changedPaths } from "../engine/changes.js";
import { filesOf } from "../engine/position.js";
import { UsageError } from "../usage-error.js";
import { amendRun } from "./amend.js";
import type { RunAddress } from "./location.js";

export interface BroughtBack {
  kept: number;
  files: string[];
  /** Where the kept version was written, for each file whose same lines have changed since. */
  beside: string[];
}

/** Makes again a change that the run put back or overwrote. It overwrites nothing, and counts as the user's edit. */
export function bringBack(place: RunAddress, number: number): Promise<BroughtBack> {
  return amendRun(place, async ({ checkpoints, history, recorder, savePresent }) => {
    const kept = history.filter((event) => event.type === "files.kept").find((event) => event.number === number);
    if (!kept) throw noSuchChange(place.runId, number, recorder.state.files?.keptCount ?? 0);
    await savePresent();
    const { commit: present } = filesOf(recorder.state).last;
    const merged = await checkpoints.merge({ onto: present, from: kept.from, to: kept.to }, kept.files);
    const files = (await changedPaths(checkpoints, present, merged.commit)).filter(
      (path) => !merged.overlaps.includes(path),
    );
    const copies = new Map<string, Buffer>();
    for (const path of merged.overlaps) {
      const bytes = await checkpoints.read(kept.to, path);
      let name = `${path}.kept-${number}`;
      for (let held = await checkpoints.read(present, name); held && !bytes?.equals(held); ) {
        name += "~";
        held = await checkpoints.read(present, name);
      }
      if (bytes) copies.set(name, bytes);
    }
    const { commit } = await checkpoints.withFiles(merged.commit, copies);
    await checkpoints.restore(commit, [...files, ...copies.keys()]);
    return { kept: number, files, beside: [...copies.keys()] };
  });
}

function noSuchChange(runId: string, number: number, count: number): UsageError {
  if (count === 0)
    return new UsageError(`Run ${runId} put nothing back, so there is nothing for --kept to bring back.`);
  return new UsageError(
    `Run ${runId} has no kept change ${number}. Choose from 1 to ${count}; \`agentloop log ${runId}\` says what each is.`,
  );
}
