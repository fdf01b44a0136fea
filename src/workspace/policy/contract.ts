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
  writablePaths: readonly string[];
  memoryFile: string;
  sandboxed: boolean;
  /** Undefined when the user gave no list. */
  allowed: ToolRule[] | undefined;
  disallowed: ToolRule[];
}

export interface Policy {
  /** False when every call of this tool would be refused, so the model need not hear of it. */
  offers(toolName: string): boolean;
  /** The refusal for the model, or undefined when the call may go ahead. */
  judge(call: { name: string; input: Json }): Promise<string | undefined>;
}
