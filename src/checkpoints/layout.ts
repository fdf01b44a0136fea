import { findCover, type RawPath } from "../git/paths.js";
import type { SkippedPath } from "./contract.js";

/** Where things are in a checkpoint's commit. */
export const layout = {
  /** Its id is the checkpoint's `tree`. */
  state: "state",
  /** Keeps `state` from vanishing in an empty workspace. */
  format: "state/format",
  files: "state/files/",
  /** The octal mode of each file whose mode git cannot record. */
  modes: "state/modes/",
  notes: "notes.json",
} as const;

/** What a checkpoint knows of the files that it does not hold. Folders end with a slash. */
export interface Notes {
  /** The run began with neither git nor a .gitignore, so the usual dependency folders count as ignored. */
  guessIgnores: boolean;
  ignored: RawPath[];
  /** Only in a run's first checkpoint: files in the ignored folders, so that their loss can be named. */
  inIgnored?: RawPath[];
  skipped: [RawPath, SkippedPath["reason"]][];
  /** Held earlier in the run and gone now. They are covered again if they come back, ignored or not. */
  gone: RawPath[];
  /** The same for files that were held earlier and are too large or unreadable now. */
  lost: RawPath[];
}

export type Absence = "missing" | "ignored" | SkippedPath["reason"];

/** Says why the checkpoint does not hold a path. Only "missing" means that the file did not exist. */
export function explainAbsence(notes: Notes): (path: RawPath) => Absence {
  const gone = new Set(notes.gone);
  const reasons = new Map<RawPath, Absence>([
    ...notes.ignored.map((path) => [path, "ignored"] as const),
    ...notes.skipped,
  ]);
  return (path) => (gone.has(path) ? undefined : reasons.get(findCover(reasons, path) ?? "")) ?? "missing";
}
