// Folds the facts about the workspace's files: who changed what, and what was put back.
import type { Change, CheckpointRecord, GitMark, JournalEvent, Kept, UndoRecord } from "./events.js";

const MOST_WITHDRAWN = 10;
const MOST_RECENT = 20;
const MOST_KEPT_FOR_A_REASON = 5;

export interface FileHistory {
  start: string;
  last: Pick<CheckpointRecord, "commit" | "tree">;
  /** Whether `last` is known to hold all of the run's work. */
  settled: boolean;
  /** The journal says when the run acts. In an older one, any call or check since `last` may have. */
  hasActivity?: true;
  /** How git stood when the run last began to act. */
  gitMark?: GitMark;
  /** The same for the first time. */
  firstGitMark?: GitMark;
  /** The latest checkpoints of the run's work. */
  recent: string[];
  /** Every path that the run changed at some time. */
  touched: string[];
  /** Those that only ever changed in commands which did not name them, so perhaps by the user's hand. */
  unnamed: string[];
  /** From each checkpoint that the run may go back to, to its copy with the user's edits and the runtime's ticks. */
  rebased: Record<string, string>;
  /** The files whose copies there also hold lines of the run's. */
  shared: string[];
  /** Changes of the run's that the user has taken out, as by a stash. They are still the run's if they come back. */
  withdrawn: Change[];
  /** How many times the user was found to have edited files. */
  userEdits: number;
  editedByUser: string[];
  /** The latest few for each reason, oldest first, and how many there were in all. */
  kept: Kept[];
  keptCount: number;
  /** An undo that began and did not end. */
  undoing?: UndoRecord;
}

export function advanceFiles(history: FileHistory | undefined, event: JournalEvent): FileHistory | undefined {
  if (event.type === "checkpoint.saved") return recordCheckpoint(history, event);
  if (!history) return undefined;
  switch (event.type) {
    case "activity.started":
      return {
        ...history,
        hasActivity: true,
        settled: false,
        gitMark: event.git,
        firstGitMark: history.firstGitMark ?? event.git,
      };
    case "activity.ended":
      return { ...history, hasActivity: true, settled: true };
    case "tool.started":
    case "check.started":
    case "command.started":
      return history.settled && !history.hasActivity ? { ...history, settled: false } : history;
    case "files.kept": {
      const { number, reason, from, to, files } = event;
      const alike = history.kept.filter((each) => each.reason === reason);
      const kept = history.kept.filter((each) => each !== alike.at(-MOST_KEPT_FOR_A_REASON));
      return { ...history, kept: [...kept, { number, reason, from, to, files }], keptCount: number };
    }
    case "undo.started": {
      const { commit, previous, files, overwrittenFiles, target } = event;
      return { ...history, undoing: { commit, previous, files, overwrittenFiles, target } };
    }
    case "checkpoint.restored":
      return { ...history, last: { commit: event.commit, tree: event.tree }, settled: true, undoing: undefined };
    default:
      return history;
  }
}

/** A checkpoint with the edits that the user and the runtime have made since. Tests and protected files are held to it. */
export function withOutsideEdits({ rebased }: FileHistory, commit: string): string {
  return rebased[commit] ?? commit;
}

function recordCheckpoint(history: FileHistory | undefined, saved: CheckpointRecord & { late?: true }): FileHistory {
  const { commit, tree, reason, files, withdrawn } = saved;
  const last = { commit, tree };
  if (!history) {
    const lists = { touched: [], unnamed: [], shared: [], editedByUser: [], withdrawn: [], kept: [], recent: [] };
    return { start: commit, last, settled: true, rebased: {}, userEdits: 0, keptCount: 0, ...lists };
  }
  const add = (known: string[], more: string[]): string[] =>
    more.length > 0 ? [...new Set([...known, ...more])] : known;
  const isUsers = reason === "user";
  return {
    ...history,
    last,
    settled: history.hasActivity ? history.settled || saved.late === true : reason === "end" || isUsers,
    recent: isUsers ? history.recent : [...history.recent, commit].slice(-MOST_RECENT),
    touched: isUsers ? history.touched : add(history.touched, files),
    unnamed: isUsers ? history.unnamed : stillUnnamed(history, saved),
    rebased: saved.rebased ?? history.rebased,
    // An older journal took each file whole.
    shared: saved.rebased ? add(history.shared, saved.sharedFiles ?? files) : history.shared,
    withdrawn: withdrawn ? [...history.withdrawn, withdrawn].slice(-MOST_WITHDRAWN) : history.withdrawn,
    userEdits: history.userEdits + Number(isUsers),
    editedByUser: isUsers ? add(history.editedByUser, files) : history.editedByUser,
  };
}

function stillUnnamed({ touched, unnamed }: FileHistory, { files, unnamedFiles = [] }: CheckpointRecord): string[] {
  if (files.length === 0) return unnamed;
  const [known, changed, again] = [new Set(touched), new Set(files), new Set(unnamedFiles)];
  const kept = unnamed.filter((path) => !changed.has(path) || again.has(path));
  return [...kept, ...unnamedFiles.filter((path) => !known.has(path))];
}
