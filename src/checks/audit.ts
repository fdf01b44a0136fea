import type { RunWorkspace } from "../../tools/workspace/contract.js";
import type { Checkpoints } from "../git/contract.js";
import type { CheckResult } from "./contract.js";

export interface ChangesInput {
  workspace: RunWorkspace;
  checkpoints: Checkpoints;
  startCommit: string;
  finalCommit: string;
  baseline: readonly CheckResult[];
}

export interface AuditInput extends ChangesInput {
  latest: readonly CheckResult[];
  allowTestChanges: boolean;
  signal: AbortSignal;
  timeoutMs: number;
}

export interface Audit {
  changedTests: string[];
  objection?: { kind: "originals_fail" | "fewer_tests" | "more_skipped"; detail: string };
  reruns: CheckResult[];
}

export async function changedTestFiles(input: ChangesInput): Promise<string[]> {
  const changes = await input.checkpoints.changes(input.startCommit, input.finalCommit);
  return changes.filter(({ path, status }) => status !== "added" && /test/.test(path)).map(({ path }) => path);
}

export async function auditTests(input: AuditInput): Promise<Audit> {
  return { changedTests: await changedTestFiles(input), reruns: [] };
}
