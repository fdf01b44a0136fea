import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { lstat, mkdir, readFile, realpath, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { loginFolders } from "../../../providers/accounts/chatgpt/plan.js";
import { WorkspaceError } from "../../../tools/workspace.js";
import type { WorkspaceOptions } from "../contract.js";
import { isWithin } from "../disk.js";
import { couldBeReplaced, hiddenPaths, registrySettings, shownPaths } from "../hidden-paths.js";
import { withoutProxies } from "../network/own-proxies.js";
import type { Rule, Setting } from "./contract.js";
import { gitPaths } from "./git-paths.js";
import { kindOf, resolveLinks, ruleFor } from "./paths.js";
import { withoutLogins } from "./registry-logins.js";

/** Fixed when the run starts, so that nothing a command does can widen it. */
export interface Layout {
  writable: Rule[];
  readOnly: string[];
  readOnlyIfPresent: string[];
  hidden: string[];
  /** Set when the memory file is writable by itself and not through a folder. */
  loneMemoryFile?: string;
}

export async function findLayout(setting: Setting): Promise<Layout> {
  const { options, tempDir } = setting;
  const memoryFile = await resolveLinks(options.memoryFile);
  const memoryFolder = hasOwnFolder(options) ? [dirname(options.memoryFile)] : [];
  // A second mount inside the workspace would only get in the way of renaming.
  const granted = options.writablePaths.filter((path) => !isOpenIn(options.root, path, options));
  if (granted.includes("/dev"))
    throw new WorkspaceError("The sandbox has a /dev of its own. Name each device, as in --writable-path /dev/kvm.");
  // A folder must exist before it can be mounted. One in the place of a socket would keep its server from starting.
  const folders = granted.filter((path) => !isWithin(path, "/dev") && !/\.sock(?:et)?$|\/\.s\.PGSQL/.test(path));
  const making = [options.outputDir, ...memoryFolder, ...folders].map((path) => mkdir(path, { recursive: true }));
  // Only a folder that exists can be hidden, and the user may log in while a command runs.
  const logins = existsSync(options.env.HOME ?? "") ? loginFolders(options.env) : [];
  making.push(...logins.map((path) => mkdir(path, { recursive: true, mode: 0o700 })));
  const [git] = await Promise.all([gitPaths(setting), Promise.allSettled(making)]);
  const writable = [...new Set([options.root, ...granted, ...git.writable, ...memoryFolder, tempDir])];
  const isMemoryOpen = [options.root, ...granted, ...memoryFolder].some((area) => isOpenIn(area, memoryFile, options));
  return {
    writable: await Promise.all(writable.map((path) => ruleFor(path, "write"))),
    readOnly: [...new Set([...options.readOnlyPaths, ...git.readOnly, options.outputDir])],
    readOnlyIfPresent: git.readOnlyIfPresent,
    hidden: hiddenPaths(options),
    loneMemoryFile: isMemoryOpen ? undefined : memoryFile,
  };
}

/** Whether a writable area includes the path, with no read-only path between them. */
function isOpenIn(area: string, path: string, { readOnlyPaths }: WorkspaceOptions): boolean {
  return isWithin(path, area) && !readOnlyPaths.some((guarded) => isWithin(path, guarded) && isWithin(guarded, area));
}

function hasOwnFolder({ memoryFile, readOnlyPaths, outputDir, root }: WorkspaceOptions): boolean {
  const folder = dirname(memoryFile);
  const holdsMore = [...readOnlyPaths, outputDir, root].some((path) => isWithin(path, folder));
  return !holdsMore && readOnlyPaths.some((path) => isWithin(folder, path) && !isWithin(root, path));
}

/** The layout as rules for the disk as it is now. */
export async function currentRules(layout: Layout, setting: Setting): Promise<Rule[]> {
  const [shown, optional, readOnly, hidden, memory] = await Promise.all([
    shownRules(layout, setting),
    Promise.all(layout.readOnlyIfPresent.map((path) => ruleFor(path, "read"))),
    Promise.all(layout.readOnly.map((path) => ruleFor(path, "read"))),
    hiddenRules(layout, setting),
    memoryRule(layout.loneMemoryFile),
  ]);
  // The pipes are here, so it must show even inside a hidden folder.
  const own: Rule = { path: setting.privateDir, access: "read", kind: "folder", standIn: setting.privateDir };
  const present = optional.filter(({ kind }) => kind !== "missing");
  return [...layout.writable, own, ...shown, ...present, ...readOnly, ...hidden, ...memory];
}

/** Read-only, and there even inside a hidden folder or the machine's /tmp. */
async function shownRules({ writable }: Layout, { options }: Setting): Promise<Rule[]> {
  const paths = shownPaths(options).filter((path) => !couldBeReplaced(path, options));
  const rules = await Promise.all(paths.map((path) => ruleFor(path, "read")));
  const isSettled = (path: string): boolean =>
    writable.some((rule) => isWithin(path, rule.path)) || options.hiddenPaths.some((hidden) => isWithin(path, hidden));
  return rules
    .filter(({ path, kind }) => kind !== "missing" && !isSettled(path) && !["/", "/tmp", "/dev"].includes(path))
    .map((rule) => ({ ...rule, standIn: rule.path }));
}

async function memoryRule(path: string | undefined): Promise<Rule[]> {
  if (!path) return [];
  const isPlainFile = (await lstat(path).catch(() => undefined))?.isFile() && (await realpath(path)) === path;
  return isPlainFile ? [{ path, access: "write", kind: "file" }] : [];
}

async function hiddenRules(layout: Layout, setting: Setting): Promise<Rule[]> {
  const { options } = setting;
  const settings = registrySettings(options.env).map(({ path }) => path);
  const rules = layout.hidden.map(async (path): Promise<Rule> => {
    const kind = await kindOf(path);
    if (kind === "missing") return { path, access: "hidden", kind };
    const rule: Rule = { path: await resolveLinks(path), access: "hidden", kind };
    const hasMirrors = kind === "file" && settings.includes(path) && !options.hiddenPaths.includes(path);
    return hasMirrors ? withStandIn(rule, setting) : rule;
  });
  return (await Promise.all(rules)).filter(({ path }) => !isWithin(path, "/dev") || isWithin(path, "/dev/shm"));
}

async function withStandIn(rule: Rule, { options, privateDir }: Setting): Promise<Rule> {
  const text = await readFile(rule.path, "utf8").catch(() => "");
  const cleaned = withoutLogins(options.network === "registries" ? withoutProxies(text) : text);
  if (text && cleaned === text) return { ...rule, access: "read" };
  const standIn = join(privateDir, `${randomUUID()}-${basename(rule.path)}`);
  await writeFile(standIn, cleaned);
  return { ...rule, standIn };
}
