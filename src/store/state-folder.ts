import { randomBytes } from "node:crypto";
import { readdirSync } from "node:fs";
import { mkdir, stat } from "node:fs/promises";
import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";
import { stateLayout } from "../journal/layout.js";
import { UsageError } from "../usage-error.js";
import { orUndefined, statsOf } from "../workspace/disk.js";
import { shieldStateFolder } from "./git-clean.js";

export const PROJECT_SETTINGS_FILES = ["agentloop.yaml", "agentloop.yml"];
export const MCP_FILE = ".mcp.json";

/** A cloned repository could bring links here, to make the runtime write elsewhere. */
export async function refuseLinkedState(root: string): Promise<void> {
  const { prompts, ...own } = stateLayout(root);
  await Promise.all(Object.values(own).map(refuseUnlessFolder));
}

export async function prepareStateFolder(root: string): Promise<void> {
  const { dir, ...inner } = stateLayout(root);
  await refuseLinkedState(root);
  try {
    // The sandbox can hide the worktrees only if their folder is there when it starts.
    await Promise.all(
      [inner.runs, inner.locks, inner.memory, inner.worktrees].map((folder) => mkdir(folder, { recursive: true })),
    );
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code !== "EACCES" && code !== "EROFS" && code !== "EPERM") throw error;
    throw new UsageError(`${dir} cannot be written (${code}). Run in a folder that you may change.`);
  }
  await shieldStateFolder(root);
}

export async function refuseUnlessFolder(path: string): Promise<void> {
  const stats = statsOf(path);
  if (stats && !stats.isDirectory()) {
    throw new UsageError(
      `${path} must be a plain folder, not a ${stats.isSymbolicLink() ? "link" : "file"}. Move it away.`,
    );
  }
}

/**
 * Ids sort by time: 20261224-031500-1a9f3c. The time is UTC. Where the clock has gone back, it is just after that of
 * the newest run in `root`, so that whatever sorts ids finds the runs in the order in which they began.
 */
export function newRunId(root: string): string {
  const now = new Date(Math.max(Date.now(), newestTime(root) + 1));
  const [date, time = ""] = now.toISOString().replace(/[-:]/g, "").split("T");
  const milliseconds = now.getUTCMilliseconds().toString(16).padStart(3, "0");
  return `${date}-${time.slice(0, 6)}-${milliseconds}${randomBytes(3).toString("hex").slice(1)}`;
}

function newestTime(root: string): number {
  return orUndefined(() => timeOfRunId(readdirSync(stateLayout(root).runs).sort().findLast(timeOfRunId) ?? "")) ?? 0;
}

/** Undefined for an id of another shape, or one that leaves no room for a later one. */
export function timeOfRunId(runId: string): number | undefined {
  const [, stamp = "", milliseconds = "0"] = /^([0-8]\d{7}-\d{6})-([0-9a-f]{3})?/.exec(runId) ?? [];
  const second = Date.parse(stamp.replace(/(....)(..)(..)-(..)(..)(..)/, "$1-$2-$3T$4:$5:$6Z"));
  return second + Number.parseInt(milliseconds, 16) || undefined;
}

export function isRunId(text: string): boolean {
  return /^[\w][\w-]{0,99}$/.test(text);
}

/** No copy, clone or archive can give a folder the same number and moment of birth. */
export async function sealOf(runDir: string): Promise<string> {
  const { ino, birthtimeNs } = await stat(runDir, { bigint: true });
  return `${ino}-${birthtimeNs}`;
}

export function homeFolder(env: Readonly<Record<string, string | undefined>>): string {
  return env.HOME || homedir();
}

export function userSettingsFolder(env: Readonly<Record<string, string | undefined>>): string {
  const { XDG_CONFIG_HOME: base } = env;
  return join(base && isAbsolute(base) ? base : join(homeFolder(env), ".config"), "agentloop");
}

export function userSettingsFiles(env: Readonly<Record<string, string | undefined>>): string[] {
  return ["config.yaml", "config.yml"].map((name) => join(userSettingsFolder(env), name));
}
