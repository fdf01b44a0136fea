import { readFile, readlink } from "node:fs/promises";
import { hostname } from "node:os";
import { digest } from "../digest.js";
import { askProgram } from "../workspace/programs.js";

/** Enough to tell a live process from a dead one whose id was given out again. */
export interface ProcessIdentity {
  /** The machine or container within which `pid` has a meaning. */
  host: string;
  boot: string;
  pid: number;
  started: string;
}

export async function ownIdentity(): Promise<ProcessIdentity> {
  const [namespace, boot, started] = await Promise.all([
    readlink("/proc/self/ns/pid").catch(() => ""),
    readFile("/proc/sys/kernel/random/boot_id", "utf8").catch(() => ""),
    startOf(process.pid),
  ]);
  // Only Linux has containers to tell apart, and a laptop's name changes with its network.
  const host = process.platform === "linux" ? hostname() + namespace : "";
  return { host: digest(host, 8), boot: digest(boot, 8), pid: process.pid, started: started ?? "" };
}

/** Undefined when the process is out of sight, on another machine or in another container. */
export async function isAlive(other: ProcessIdentity, own: ProcessIdentity): Promise<boolean | undefined> {
  if (other.host !== own.host) return undefined;
  return other.boot === own.boot && (await startOf(other.pid)) === other.started;
}

/** Whether that process started this one, directly or not. */
export async function descendsFrom(ancestor: number): Promise<boolean> {
  for (let pid = process.ppid; pid > 0; pid = await parentOf(pid)) if (pid === ancestor) return true;
  return false;
}

async function parentOf(pid: number): Promise<number> {
  return Number(process.platform === "linux" ? (await statusFields(pid))[1] : await askPs("ppid", pid));
}

async function startOf(pid: number): Promise<string | undefined> {
  if (process.platform === "linux") {
    const [state, ...fields] = await statusFields(pid);
    return state === undefined || state === "Z" ? undefined : fields[18];
  }
  const stdout = await askPs("lstart", pid);
  return stdout ? digest(stdout.trimEnd(), 8) : undefined;
}

async function askPs(field: string, pid: number): Promise<string> {
  return (await askProgram("/bin/ps", ["-o", `${field}=`, "-p", String(pid)], { granted: { LC_ALL: "C", TZ: "UTC" } }))
    .stdout;
}

/** The fields of /proc/PID/stat from the state on. The name before them may hold spaces and brackets. */
export async function statusFields(pid: number): Promise<string[]> {
  const text = await readFile(`/proc/${pid}/stat`, "utf8").catch(() => undefined);
  return text?.slice(text.lastIndexOf(")") + 2).split(" ") ?? [];
}
