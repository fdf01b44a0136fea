import { formatList } from "../../units.js";
import type { Loss } from "./contract.js";
import type { ProgramCall } from "./shell/state.js";

/** For each kind of refusal: what the command would do, and what to do instead. */
const EXPLANATIONS = {
  outside: [
    "deletes or changes files outside the workspace",
    "Keep to the workspace, and put scratch files in $TMPDIR or $(mktemp -d).",
  ],
  workspace: [
    "would remove the whole workspace, its git history or the run's own state",
    "Name the files or folders to remove. After a cd, use && so that nothing runs in the wrong folder.",
  ],
  unknown: [
    "deletes a path that cannot be known before it runs",
    "Print the paths first, then delete them by name; variables do not carry over from earlier commands.",
  ],
  discard: [
    "would discard uncommitted work, which may be the user's",
    "Restore files that you changed by name, with git restore FILE; or undo your changes with edit_file, or set them aside with git stash.",
  ],
  push: ["pushes to a remote", "Leave the work in the local repository; the user decides what is pushed."],
  publish: [
    "publishes or changes a release",
    "Build or pack it locally, or use --dry-run, and leave the release to the user.",
  ],
  "pull-request": ["merges or closes a pull request", "Say that it is ready, and leave the decision to the user."],
  login: [
    "would print the user's login token",
    "The runtime pushes and talks to GitHub itself; work without the token.",
  ],
  privilege: [
    "runs as another user",
    "Run it without that, or install into the project. If only an administrator can do it, say so.",
  ],
  kill: [
    "could end processes that are not yours, this run included",
    "Start servers with background: true and stop them with kill PID, using the id you were given. If a port is taken, use another.",
  ],
  system: ["changes disks, power or system services", "Leave the machine as it is. If the task needs this, say so."],
  download: [
    "runs code straight from the network",
    "Use a package manager, or save the download to a file and read it before you run it.",
  ],
} as const;

/** The same for a discard, once it is known what stands against it. */
const LOSSES: Record<Loss["kind"], (names: string) => readonly [string, string]> = {
  files: (names) => [
    `would discard uncommitted work that is, or may be, the user's: ${names}`,
    "Leave those out and name only your own files. Undo your changes to those with edit_file, and delete files that you made with rm.",
  ],
  stashed: (names) => [
    `would discard uncommitted work of the user's, which that stash holds: ${names}`,
    "Bring it back with git stash pop, or leave the stash and say so.",
  ],
  stash: (names) => [
    `could discard uncommitted work in ${names}, which is not known to be yours`,
    "Leave that stash. To drop one that you made, find its number with git stash list, and drop it in a command of its own.",
  ],
  worktree: () => [
    "would discard uncommitted work in a worktree that is not known to be yours",
    "Leave it. For a copy that you can always remove, run: git clone . $TMPDIR/copy",
  ],
  commits: () => [
    "would take commits of the user's off the branch",
    "Look at another commit with git switch --detach, or undo one with git revert.",
  ],
  state: () => ["would remove the run's own state", "Name the folders to clean, or use -x with -e .agentloop."],
  order: () => [
    "could discard uncommitted work of the user's, depending on what the line does before it",
    "Run the earlier part first, and then this as a command of its own.",
  ],
  unknown: () => EXPLANATIONS.discard,
};

export type RefusalKind = keyof typeof EXPLANATIONS;

export interface Refusal {
  kind: RefusalKind;
  call: ProgramCall;
  /** The resolved path, for refusals that are about one. */
  target?: string;
  /** How many calls of the line come before it, for refusals of git commands. */
  position?: number;
}

export function explain({ kind, call }: Refusal, loss?: Loss): string {
  const [effect, advice] = loss ? LOSSES[loss.kind](formatList(loss.names ?? [])) : EXPLANATIONS[kind];
  return `Refused: ${cite(call)} ${effect}. Nothing was run. ${advice}`;
}

/** Quotes what was typed and never what it expands to, so that a refusal reveals nothing new. */
export function cite({ source }: ProgramCall): string {
  return `\`${source.length > 200 ? `${source.slice(0, 200)}...` : source}\``;
}
