export interface Checkpoint {
  commit: string;
  /** Equal for two checkpoints exactly when their files are equal. */
  tree: string;
  /** What the checkpoint should hold but does not. Files that are merely ignored are not listed. */
  skipped: SkippedPath[];
}

/** A checkpoint that was made from others. */
export type Derived = Omit<Checkpoint, "skipped">;

/** The change that leads `from` one checkpoint `to` another, and the one that it goes `onto`. */
export type Merge = Record<"onto" | "from" | "to", string>;

export interface Merged extends Derived {
  /** The files in which both sides changed the same lines. Those lines are as in `to`. */
  overlaps: string[];
}

export interface SkippedPath {
  /** A folder's path ends with a slash. */
  path: string;
  /** `large`: past the limit for one file. `overflow`: new files that would take the checkpoint past its total limits. */
  reason: "large" | "unreadable" | "overflow";
}

/** A file as git computes it. */
export interface TreeEntry {
  mode: number;
  id: string;
}

export interface FileChange {
  /** Relative to the workspace, with forward slashes. */
  path: string;
  status: "added" | "modified" | "deleted";
}

export interface CheckpointOptions {
  /** The workspace: absolute, with links resolved. */
  root: string;
  /** Where the checkpoints of all runs in this workspace are kept. Created on use. */
  storeDir: string;
  runId: string;
  env: Readonly<Record<string, string | undefined>>;
  /** Root-relative files and folders of the runtime's own, which no checkpoint holds. */
  exclude: readonly string[];
  /** Globs, read like the lines of a .gitignore, of files to hold even when git ignores them. */
  include: readonly string[];
}

/** One run's snapshots of the workspace. Every `commit` is one that `save` returned, in this process or an earlier one. */
export interface Checkpoints {
  /** Returns the previous checkpoint when nothing changed. A run's first save in a huge folder fails with code `ETOOBIG`. */
  save(label: string): Promise<Checkpoint>;
  /** Like `save`, but in a small workspace it starts no process unless a file was touched. */
  saveIfChanged(label: string): Promise<Checkpoint>;
  /** A file that one side ignored is no change; one that it skipped as large or unreadable counts as modified. */
  changes(fromCommit: string, toCommit: string): Promise<FileChange[]>;
  /** What this checkpoint saw and ignored, and is no longer there, caches aside. Folders end with a slash. */
  vanished(commit: string): Promise<string[]>;
  /** What this checkpoint should hold but does not. */
  skipped(commit: string): Promise<SkippedPath[]>;
  /** A unified diff that `git apply` accepts in the workspace. */
  diff(fromCommit: string, toCommit: string): Promise<Buffer>;
  /** The files of the latest save in this process, and what it ignored. It starts no process. */
  lastSeen(): { files: readonly string[]; ignored: readonly string[] };
  list(commit: string): Promise<string[]>;
  /** Those of these files that the checkpoint holds. */
  entries(commit: string, paths: readonly string[]): Promise<Map<string, TreeEntry>>;
  /** Undefined when the checkpoint has no such file. */
  read(commit: string, path: string): Promise<Buffer | undefined>;
  /**
   * Makes these paths as they were: bytes, mode, or absence. Writes below `into` when given, else in the workspace.
   * A path that the checkpoint ignored or skipped is left as it is, since it may have existed then.
   */
  restore(commit: string, paths: readonly string[], into?: string): Promise<void>;
  /** A new checkpoint: `baseCommit` with these paths as in `sourceCommit`. The workspace is not touched. */
  combine(baseCommit: string, sourceCommit: string, paths: readonly string[]): Promise<Derived>;
  /** The same for a merge of these paths, line by line. */
  merge(merge: Merge, paths: readonly string[]): Promise<Merged>;
  /** The same for files that are given. Undefined removes one. */
  withFiles(baseCommit: string, files: ReadonlyMap<string, Buffer | undefined>): Promise<Derived>;
  /** Forgets this run's checkpoints. */
  drop(): Promise<void>;
}
