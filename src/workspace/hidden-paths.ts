import { existsSync, realpathSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import { loginFolders } from "../../providers/accounts/chatgpt/plan.js";
import type { Environment, WorkspaceOptions } from "./contract.js";
import { isWithin, orUndefined } from "./disk.js";

const IN_HOME = [
  ".ssh",
  ".gnupg",
  ".aws",
  ".azure",
  ".Azure",
  ".azd",
  ".kube",
  ".oci",
  ".docker",
  ".colima",
  ".lima",
  ".orbstack/run",
  ".netrc",
  ".git-credentials",
  ".git-credential-cache",
  ".pgpass",
  ".my.cnf",
  ".pypirc",
  ".vault-token",
  ".password-store",
  ".terraform.d/credentials.tfrc.json",
  ".gem/credentials",
  ".m2/settings-security.xml",
  ".composer/auth.json",
  ".cache/huggingface/token",
  ".cache/huggingface/stored_tokens",
  ".cache/git/credential",
  ".local/share/keyrings",
  ".local/share/uv/credentials",
  ".claude/.credentials.json",
  ".codex/auth.json",
  ".gemini/oauth_creds.json",
  ".mozilla",
  "Library/Keychains",
  "Library/Cookies",
];

const IN_CONFIG = [
  "gh",
  "hub",
  "glab-cli",
  "github-copilot",
  "gcloud",
  "doctl",
  "op",
  "rclone",
  "git/credentials",
  "containers/auth.json",
  "composer/auth.json",
  "pypoetry/auth.toml",
  "google-chrome",
  "chromium",
];

/** Mounted secrets, and sockets whose other end would run a command outside the sandbox. */
const IN_SYSTEM = [
  "/run/docker.sock",
  "/var/run/docker.sock",
  "/run/docker",
  "/run/containerd",
  "/run/podman",
  "/run/crio",
  "/run/buildkit",
  "/run/libvirt",
  "/run/snapd.socket",
  "/run/dbus",
  "/run/systemd/private",
  "/run/screen",
  "/run/user",
  "/run/secrets",
  "/var/lib/incus/unix.socket",
  "/var/snap/lxd/common/lxd/unix.socket",
  "/etc/shadow",
  // Through these sockets WSL starts Windows programs.
  "/run/WSL",
  "/mnt/wsl/docker-desktop/shared-sockets",
  // The whole of WSL's file system once more, with all that is hidden above.
  "/mnt/wslg/distro",
];

/** Variables that move a store or a socket. */
export const LOCATED_BY = [
  "AWS_CONFIG_FILE",
  "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE",
  "AWS_LOGIN_CACHE_DIRECTORY",
  "AWS_SHARED_CREDENTIALS_FILE",
  "AWS_WEB_IDENTITY_TOKEN_FILE",
  "AZURE_CLIENT_CERTIFICATE_PATH",
  "AZURE_CONFIG_DIR",
  "AZURE_FEDERATED_TOKEN_FILE",
  "CLOUDSDK_CONFIG",
  "CONTAINER_HOST",
  "DOCKER_CONFIG",
  "DOCKER_HOST",
  "GH_CONFIG_DIR",
  "GNUPGHOME",
  "GOOGLE_APPLICATION_CREDENTIALS",
  "KUBECONFIG",
  "NETRC",
  "REGISTRY_AUTH_FILE",
  "SSH_AUTH_SOCK",
  "WSL_INTEROP",
];

type Hiding = Pick<WorkspaceOptions, "root" | "env" | "passEnv" | "writablePaths" | "readablePaths" | "hiddenPaths">;

export interface RegistrySettings {
  path: string;
  /** Points the tool at another copy of the file. */
  variable?: string;
}

export const below = (folder: string | undefined, ...names: string[]): string[] =>
  folder && isAbsolute(folder) ? names.map((name) => join(folder, name)) : [];
export const configHome = (env: Environment): string | undefined =>
  env.XDG_CONFIG_HOME || below(env.HOME, ".config")[0];
export const cargoHome = (env: Environment): string | undefined => env.CARGO_HOME || below(env.HOME, ".cargo")[0];

/** Files that mix mirror settings with logins. Commands see a copy without the logins. */
export function registrySettings(env: Environment): RegistrySettings[] {
  const npm = below(env.npm_config_userconfig || env.NPM_CONFIG_USERCONFIG || below(env.HOME, ".npmrc")[0], ".");
  const pip = [...below(env.HOME, ".pip/pip.conf"), ...below(configHome(env), "pip/pip.conf")];
  const others = [
    ...below(env.HOME, ".m2/settings.xml", ".yarnrc", ".yarnrc.yml", ".bunfig.toml", ".condarc", ".bundle/config"),
    ...below(env.GRADLE_USER_HOME || below(env.HOME, ".gradle")[0], "gradle.properties"),
    ...below(configHome(env), "uv/uv.toml", "pnpm/rc", "pnpm/auth.ini", "go/env"),
    ...below(env.HOME, "Library/Preferences/pnpm/rc", "Library/Preferences/pnpm/auth.ini"),
    ...below(cargoHome(env), "config.toml"),
  ];
  return [
    ...npm.map((path) => ({ path, variable: "npm_config_userconfig" })),
    ...[...pip, ...below(env.PIP_CONFIG_FILE, ".")].map((path) => ({ path, variable: "PIP_CONFIG_FILE" })),
    ...others.map((path) => ({ path })),
  ].filter(({ path }) => path !== "/dev/null");
}

export function locatedBy(name: string, env: Environment): string[] {
  const paths = (env[name] ?? "").replace(/^unix:\/\//, "").split(":");
  return paths.filter((path) => isAbsolute(path) && !/^\/(?:\/|dev\/|$)/.test(path));
}

/** What the user has opened for reading, by its path or by passing the variable that names it. */
export function shownPaths({ env, passEnv, readablePaths = [] }: Hiding): string[] {
  const located = LOCATED_BY.filter((name) => passEnv.includes(name)).flatMap((name) => locatedBy(name, env));
  // ssh refuses a host that it does not know.
  const knownHosts = passEnv.includes("SSH_AUTH_SOCK") ? below(env.HOME, ".ssh/known_hosts", ".ssh/config") : [];
  return [...readablePaths, ...located, ...knownHosts];
}

/** Whether a command could put a link there, which must not open what it leads to. */
export function couldBeReplaced(path: string, { root, writablePaths }: Hiding): boolean {
  return [root, ...writablePaths].some((area) => area !== path && isWithin(path, area));
}

/** Absolute paths that neither commands nor file tools may read. They need not exist. */
export function hiddenPaths(options: Hiding): string[] {
  const { env } = options;
  const usual = [
    ...below(env.HOME, ...IN_HOME),
    ...below(configHome(env), ...IN_CONFIG),
    ...loginFolders(env),
    ...below(cargoHome(env), "credentials", "credentials.toml"),
    ...registrySettings(env).map(({ path }) => path),
    ...IN_SYSTEM,
    ...LOCATED_BY.flatMap((name) => locatedBy(name, env)),
  ];
  // Naming a store, by any of its paths, or working inside one, is how a user opens it.
  const real = (path: string): string => (existsSync(path) && orUndefined(() => realpathSync.native(path))) || path;
  const given = [...options.writablePaths, ...shownPaths(options)];
  const named = given.map((path) => (couldBeReplaced(path, options) ? path : real(path)));
  const isOpened = (path: string): boolean =>
    given.includes(path) || (named.length > 0 && named.includes(real(path))) || isWithin(options.root, path);
  return [...new Set([...usual.filter((path) => !isOpened(path)), ...options.hiddenPaths])];
}
