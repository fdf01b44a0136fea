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
    "Undo your own changes with edit_file, set changes aside with git stash, or change branch with git switch.",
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

export type RefusalKind = keyof typeof EXPLANATIONS;

export interface Refusal {
  kind: RefusalKind;
  call: ProgramCall;
  /** The resolved path, for refusals that are about one. */
  target?: string;
}

export function explain({ kind, call }: Refusal): string {
  const [effect, advice] = EXPLANATIONS[kind];
  return `Refused: ${cite(call)} ${effect}. Nothing was run. ${advice}`;
}

/** Quotes what was typed and never what it expands to, so that a refusal reveals nothing new. */
export function cite({ source }: ProgramCall): string {
  return `\`${source.length > 200 ? `${source.slice(0, 200)}...` : source}\``;
}
