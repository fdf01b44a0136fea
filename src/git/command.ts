import type { Environment } from "../workspace/contract.js";
import { startProgram } from "../workspace/programs.js";
import { createMasker } from "../workspace/secrets/mask.js";
import { secretsOf } from "../workspace/secrets/variables.js";
import { type Purpose, vetHelpers } from "./helpers.js";
import { relativeRemotes } from "./relative-remotes.js";
import { ALWAYS_OFF, currentSettings, driversOff, isPartialClone, LIST_SETTINGS, type Setting } from "./settings.js";

/** One working tree of the user's own repository. Paths are absolute. */
export interface Project {
  top: string;
  /** From the top to the folder that was opened: empty, or ending with a slash. */
  prefix: string;
  gitDir: string;
  /** Shared by all worktrees. */
  commonDir: string;
  program: string;
  /** The user's, secrets included. A call gets only the logins that it needs. */
  env: Environment;
  /** The folders that a run can write. */
  untrusted: string[];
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
    readonly kind: "rejected" | "refused" | "hook" | "timeout" | "failed" = "failed",
  ) {
    super(message);
  }
}

const NO_HOOKS = "core.hooksPath=/dev/null";
/** These read no file's content, so no setting can make them start a program. */
const INERT = new Set(["config", "init", "merge-base", "rev-parse", "stripspace", "symbolic-ref", "update-ref", "var"]);
const TRANSFERS = new Set(["fetch", "push", "ls-remote"]);

/** Git looks into a nested repository under that one's own settings, and only a flag outranks .gitmodules. */
const NOT_NESTED = "--ignore-submodules=dirty";
const PLAIN_DIFF = ["--no-ext-diff", "--no-textconv"];
const FLAGS = new Map([
  ["status", [NOT_NESTED]],
  ...["diff", "diff-files", "diff-index"].map((name): [string, string[]] => [name, [NOT_NESTED, ...PLAIN_DIFF]]),
  ...["diff-tree", "log", "show"].map((name): [string, string[]] => [name, PLAIN_DIFF]),
]);

const NO_PROMPTS = {
  GIT_TERMINAL_PROMPT: "0",
  GCM_INTERACTIVE: "never",
  SSH_ASKPASS_REQUIRE: "never",
  GIT_EDITOR: ":",
  GIT_SEQUENCE_EDITOR: ":",
};

/** What would point git at another repository or program, or make it print credentials. */
const DROPPED =
  /^GIT_(?:DIR|CONFIG|EXTERNAL_DIFF|TEST_\w+|WORK_TREE|COMMON_DIR|INDEX_FILE|PREFIX|NAMESPACE|(?:ALTERNATE_)?OBJECT_DIRECTOR\w+|\w+_PATHSPECS|TRACE\w*|CURL_VERBOSE)$|^GPG_TTY$/;

export function projectEnvironment(env: Environment, searchPath: string): Environment {
  const kept = Object.entries(env).filter(([name]) => !DROPPED.test(name));
  return { ...Object.fromEntries(kept), ...NO_PROMPTS, PATH: searchPath, LC_ALL: "C", GIT_OPTIONAL_LOCKS: "0" };
}

/**
 * Runs git outside the sandbox, with the user's settings but none of the programs that they name: no hook, filter or
 * driver. Only to reach a remote or to sign does it run the user's helpers, and give them their logins.
 */
export async function tryGit(project: Project, args: readonly string[], call: ProjectCall = {}): Promise<GitOutput> {
  const [command = "", ...rest] = args;
  const settings = INERT.has(command) ? [] : await settingsOf(project);
  const rewrites = [...(TRANSFERS.has(command) ? relativeRemotes(project, settings) : [])];
  const off = [...driversOff(settings), ...rewrites.map(([base, path]) => [`url.${base}.insteadOf`, path] as const)];
  const unnamed = off.find(([key]) => key.includes("\ufffd"));
  if (unnamed) throw new GitError(`The name of the git setting ${unnamed[0]} is not UTF-8. Rename it.`);
  // Unlike -c, this takes a name with "=" in it.
  const options = off.map(([key], index) => `--config-env=${key}=AGENTLOOP_GIT_${index}`);
  const values = Object.fromEntries(off.map(([, value], index) => [`AGENTLOOP_GIT_${index}`, value]));
  const env = { ...(await helperVariables(project, settings, args)), ...values, ...call.env };
  const config = [NO_HOOKS, ...(call.config ?? [])];
  return spawnGit(project, [command, ...(FLAGS.get(command) ?? []), ...rest], { ...call, config, env }, options);
}

