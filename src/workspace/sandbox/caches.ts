import { mkdir, realpath } from "node:fs/promises";
import { isAbsolute, join } from "node:path";
import { isWithin } from "../disk.js";
import { linkEntries } from "./cache-links.js";
import type { Rule, Setting } from "./contract.js";
import { kindOf, ruleFor } from "./paths.js";
import { planPnpmStore } from "./pnpm-store.js";

interface Cache {
  /** Moves the cache. */
  variable: string;
  /** Its usual place, below the home folder. */
  usual?: string;
  /** Settings and downloads in the user's folder that ours links to. A `*` is each entry, so that more can be added. */
  linked?: string[];
  /** Builds need what is in it, and can use it read-only. */
  servesOffline?: boolean;
  /** The project's files point into it, so what a run adds must outlast the run. */
  isPointedInto?: boolean;
  /** Maven looks in the account's home, and not in $HOME. */
  needsTelling?: boolean;
}

const MAVEN = "MAVEN_USER_HOME";
const DOWNLOADS = ["ms-playwright/*", "Cypress/*", "puppeteer/*/*", "node/corepack/v1/*/*", "pypoetry/virtualenvs/*"];
const CACHES: Cache[] = [
  { variable: "XDG_CACHE_HOME", usual: ".cache", linked: [...DOWNLOADS, "huggingface"] },
  { variable: "npm_config_cache", usual: ".npm" },
  { variable: "YARN_GLOBAL_FOLDER", usual: ".yarn/berry", servesOffline: true, isPointedInto: true },
  { variable: "BUN_INSTALL_CACHE_DIR", usual: ".bun/install/cache" },
  {
    variable: "UV_PYTHON_INSTALL_DIR",
    usual: ".local/share/uv/python",
    linked: ["*"],
    servesOffline: true,
    isPointedInto: true,
  },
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

/** On a Mac these are not below ~/.cache. */
const ON_MAC: Cache[] = [
  { variable: "PIP_CACHE_DIR", usual: "Library/Caches/pip" },
  { variable: "POETRY_CACHE_DIR", usual: "Library/Caches/pypoetry", linked: ["virtualenvs/*"] },
  { variable: "npm_package_config_node_gyp_devdir", usual: "Library/Caches/node-gyp", linked: ["*"] },
  { variable: "DENO_DIR", usual: "Library/Caches/deno", servesOffline: true },
  { variable: "COURSIER_CACHE", usual: "Library/Caches/Coursier/v1", servesOffline: true },
  { variable: "COMPOSER_CACHE_DIR", usual: "Library/Caches/composer" },
  { variable: "CP_CACHE_DIR", usual: "Library/Caches/CocoaPods" },
];

export interface CachePlan {
  rules: Rule[];
  env: Record<string, string>;
}

/** Each cache is overlaid where it exists and overlays work. Otherwise one of ours, kept between runs, stands in. */
export async function planCaches(setting: Setting, canOverlay: boolean): Promise<CachePlan> {
  const own = await ownFolder(setting);
  const plans = await Promise.all([
    ...[...CACHES, ...(process.platform === "darwin" ? ON_MAC : [])].map((cache) =>
      planCache(cache, setting, own, canOverlay),
    ),
    planPnpmStore(setting, own, canOverlay),
  ]);
  const env: Record<string, string> = Object.assign(otherPlaces(setting, own), ...plans.map(({ env }) => env));
  if (env[MAVEN]) env.MAVEN_OPTS = mavenOptions(env[MAVEN], setting);
  return { rules: [{ path: own, access: "write", kind: "folder" }, ...plans.flatMap(({ rules }) => rules)], env };
}

/** What tools would write to the home folder, beside their caches. */
function otherPlaces({ env, tempDir }: Setting, own: string): Record<string, string> {
  return {
    // It grows too fast for an overlay, which lives in memory.
    GOCACHE: join(own, "go-build"),
    // An overlay would let a run change the tools that its checks use.
    UV_TOOL_DIR: join(tempDir, "uv-tools"),
    UV_TOOL_BIN_DIR: join(tempDir, "bin"),
    UV_PYTHON_BIN_DIR: join(tempDir, "bin"),
    CHROME_CONFIG_HOME: join(tempDir, "chrome"),
    // A daemon of the user's, or of another run, would do the build outside this sandbox.
    GRADLE_OPTS: `${env.GRADLE_OPTS ?? ""} "-Dorg.gradle.daemon.registry.base=${tempDir}/gradle"`.trim(),
  };
}

/** From 3.9 on, Maven also reads a second repository, where it finds what the user's `mvn install` put there. */
function mavenOptions(folder: string, { env }: Setting): string {
  const users = env[MAVEN] || join(env.HOME ?? "", ".m2");
  const tail = users === folder ? "" : ` -Dmaven.repo.local.tail=${join(users, "repository")}`;
  return `-Dmaven.repo.local=${join(folder, "repository")}${tail} ${env.MAVEN_OPTS ?? ""}`.trim();
}

async function ownFolder({ env, tempDir }: Setting): Promise<string> {
  const hasHome = env.HOME !== undefined && (await kindOf(env.HOME)) === "folder";
  const parent = env.XDG_CACHE_HOME || (hasHome ? `${env.HOME}/.cache` : "");
  const make = (folder: string): Promise<string> => mkdir(folder, { recursive: true }).then(() => realpath(folder));
  const forThisRun = (): Promise<string> => make(join(tempDir, "caches"));
  return isAbsolute(parent) ? make(join(parent, "agentloop", "packages")).catch(forThisRun) : forThisRun();
}

function usualPlace(usual: string, { HOME = "/nonexistent", XDG_DATA_HOME }: Setting["env"]): string {
  const inData = /^\.local\/share\/(.*)/.exec(usual)?.[1];
  return inData && XDG_DATA_HOME ? join(XDG_DATA_HOME, inData) : join(HOME, usual);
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
  const users = await ruleFor(chosen || usualPlace(cache.usual ?? "", env), "overlay");
  const isProjects = isWithin(users.path, options.root) && !isWithin(env.HOME ?? "", options.root);
  if (isProjects || options.writablePaths.some((path) => isWithin(users.path, path))) return unchanged;
  if (users.kind === "folder") {
    if (canOverlay && !cache.isPointedInto)
      return { rules: [users], env: cache.needsTelling ? { [cache.variable]: users.path } : {} };
    if (cache.servesOffline && options.network === "off") return unchanged;
  }
  const ours = join(own, cache.variable.toLowerCase());
  if (users.kind === "folder") for (const pattern of cache.linked ?? []) linkEntries(users.path, ours, pattern);
  return { rules: [], env: { [cache.variable]: ours } };
}
