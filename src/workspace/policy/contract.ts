import type { FileUse } from "../../../tools/calls/index.js";
import type { Json } from "../../../tools/contract.js";
import type { Environment } from "../contract.js";

export interface ToolRule {
  /** As the user wrote it. */
  text: string;
  /** The part before the brackets. */
  name: string;
  /** Inside the brackets: a command pattern or a path glob. Absent when the rule covers every use of the tool. */
  pattern?: string;
}

export interface PolicyOptions {
  /** Absolute, with links resolved. */
  root: string;
  env: Environment;
  tempDir: string;
  /** What the file tools take a path to mean, where that is more than relative to the root. */
  resolvePath?(path: string): Promise<string>;
  writablePaths: readonly string[];
  /** What stays closed inside a writable path. */
  closedPaths?: readonly string[];
  memoryFile: string;
  sandboxed: boolean;
  /** Undefined when the user gave no list. */
  allowed: ToolRule[] | undefined;
  disallowed: ToolRule[];
  /** What of the user's this would throw away. Without it, every discard is refused. */
  usersLoss?(discard: Discard): Promise<Loss | undefined>;
}

/** What a git command would throw away. `cwd` is where it runs, with links resolved. */
export type Discard = Restore | Clean | Drop | Remove;

export interface Restore {
  action: "restore";
  cwd: string;
  /** The revision that the files come from. Absent for the index. */
  source?: string;
  /** Pathspecs. */
  paths: readonly string[];
  /** It takes every file, and moves HEAD or the branch to `source`. */
  moves?: "head" | "branch";
  /** Files that `source` lacks are left as they are. */
  keepsOthers?: true;
  /** The first path may be a revision. */
  ambiguous?: { isForced: boolean };
  /** The line changes the index or HEAD first, so any such file in `paths` may be reached. */
  unsettled?: "tracked" | "untracked";
}

export interface Clean {
  action: "clean";
  cwd: string;
  paths: readonly string[];
  flags: readonly string[];
  /** The line restores files first, perhaps a .gitignore. */
  afterRestore?: boolean;
}

/** Any of the stashes with these numbers. */
export interface Drop {
  action: "drop";
  cwd: string;
  from: number;
  to: number;
  /** It is popped, and its files are then thrown away. */
  isPopped?: true;
}

/** A worktree, as it was typed and as a path. */
export interface Remove {
  action: "remove";
  cwd: string;
  name: string;
  path: string;
}

export interface Loss {
  kind: "files" | "stashed" | "stash" | "worktree" | "commits" | "state" | "order" | "unknown";
  /** Files, relative to the workspace, or stashes. */
  names?: string[];
}

export interface Policy {
  /** False when every call of this tool would be refused, so the model need not hear of it. Rules for `standsFor` bind it too. */
  offers(toolName: string, standsFor?: string): boolean;
  /** The refusal for the model, or undefined when the call may go ahead. */
  judge(call: { name: string; input: Json; files?: readonly FileUse[] }): Promise<string | undefined>;
}
