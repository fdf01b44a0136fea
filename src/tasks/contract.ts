/** Plain JSON: the journal records a task when it starts. */
export interface Task {
  /** Unique in its list, and the same after a tick, or after other tasks are added or removed, wherever the format allows. */
  id: string;
  title: string;
  done: boolean;
  dependsOn: string[];
  /** Listed, but not run, and not needed for completion. */
  optional?: boolean;
  /** Lower comes first. */
  priority?: number;
  /** All that the list says about the task, as Markdown for the model. */
  text: string;
  /** Commands that prove it: the list's own validation commands, then the task's. The policy has not judged them. */
  checks: string[];
  /** Root-relative files that must exist before it is done. */
  requiredFiles: string[];
  /** Marked as able to run beside its neighbours. */
  parallel?: boolean;
  commitMessage?: string;
  /** A last line for the message of each of its commits. */
  commitTrailer?: string;
  /** Why an earlier run gave up on it. */
  blocked?: string;
}

export interface TaskList {
  format: string;
  title?: string;
  /** In the order of the file. */
  tasks: Task[];
  /** What the list, and the files beside it, say beyond the tasks. Markdown for the model. */
  background: string;
  /** Absolute. The files that define the tasks. */
  files: string[];
  /** Absolute. A log beside the list, which the model reads and adds to. */
  logFile?: string;
  /** The format's custom for iterations on one task. */
  attempts?: number;
  warnings: string[];
}

/** The run that ticked a task, and its latest iteration then. An undo goes by these. */
export interface Ticker {
  run: string;
  iteration: number;
}

/** Where tasks come from. Each method reads the source afresh, and throws a UsageError that names the file and line. */
export interface TaskSource {
  read(): Promise<TaskList>;
  /** Changes the bytes of the tick and no others, or else our own record. Doing it twice is harmless. */
  tick(task: Task, facts: { iterations: number; by?: Ticker }): Promise<void>;
  block(task: Task, facts: { iterations: number; reason: string }): Promise<void>;
}
