import { spawn } from "node:child_process";
import { Timeout } from "../../../tools/awake-time.js";
import type { Environment } from "../../../tools/workspace/contract.js";
import { createMasker } from "../../../tools/workspace/secrets/mask.js";
import { secretsOf } from "../../../tools/workspace/secrets/variables.js";

/** One working tree of the user's own repository. Paths are absolute. */
export interface Project {
  top: string;
  /** From the top to the folder that was opened: empty, or ending with a slash. */
  prefix: string;
  gitDir: string;
  /** Shared by all worktrees. */
  commonDir: string;
  program: string;
  env: Environment;
}

export interface ProjectCall {
  /** `key=value` settings for this call. */
  config?: readonly string[];
  env?: Environment;
  input?: string | Buffer;
  /** "latin1" gives one character for each byte of the output. */
  encoding?: "latin1";
  signal?: AbortSignal;
  timeoutMs?: number;
}

export interface GitOutput {
  status: number | null;
  stdout: string;
  /** Holds no secret. */
  stderr: string;
}

/** Its message is for the user, and holds no secret. */
export class GitError extends Error {
  override readonly name = "GitError";
  constructor(
    message: string,
    readonly kind: "rejected" | "hook" | "timeout" | "failed" = "failed",
  ) {
    super(message);
  }
}

/** These calls run outside the sandbox, so they start nothing that a file in the working tree could choose. */
const NO_HOOKS = "core.hooksPath=/dev/null";
const HARDENED = [
  "core.fsmonitor=",
  "submodule.recurse=false",
  "gc.auto=0",
  "maintenance.auto=false",
  "protocol.ext.allow=never",
  "log.showSignature=false",
];

const NO_PROMPTS = { GIT_TERMINAL_PROMPT: "0", GCM_INTERACTIVE: "never", SSH_ASKPASS_REQUIRE: "never" };

/** What would point git at another repository, or make it print credentials. */
const DROPPED =
  /^GIT_(?:DIR|WORK_TREE|COMMON_DIR|INDEX_FILE|PREFIX|NAMESPACE|(?:ALTERNATE_)?OBJECT_DIRECTOR\w+|\w+_PATHSPECS|TRACE\w*|CURL_VERBOSE)$|^GPG_TTY$/;

export function projectEnvironment(env: Environment, searchPath: string): Environment {
  const kept = Object.entries(env).filter(([name]) => !DROPPED.test(name));
  return { ...Object.fromEntries(kept), ...NO_PROMPTS, PATH: searchPath, LC_ALL: "C", GIT_OPTIONAL_LOCKS: "0" };
}

/** Runs git with the user's settings and credentials, but no hooks. A command that reads files needs `withoutFilters` too. */
export function tryGit(project: Project, args: readonly string[], call: ProjectCall = {}): Promise<GitOutput> {
  return spawnGit(project, args, { ...call, config: [NO_HOOKS, ...(call.config ?? [])] });
}

/** The output without its last line end. Throws a GitError when git fails. */
export async function git(project: Project, args: readonly string[], call?: ProjectCall): Promise<string> {
  const { status, stdout, stderr } = await tryGit(project, args, call);
  if (status !== 0) throw new GitError(`git ${args[0]} failed in ${project.top}: ${stderr || `exit code ${status}`}`);
  return stdout.replace(/\n$/, "");
}

/** The output, or undefined when git says no. */
export async function askGit(project: Project, args: readonly string[]): Promise<string | undefined> {
  const { status, stdout } = await tryGit(project, args);
  return status === 0 ? stdout.replace(/\n$/, "") : undefined;
}

/** Where the user's git would look for this hook. */
export async function hookPath(project: Project, name: string): Promise<string> {
  const args = ["rev-parse", "--path-format=absolute", "--git-path", `hooks/${name}`];
  return (await spawnGit(project, args, {})).stdout.replace(/\n$/, "");
}

/** The settings whose keys match, weakest first. */
export async function readSettings(project: Project, keys: string): Promise<[key: string, value: string][]> {
  const listing = (await askGit(project, ["config", "-z", "--get-regexp", keys])) ?? "";
  return [...listing.matchAll(/([^\n\0]+)\n?([^\0]*)\0/g)].map(([, key = "", value = ""]) => [key, value]);
}

/** Settings that turn off every content filter, since a filter may run a script of the project's. */
export async function withoutFilters(project: Project): Promise<string[]> {
  const keys = (await readSettings(project, "^filter\\.")).map(([key]) => key.replace(/[^.]+$/, ""));
  return [...new Set(keys)].flatMap((name) =>
    ["clean=", "smudge=", "process=", "required=false"].map((end) => name + end),
  );
}

export function withoutLogin(text: string): string {
  return text.replace(/(?<=\bhttps?:\/\/)[^\s/]*@|(?<=:\/\/[^\s/:@]*):[^\s/]*(?=@)/gi, "");
}

function withoutSecrets(text: string, env: Environment): string {
  const secrets = Object.entries(env).flatMap(([name, value]) => secretsOf(name, value ?? ""));
  return text && createMasker(secrets).mask(withoutLogin(text));
}

function spawnGit(project: Project, args: readonly string[], call: ProjectCall): Promise<GitOutput> {
  const { signal, timeoutMs = 10 * 60_000 } = call;
  const settings = [...HARDENED, ...(call.config ?? [])].flatMap((setting) => ["-c", setting]);
  const env = { ...project.env, GIT_DIR: project.gitDir, GIT_WORK_TREE: project.top, ...call.env };
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    // A session of its own has no terminal for ssh or gpg to ask on, and can be ended as a whole.
    const child = spawn(project.program, ["--no-pager", ...settings, ...args], {
      cwd: project.top,
      env,
      detached: true,
    });
    const [stdout, stderr]: [Buffer[], Buffer[]] = [[], []];
    let failure: unknown;
    const end = (reason: unknown): void => {
      failure ??= reason;
      // SIGTERM lets git remove its lock files.
      try {
        if (child.pid) process.kill(-child.pid, "SIGTERM");
      } catch {}
      child.stdout.destroy();
      child.stderr.destroy();
    };
    const late = new GitError(`git ${args[0]} did not finish within ${timeoutMs / 1000} seconds.`, "timeout");
    const timeout = new Timeout(timeoutMs, () => end(late));
    const onAbort = (): void => end(signal?.reason);
    signal?.addEventListener("abort", onAbort);
    child.stdout.on("data", (chunk: Buffer) => stdout.push(chunk));
    child.stderr.on("data", (chunk: Buffer) => stderr.push(chunk));
    child.stdin.on("error", () => {}).end(call.input);
    child.on("error", (error) => {
      failure ??= new GitError(`git could not be started in ${project.top}: ${error.message}`);
    });
    child.on("close", (status) => {
      timeout.clear();
      signal?.removeEventListener("abort", onAbort);
      if (failure) return reject(failure);
      const said = withoutSecrets(Buffer.concat(stderr).toString().trim(), env);
      resolve({ status, stdout: Buffer.concat(stdout).toString(call.encoding), stderr: said });
    });
  });
}
