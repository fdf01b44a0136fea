// The programs that git must run outside the sandbox, to reach a remote or to sign. They are the user's own, or refused.
import { stat } from "node:fs/promises";
import { delimiter, join, resolve } from "node:path";
import { KEY_VARIABLES } from "../../providers/services.js";
import { GIVEN_KEY } from "../../providers/setup.js";
import type { Environment } from "../workspace/contract.js";
import { leadsInto } from "../workspace/project-code.js";
import { isDistinctive, isSecretName } from "../workspace/secrets/variables.js";
import type { Project } from "./command.js";
import { readIfPlain } from "./files.js";
import type { Setting } from "./settings.js";

export type Purpose = "transfer" | "signing";

const HELPERS = {
  transfer: {
    keys: /^(?:credential\.(?:.*\.)?helper|core\.(?:sshcommand|askpass|gitproxy)|remote\..*\.(?:uploadpack|receivepack|vcs))$/s,
    variables: ["GIT_SSH_COMMAND", "GIT_SSH", "GIT_ASKPASS", "SSH_ASKPASS", "GIT_PROXY_COMMAND"],
    programs: ["ssh"],
    logins:
      /^(?:GIT|GH|GITHUB|GITLAB|GITEA|FORGEJO|BITBUCKET|GCM|SSH|AZURE_DEVOPS|VSCODE_GIT)_|^(?:CI_JOB_TOKEN|SYSTEM_ACCESSTOKEN)$/,
  },
  signing: {
    keys: /^gpg\..*(?:program|command)$/s,
    variables: [],
    programs: ["gpg", "ssh-keygen"],
    logins: /^(?:SSH|GPG|SIGSTORE|GITSIGN|ACTIONS_ID_TOKEN)_/,
  },
} satisfies Record<Purpose, { keys: RegExp; variables: string[]; programs: string[]; logins: RegExp }>;