async function helperVariables(
  project: Project,
  settings: readonly Setting[],
  [command = "", ...rest]: readonly string[],
): Promise<Environment> {
  const offline = { GIT_ALLOW_PROTOCOL: "" };
  const signsPush = command === "push" && settings.some(({ key }) => key === "push.gpgsign");
  const purposes: Purpose[] = [
    ...(TRANSFERS.has(command) ? (["transfer"] as const) : []),
    ...(signsPush || (command === "commit-tree" && rest.includes("-S")) ? (["signing"] as const) : []),
  ];
  if (purposes.length === 0) {
    if (!isPartialClone(settings)) return offline;
    // There any command may fetch the objects that it lacks.
    const { logins, refusal } = await vetHelpers(project, settings, ["transfer"]);
    return refusal ? offline : logins;
  }
  const { logins, refusal } = await vetHelpers(project, settings, purposes);
  if (refusal) throw new GitError(withoutSecrets(refusal, project.env), "refused");
  return TRANSFERS.has(command) ? logins : { ...logins, ...offline };
}

export function settingsOf(project: Project): Promise<Setting[]> {
  return currentSettings(project, async () => {
    // With every variable, so that no setting is missed which a call with logins would see.
    const numbered = Object.entries(project.env).filter(([name]) => name.startsWith("GIT_CONFIG_"));
    const { status, stdout, stderr } = await spawnGit(project, LIST_SETTINGS, { env: Object.fromEntries(numbered) });
    if (status !== 0) throw new GitError(`git cannot read its settings in ${project.top}: ${stderr}`);
    return stdout;
  });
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

const answers = new WeakMap<Setting[], Map<string, unknown>>();

/** For what follows from the settings alone. It is worked out again once one of their files has changed. */
export async function whileSettingsHold<T>(project: Project, question: string, ask: () => Promise<T>): Promise<T> {
  const settings = await settingsOf(project);
  const known = answers.get(settings) ?? new Map<string, unknown>();
  answers.set(settings, known);
  if (!known.has(question)) known.set(question, await ask());
  return known.get(question) as T;
}

/** Where the user's git would look for this hook. */
export async function hookPath(project: Project, name: string): Promise<string> {
  const args = ["rev-parse", "--path-format=absolute", "--git-path", "hooks"];
  const { stdout } = await whileSettingsHold(project, "hooks", () => spawnGit(project, args, {}));
  return `${stdout.replace(/\n$/, "")}/${name}`;
}

/** The settings whose keys match, weakest first. */
export async function readSettings(project: Project, keys: RegExp): Promise<[key: string, value: string][]> {
  return (await settingsOf(project)).flatMap(({ key, value }) => (keys.test(key) ? [[key, value]] : []));
}

export function withoutLogin(text: string): string {
  return text.replace(/(?<=\bhttps?:\/\/)[^\s/]*@|(?<=:\/\/[^\s/:@]*):[^\s/]*(?=@)/gi, "");
}

function withoutSecrets(text: string, env: Environment): string {
  const secrets = (): string[] => Object.entries(env).flatMap(([name, value]) => secretsOf(name, value ?? ""));
  return text && createMasker(secrets()).mask(withoutLogin(text));
}

async function spawnGit(
  project: Project,
  args: readonly string[],
  call: ProjectCall,
  options: readonly string[] = [],
): Promise<GitOutput> {
  const { input, signal, timeoutMs = 10 * 60_000 } = call;
  const settings = [...ALWAYS_OFF, ...(call.config ?? [])].flatMap((setting) => ["-c", setting]);
  const { top: cwd, env, untrusted } = project;
  const granted = { GIT_DIR: project.gitDir, GIT_WORK_TREE: cwd, ...call.env };
  // SIGTERM lets git remove its lock files.
  const how = { cwd, env, granted, untrusted, input, signal, timeoutMs, killSignal: "SIGTERM" } as const;
  const { ended } = await startProgram(project.program, ["--no-pager", ...options, ...settings, ...args], how).catch(
    (error: Error) => {
      signal?.throwIfAborted();
      throw new GitError(`git could not be started in ${cwd}: ${error.message}`);
    },
  );
  const { exitCode: status, stdout, stderr, timedOut } = await ended;
  if (timedOut) throw new GitError(`git ${args[0]} did not finish within ${timeoutMs / 1000} seconds.`, "timeout");
  signal?.throwIfAborted();
  return { status, stdout: stdout.toString(call.encoding), stderr: withoutSecrets(String(stderr).trim(), env) };
}
