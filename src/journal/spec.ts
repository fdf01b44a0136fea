import type { Workflow } from "../workflow/plain-loop.js";

/** US dollars for a million tokens. A missing cache rate is the input rate. */
export interface Price {
  input: number;
  output: number;
  cacheRead?: number;
  cacheWrite?: number;
}

/** A run's options with defaults filled in and durations in milliseconds. Never holds a key. */
export interface Settings {
  /** Absent when the caller brought a Provider of their own. */
  provider?: string;
  model?: string;
  baseUrl?: string;
  fallback?: string;
  escalate?: string;
  reasoning?: "off" | "low" | "medium" | "high";
  toolProtocol: "auto" | "native" | "text";
  contextWindow?: number;
  prices: Record<string, Price>;
  idleTimeout: number;
  retryFor: number;

  memoryFile: string;
  continue: boolean;

  protect: string[];
  allowTestChanges: boolean;
  checkTimeout: number;

  maxIterations: number;
  maxSteps: number;
  maxCost?: number;
  maxTokens?: number;
  maxTime?: number;
  maxCallsPerHour?: number;
  iterationTimeout?: number;
  delay: number;

  maxUnchanged: number;
  maxSameFailures: number;
  maxFlips: number;
  maxRepeats: number;

  sandbox: "auto" | "required" | "off";
  network: "on" | "off";
  allowedTools?: string[];
  disallowedTools: string[];
  passEnv: string[];
  writablePaths: string[];
  hiddenPaths: string[];
}

export interface RunSpec {
  workflow: Workflow;
  settings: Settings;
  /** The id of the provider that the run starts on. */
  providerId: string;
  /** Why the sandbox is not in force, when it is not. */
  sandbox: { active: boolean; reason?: string };
  /** Identifies the run's folder on this disk. A journal that was copied or cloned here does not match it. */
  seal: string;
}
