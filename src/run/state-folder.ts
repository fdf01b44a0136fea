import { randomBytes } from "node:crypto";
import { lstat, mkdir, stat } from "node:fs/promises";
import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";
import { stateLayout } from "../journal/layout.js";
import { UsageError } from "../usage-error.js";
import { shieldStateFolder } from "./git-clean.js";

export const PROJECT_SETTINGS_FILES = ["agentloop.yaml", "agentloop.yml"];
export const MCP_FILE = ".mcp.json";

export async function prepareStateFolder(root: string): Promise<void> {
  const { dir, prompts, ...inner } = stateLayout(root);
  // A cloned repository could bring links here, to make the runtime write elsewhere.
  await Promise.all([dir, ...Object.values(inner)].map(refuseUnlessFolder));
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
  const stats = await lstat(path).catch(() => undefined);
  if (stats && !stats.isDirectory()) {
    throw new UsageError(
      `${path} must be a plain folder, not a ${stats.isSymbolicLink() ? "link" : "file"}. Move it away.`,
    );
  }
}

/** Ids sort by time: 20261224-031500-1a9f3c. The time is UTC. */
export function newRunId(now = new Date()): string {
  const [date, time = ""] = now.toISOString().replace(/[-:]/g, "").split("T");
  const milliseconds = now.getUTCMilliseconds().toString(16).padStart(3, "0");
  return `${date}-${time.slice(0, 6)}-${milliseconds}${randomBytes(3).toString("hex").slice(1)}`;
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
