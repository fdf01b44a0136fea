import { mkdir, realpath, symlink } from "node:fs/promises";
import { isAbsolute, join } from "node:path";
import { isWithin } from "../disk.js";
import type { Rule, Setting } from "./contract.js";
import { kindOf, ruleFor } from "./paths.js";

interface Cache {
  /** Moves the cache. */
  variable: string;
  /** Its usual place, below the home folder. */
  usual?: string;
  /** Settings and downloads in the user's folder that ours links to. */
  linked?: string[];
  /** Builds need what is in it, and can use it read-only. */
  servesOffline?: boolean;
  /** Only for projects with this file. */
  marker?: string;
  /** The tool may look elsewhere: pnpm on the workspace's file system, Maven in the account's home and not $HOME. */
  needsTelling?: boolean;
}

const MAVEN = "MAVEN_USER_HOME";
const CACHES: Cache[] = [
  { variable: "XDG_CACHE_HOME", usual: ".cache", linked: ["ms-playwright", "Cypress", "huggingface"] },
  { variable: "npm_config_cache", usual: ".npm" },
  { variable: "npm_config_store_dir", usual: ".local/share/pnpm/store", marker: "pnpm-lock.yaml", needsTelling: true },
  { variable: "YARN_GLOBAL_FOLDER", usual: ".yarn/berry", marker: ".yarnrc.yml" },
  { variable: "BUN_INSTALL_CACHE_DIR", usual: ".bun/install/cache" },
  { variable: "GOPATH", usual: "go", servesOffline: true },
  { variable: "CARGO_HOME", usual: ".cargo", linked: ["config.toml"], servesOffline: true },
  { variable: MAVEN, usual: ".m2", needsTelling: true, servesOffline: true },
  { variable: "GRADLE_USER_HOME", usual: ".gradle", linked: ["gradle.properties", "init.d", "init.gradle"] },
  { variable: "NUGET_PACKAGES", usual: ".nuget/packages", servesOffline: true },
  { variable: "GOMODCACHE", servesOffline: true },
  ...["NPM_CONFIG_CACHE", "PIP_CACHE_DIR", "UV_CACHE_DIR", "YARN_CACHE_FOLDER", "CARGO_TARGET_DIR"].map((variable) => ({
    variable,
  })),
];

export interface CachePlan {
  rules: Rule[];
  env: Record<string, string>;
}

/** Each cache is overlaid where it exists and overlays work. Otherwise one of ours, kept between runs, stands in. */
export async function planCaches(setting: Setting, canOverlay: boolean): Promise<CachePlan> {
  const own = await ownFolder(setting);
  const plans = await Promise.all(CACHES.map((cache) => planCache(cache, setting, own, canOverlay)));
  // Go's build cache grows too fast for an overlay, which lives in memory.
  const env: Record<string, string> = Object.assign({ GOCACHE: join(own, "go-build") }, ...plans.map(({ env }) => env));
  if (env[MAVEN]) {
    env.MAVEN_OPTS = `-Dmaven.repo.local=${join(env[MAVEN], "repository")} ${setting.env.MAVEN_OPTS ?? ""}`.trim();
  }
  return { rules: [{ path: own, access: "write", kind: "folder" }, ...plans.flatMap(({ rules }) => rules)], env };
}

async function ownFolder({ env, tempDir }: Setting): Promise<string> {
  const hasHome = env.HOME !== undefined && (await kindOf(env.HOME)) === "folder";
  const parent = env.XDG_CACHE_HOME || (hasHome ? `${env.HOME}/.cache` : "");
  const make = (folder: string): Promise<string> => mkdir(folder, { recursive: true }).then(() => realpath(folder));
  const forThisRun = (): Promise<string> => make(join(tempDir, "caches"));
  return isAbsolute(parent) ? make(join(parent, "agentloop", "packages")).catch(forThisRun) : forThisRun();
}

async function planCache(
  cache: Cache,
  { env, options }: Setting,
  own: string,
  canOverlay: boolean,
): Promise<CachePlan> {
  const unchanged = { rules: [], env: {} };
  const chosen = env[cache.variable]?.split(":")[0];
  if (chosen ? !isAbsolute(chosen) : !cache.usual) return unchanged;
  if (cache.marker && (await kindOf(join(options.root, cache.marker))) === "missing") return unchanged;
  const users = await ruleFor(chosen || join(env.HOME ?? "/nonexistent", cache.usual ?? ""), "overlay");
  const isProjects = isWithin(users.path, options.root) && !isWithin(env.HOME ?? "", options.root);
  if (isProjects || options.writablePaths.some((path) => isWithin(users.path, path))) return unchanged;
  if (users.kind === "folder") {
    if (canOverlay) return { rules: [users], env: cache.needsTelling ? { [cache.variable]: users.path } : {} };
    if (cache.servesOffline && options.network === "off") return unchanged;
  }
  const ours = join(own, cache.variable.toLowerCase());
  if (users.kind === "folder") await Promise.all((cache.linked ?? []).map((name) => link(users.path, ours, name)));
  return { rules: [], env: { [cache.variable]: ours } };
}

async function link(users: string, ours: string, name: string): Promise<void> {
  if ((await kindOf(join(users, name))) === "missing") return;
  await mkdir(ours).catch(() => {});
  // Commands can write here, and may have left a link in the folder's place.
  if ((await realpath(ours).catch(() => "")) === ours)
    await symlink(join(users, name), join(ours, name)).catch(() => {});
}
