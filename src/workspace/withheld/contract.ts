import type { Files } from "../../../tools/workspace.js";
import type { WorkspaceOptions } from "../contract.js";
import type { PrivateTmp } from "../sandbox/contract.js";

/** Something that commands do not get, and that one which failed may have needed. */
export interface Withheld {
  /** A clause, such as "~/.aws is hidden". The same for every command that misses it. */
  what: string;
  /** The flags and the setting that open it. */
  opening: string;
}

export interface Failure {
  command: string;
  /** Masked. */
  output: string;
  /** A check runs the project's code. A "maybe" exited with 0, but a part of its line may have failed. */
  kind: "check" | "command" | "maybe";
}

export interface Surroundings {
  options: WorkspaceOptions;
  /** What commands get of the user's environment. */
  env: Readonly<Record<string, string>>;
  isSandboxed: boolean;
  search: Files["search"];
  takeRefusedHosts(): string[];
  privateTmp?(): Promise<PrivateTmp | undefined>;
}
