import type { EventEmitter } from "node:events";
import type { WorkspaceOptions } from "../contract.js";

/** What a sandbox is built around. */
export interface Setting {
  options: WorkspaceOptions;
  /** The path of bash. */
  shell: string;
  /** The environment of commands. */
  env: Record<string, string>;
  /** The runtime's own temporary folder, read-only to commands. */
  privateDir: string;
  /** Inside `privateDir`, and writable. */
  tempDir: string;
  mask(text: string): string;
}

/** The rule with the longest path wins; among equals, the last. Paths have their links resolved. */
export interface Rule {
  path: string;
  /** `overlay` can be written, but the writes are thrown away. `private` is replaced by a folder of the run's own. */
  access: "write" | "read" | "hidden" | "overlay" | "private";
  kind: "folder" | "file" | "missing";
  /** What commands see at this path, whatever the rules around it say. */
  standIn?: string;
}

/** A /tmp of the run's own. */
export interface PrivateTmp {
  /** The folder that commands see as /tmp. */
  standIn: string;
  /** The entries of the machine's /tmp that show through. */
  shown: string[];
}

export interface Inspection {
  notes: string[];
  needsRestart: boolean;
}

/** Covers what mounts cannot: paths that do not exist yet, links, and files replaced from outside. */
export interface Guard {
  /** While commands or jobs are running, a change cannot be taken to be the user's. */
  beforeCommand(isBusy: boolean): Promise<Inspection>;
  afterCommand(): Promise<string[]>;
}

/**
 * Starts a supervisor that first hands something out of the sandbox. `spawn` takes shell code to run before all else,
 * and more descriptors for it, which get the numbers from `firstDescriptor` up.
 */
export type Handover = <Child extends EventEmitter>(
  spawn: (prelude: string, descriptors: ("ipc" | number)[]) => Child,
  firstDescriptor: number,
) => Child;

/** A command line that ends in bash, to which arguments can be added. */
export interface Launch {
  file: string;
  args: string[];
  env: Record<string, string>;
  /** Read by the program from descriptors 3 and up. */
  inputs: Uint8Array[];
  /** A program, with its arguments, through which each command's shell is started. */
  beforeShell?: string[];
  guard?: Guard;
  handover?: Handover;
}

/** Looks at the disk afresh on each call. */
export type Launcher = () => Promise<Launch>;