/** These take what to run from the folder that they start in. */
const TASK_RUNNER =
  /(?:^|[\s;&|(/!])(?:npm|npx|pnpm|yarn|bunx?|make|just|rake|(?:uv|poetry|cargo|go) run|python[\d.]* -m|cd(?=\s+["']?[\w.]))\s/;
/** The word after one of these is a file that is only read, such as a key. */
const BEFORE_DATA = /^(?:-i|--file|--passphrase-file|cat|IdentityFile|CertificateFile|UserKnownHostsFile)$/;
/** Copilot takes these for its key, but they are GitHub's own. */
const GITHUB_TOKENS = ["GH_TOKEN", "GITHUB_TOKEN"];
const MOST_SCRIPT_BYTES = 64 * 1024;

interface Helper {
  /** For the user. */
  name: string;
  command: string;
  /** The included file that sets it. */
  setIn?: string;
}

/** The secret variables that the helpers may have, or why they may not run. */
export async function vetHelpers(
  project: Project,
  settings: readonly Setting[],
  purposes: readonly Purpose[],
): Promise<{ logins: Environment; refusal?: string }> {
  const { env, untrusted } = project;
  let text = "";
  for (const { name, command, setIn } of purposes.flatMap((purpose) => helpersOf(project, settings, purpose))) {
    const refuse = (what: string) => ({ logins: {}, refusal: `${name} ${what} out of the repository.` });
    if (setIn && leadsInto(setIn, untrusted))
      return refuse(`is in ${setIn}, which a run can change. Move that setting`);
    if (TASK_RUNNER.test(command)) return refuse("runs the project's code, which a run can change. Move that code");
    text += `${command}\n`;
    for (const path of await filesNamedIn(command, project)) {
      if (leadsInto(path, untrusted)) return refuse(`runs ${path}, which a run can change. Move that file`);
      const script = await readIfPlain(path, MOST_SCRIPT_BYTES);
      if (!script.includes("\0")) text += script;
    }
  }
  // `aws codecommit credential-helper` stands for AWS_SECRET_ACCESS_KEY, and `op read` for OP_SESSION.
  const words = new Set(text.split(/\W+/));
  if (settings.some(({ key, value }) => key.endsWith(".url") && value.startsWith("codecommit:"))) words.add("aws");
  const isLogin = (name: string): boolean =>
    purposes.some((purpose) => HELPERS[purpose].logins.test(name) && mayBeSecret(name)) ||
    (isSecretName(name) && (words.has(name) || words.has(name.replace(/_.*/, "").toLowerCase())));
  return { logins: loginsIn(env, isLogin) };
}

/** Git's other variables hold no secret, and some of them name code. */
function mayBeSecret(name: string): boolean {
  return isSecretName(name) || /^GIT_(?:CONFIG_(?:KEY|VALUE)_\d+|CONFIG_PARAMETERS|SSH_COMMAND)$/.test(name);
}

/** The variables that `isLogin` picks, but never one that holds a model provider's key. */
export function loginsIn(env: Environment, isLogin: (name: string) => boolean): Environment {
  const ofProviders = [...KEY_VARIABLES, GIVEN_KEY].filter((name) => !GITHUB_TOKENS.includes(name));
  const keys = ofProviders.map((name) => env[name]?.trim() ?? "").filter(isDistinctive);
  const holdsKey = (name: string, value: string): boolean =>
    !GITHUB_TOKENS.includes(name) && (ofProviders.includes(name) || keys.some((key) => value.includes(key)));
  return Object.fromEntries(
    Object.entries(env).filter(([name, value]) => isLogin(name) && !holdsKey(name, value ?? "")),
  );
}

function helpersOf({ commonDir, env, gitDir }: Project, settings: readonly Setting[], purpose: Purpose): Helper[] {
  const { keys, variables, programs } = HELPERS[purpose];
  const ownFiles = [join(commonDir, "config"), join(gitDir, "config.worktree")];
  const configured = settings.filter(({ key, value }) => keys.test(key) && value);
  return [
    ...configured.map(({ key, value, file = "", isLocal }) => ({
      name: `The git setting ${key}`,
      command: key.endsWith(".helper") ? value.replace(/^(?![!/])/, "git-credential-") : value,
      setIn: isLocal && !ownFiles.includes(file) ? file : undefined,
    })),
    ...variables.map((name) => ({ name: `The variable ${name}`, command: env[name] ?? "" })),
    ...programs.map((command) => ({ name: `The ${command} on PATH`, command })),
  ];
}

/** Each word is tried as a path and as a program on PATH. So is the whole, which git does not always split. */
export async function filesNamedIn(command: string, { env, top }: Pick<Project, "env" | "top">): Promise<string[]> {
  const expanded = command
    .replace(/(?:\$\(|`)(?:pwd|git rev-parse --show-toplevel)[)`]|\$\{?(?:PWD|GIT_WORK_TREE)\b\}?/g, () => top)
    .replace(/\$\{?(\w+)\}?/g, (whole, name: string) => (isSecretName(name) ? whole : (env[name] ?? whole)))
    .replace(/(?<=^|[\s!="'])~(?=\/)/g, () => env.HOME ?? "~");
  const split = (pattern: RegExp): string[] =>
    (expanded.match(pattern) ?? [])
      .map((word) => word.replace(/["'\\]/g, ""))
      .filter((_, index, all) => !BEFORE_DATA.test(all[index - 1] ?? ""));
  const words = [expanded, ...split(/(?:"[^"]*"|'[^']*'|\\.|[^\s;&|()`!="'])+/g), ...split(/[^\s;&|()`!=]+/g)];
  const folders = (env.PATH ?? "").split(delimiter);
  const isFile = async (path: string) => (await stat(path).catch(() => undefined))?.isFile() ?? false;
  const files: string[] = [];
  for (const word of new Set(words)) {
    const onPath = word.includes("/") ? [] : folders.map((folder) => join(folder, word));
    const found = await Promise.all(onPath.map(isFile));
    const program = onPath[found.indexOf(true)];
    // A bare first word is never looked for in the current folder.
    const isProgram = !word.includes("/") && expanded.replace(/^!/, "").split(/\s/, 1)[0] === word;
    if (program) files.push(program);
    if (!isProgram && (await isFile(resolve(top, word)))) files.push(resolve(top, word));
  }
  return files;
}
