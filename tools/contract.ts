export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

export interface Image {
  mediaType: "image/png" | "image/jpeg";
  /** Base64. */
  data: string;
}

export interface ToolResult {
  text: string;
  /** Shown after the text, to a model that can see. */
  images?: Image[];
  isError?: boolean;
}

export interface ToolContext {
  workspace: Workspace;
  signal: AbortSignal;
}

export interface Tool {
  name: string;
  description: string;
  /** A JSON Schema of type "object". */
  parameters: Json;
  /** Read-only calls of one turn run together; the others run in order. */
  readOnly?: boolean;
  /** A thrown error reaches the model as a failed result. */
  call(input: Json, context: ToolContext): Promise<ToolResult>;
}

export interface ExecOptions {
  signal?: AbortSignal;
  timeoutMs?: number;
  /** The workspace's root unless given. */
  cwd?: string;
  /** Sees all output as it arrives, uncapped and unmasked. */
  onOutput?(chunk: string): void;
}

export interface ExecResult {
  /** Null when a timeout or a signal ended the command. */
  exitCode: number | null;
  timedOut: boolean;
  /** Standard output and error together, with secrets masked. Long output keeps its start and its end. */
  output: string;
}

/** The confined route to the project's files and to child processes. Paths are relative to `root`. */
export interface Workspace {
  readonly root: string;
  readFile(path: string): Promise<string>;
  /** Atomic. Creates missing folders and keeps the file's mode. */
  writeFile(path: string, content: string): Promise<void>;
  /** Runs a shell command in the sandbox. The command policy is for the model's commands and does not apply. */
  exec(command: string, options?: ExecOptions): Promise<ExecResult>;
}
