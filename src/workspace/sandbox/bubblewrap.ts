import { readFile, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { statsOf } from "../disk.js";
import type { Launch, Rule, Setting } from "./contract.js";
import { findProgram, foldersToPin, governingRule, inOrder, kindOf, ruleFor } from "./paths.js";

/**
 * The supervisor is process 1, which nothing inside can kill, and runs from a copy of bash that may be executed but
 * not read. The kernel keeps such a process's memory and descriptors from its own user, so commands cannot speak for it.
 */
const SUPERVISOR = "/dev/supervisor";
const ISOLATION = [
  "--unshare-pid",
  "--as-pid-1",
  "--unshare-ipc",
  "--new-session",
  "--die-with-parent",
  "--cap-drop",
  "ALL",
];
const SYSTEM = [
  {
    path: "/dev",
    args: ["--dev", "/dev", "--tmpfs", "/dev/shm", "--perms", "0111", "--ro-bind-data", "4", SUPERVISOR],
  },
  // Root needs no capability to change the kernel's settings.
  { path: "/proc", args: ["--proc", "/proc", "--ro-bind", "/proc/sys", "/proc/sys"] },
];

/** Services that look up names for whoever reaches their socket. A name can carry data out. */
const RESOLVERS = ["/run/systemd/resolve", "/run/nscd", "/run/avahi-daemon"];

function isolation({ options }: Setting): string[] {
  return options.network === "on" ? ISOLATION : [...ISOLATION, "--unshare-net"];
}

/** The least that shows whether this bubblewrap and this kernel can do what is needed. */
export function trialArguments(setting: Setting): string[] {
  const mounts = ["--ro-bind", "/", "/", "--proc", "/proc", "--dev", "/dev", "--perms", "0111", "--dir", SUPERVISOR];
  return [...isolation(setting), ...mounts, setting.shell];
}

export async function bubblewrap(program: string, setting: Setting, allRules: readonly Rule[]): Promise<Launch> {
  const emptyFile = join(setting.privateDir, "empty");
  const [shell, pins] = await Promise.all([readFile(setting.shell), pinArguments(allRules), writeFile(emptyFile, "")]);
  const { capabilities, beforeShell } = await rightsOfRoot(setting);
  const resolvers = setting.options.network === "on" ? [] : RESOLVERS.map((path) => ruleFor(path, "hidden"));
  const tools = await toolsInHiddenFolders(setting, allRules);
  const rules = needingMounts([...(await Promise.all(resolvers)), ...allRules, ...tools]);
  const mounts = rules.map((rule) => ({ path: rule.path, args: mountArguments(rule, emptyFile) }));
  const hiddenFolders = rules.filter(({ access, kind }) => access === "hidden" && kind === "folder");
  const args = [
    ...isolation(setting),
    ...capabilities.flatMap((name) => ["--cap-add", name]),
    ...["--ro-bind", "/", "/", ...pins],
    ...inOrder([...SYSTEM, ...mounts]).flatMap(({ args }) => args),
    // The supervisor goes by the links in /dev, so commands must not replace them.
    ...["--remount-ro", "/dev"],
    ...hiddenFolders.flatMap(({ path }) => ["--remount-ro", path]),
    ...Object.entries(setting.env).flatMap(([name, value]) => ["--setenv", name, value]),
  ];
  if (args.some((arg) => arg.includes("\0"))) throw new Error("a variable or a path holds a NUL character");
  // Passed this way, the environment neither shows in a process list nor affects bubblewrap itself.
  const inputs = [Buffer.from(`${args.join("\0")}\0`), shell];
  return { file: program, args: ["--args", "3", SUPERVISOR], env: {}, inputs, beforeShell };
}

/**
 * Root in a workspace that another user owns must still get past file permissions, which undoes no mount. It could
 * then read the supervisor's program, so the supervisor is kept out of reach by holding one capability more.
 */
async function rightsOfRoot({ options }: Setting): Promise<{ capabilities: string[]; beforeShell?: string[] }> {
  const isGuest = process.getuid?.() === 0 && (await stat(options.root)).uid !== 0;
  const setpriv = isGuest && (await findProgram("setpriv", options));
  if (!setpriv) return { capabilities: [] };
  return {
    capabilities: ["CAP_DAC_OVERRIDE", "CAP_FOWNER", "CAP_SETPCAP"],
    beforeShell: [setpriv, "--bounding-set=-setpcap", "--inh-caps=-setpcap", "--ambient-caps=-setpcap"],
  };
}

/**
 * A mount point cannot be renamed, even when a later mount covers it. Covered, these folders stay part of the
 * workspace's file system, so files can still be moved in and out of them.
 */
async function pinArguments(rules: readonly Rule[]): Promise<string[]> {
  const folders = foldersToPin(rules.filter(({ kind }) => kind !== "missing"));
  return folders.flatMap((path) => ["--ro-bind", path, path]);
}

/** Version managers such as fnm put their programs in the folder that also holds the desktop's sockets. */
async function toolsInHiddenFolders({ env }: Setting, rules: readonly Rule[]): Promise<Rule[]> {
  const folders = (env.PATH ?? "").split(":").filter((path) => /^\/run\/user\/\d+\/[^/.][^/]*\//.test(path));
  const tops = [...new Set(folders.map((path) => path.split("/", 5).join("/")))];
  const kinds = await Promise.all(tops.map(kindOf));
  return rules.some(({ path }) => path === "/run/user")
    ? tops.map((path, index) => ({ path, access: "read", kind: kinds[index] ?? "missing", standIn: path }))
    : [];
}

/** Drops the rules that change nothing, and any that would bring back a part of something hidden. */
function needingMounts(rules: readonly Rule[]): Rule[] {
  const kept: Rule[] = [];
  for (const rule of inOrder(rules)) {
    const around = governingRule(rule.path, kept)?.access ?? "read";
    const isShownTmp = around === "private" && dirname(rule.path) === "/tmp";
    const changes = {
      write: true,
      private: true,
      overlay: around !== "hidden",
      read: around === "write" || around === "overlay" || isShownTmp || rule.standIn !== undefined,
      hidden: around !== "hidden" && around !== "private",
    };
    if (rule.kind !== "missing" && changes[rule.access]) kept.push(rule);
  }
  return kept;
}

/** An ordinary mount shows a device and refuses to open it. */
function isDevice(path: string): boolean {
  const info = statsOf(path);
  return path.startsWith("/dev/") || Boolean(info?.isCharacterDevice() || info?.isBlockDevice());
}

function mountArguments({ path, access, kind, standIn }: Rule, emptyFile: string): string[] {
  if (access === "write" && isDevice(path)) return ["--dev-bind", path, path];
  if (access === "write" || access === "private") return ["--bind", standIn ?? path, path];
  if (access === "overlay") return ["--overlay-src", path, "--tmp-overlay", path];
  if (access === "read") return ["--ro-bind", path, path];
  return kind === "folder" ? ["--tmpfs", path] : ["--ro-bind", standIn ?? emptyFile, path];
}
