// The registries that this machine is set up for. Nothing that a command could have written counts.
import { existsSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { parseUrl } from "../../../providers/base-url.js";
import { readTextFile } from "../../text-file.js";
import type { Environment, WorkspaceOptions } from "../contract.js";
import { orUndefined } from "../disk.js";
import { below, cargoHome, configHome } from "../hidden-paths.js";
import { leadsInto } from "../project-code.js";
import { canonicalHost, type HostRule, isLoopback, WEB_PORTS } from "./hosts.js";
import { PUBLIC_REGISTRIES } from "./public-registries.js";
import { type Format, gradle, lines, type Pair, toml, xml, yaml } from "./settings-formats.js";

interface Source {
  paths: string[];
  format: Format;
  /** The keys whose values name a registry. Others name a proxy or a home page, which must stay closed. */
  keys: RegExp;
}

const MOST_BYTES = 1_000_000;
const VARIABLES = [
  /^(?:P?NPM|BUN)_CONFIG_(?:@.+:)?REGISTRY$|^YARN_(?:REGISTRY|NPM_REGISTRY_SERVER)$|^COREPACK_NPM_REGISTRY$/i,
  /^(?:PIP|UV)_(?:(?:EXTRA_)?INDEX_URL|FIND_LINKS)$|^UV_(?:DEFAULT_)?INDEX$|^PIPENV_PYPI_MIRROR$/,
  /^GO(?:PROXY|SUMDB)$|^CARGO_REGISTRIES_\w+_INDEX$|^MVNW_REPOURL$|^BUNDLE_MIRROR__/,
];
const NPM_KEYS = /^(?:--)?(?:@.+:)?registry$/i;

export async function findRegistries({ env, root, writablePaths }: WorkspaceOptions): Promise<HostRule[]> {
  const own = withoutProjectSettings(env, root);
  const read = async (path: string, { format, keys }: Source): Promise<Pair[]> => {
    if (!existsSync(path) || leadsInto(path, [root, ...writablePaths])) return [];
    // A file that cannot be read or parsed is of no use to its own tool either.
    const text = (await readTextFile(path, MOST_BYTES).catch(() => "")) ?? "";
    const pairs = orUndefined(() => format(text)) ?? [];
    return pairs.filter(([key]) => keys.test(key)).map(([key, value]) => [key, expand(value, own)]);
  };
  const reading = (await sources(own)).flatMap((source) => source.paths.map((path) => read(path, source)));
  const inVariables = Object.keys(own).filter((name) => VARIABLES.some((pattern) => pattern.test(name)));
  const pairs = [...inVariables.map((name): Pair => [name, own[name] ?? ""]), ...(await Promise.all(reading)).flat()];
  return [...PUBLIC_REGISTRIES.map((host) => ({ host, ports: WEB_PORTS })), ...pairs.flatMap(rulesIn)];
}

/** `npx`, `npm run` and their like hand the project's own settings on as variables. */
function withoutProjectSettings(env: Environment, root: string): Environment {
  const files = [root, env.npm_config_local_prefix, env.INIT_CWD].flatMap((top) => below(top, ".npmrc", ".yarnrc"));
  if (!env.npm_config_user_agent || !files.some(existsSync)) return env;
  return Object.fromEntries(Object.entries(env).filter(([name]) => !/^p?npm_config_/.test(name)));
}

async function sources(env: Environment): Promise<Source[]> {
  const home = (...names: string[]): string[] => below(env.HOME, ...names);
  const named = (...variables: string[]): string[] => variables.flatMap((name) => below(env[name], "."));
  const configFolders = [
    configHome(env),
    ...home("Library/Application Support", "Library/Preferences"),
    ...["/etc", "/etc/xdg", "/Library/Application Support"],
  ];
  const config = (...names: string[]): string[] => configFolders.flatMap((folder) => below(folder, ...names));
  const npmrc = [
    ...named("npm_config_userconfig", "NPM_CONFIG_USERCONFIG", "npm_config_globalconfig", "NPM_CONFIG_GLOBALCONFIG"),
    ...home(".npmrc", ".yarnrc"),
    ...config("pnpm/rc", "pnpm/auth.ini"),
    ...["/etc/npmrc", join(process.execPath, "../../etc/npmrc")],
  ];
  const maven = [env.MAVEN_HOME, env.M2_HOME].flatMap((folder) => below(folder, "conf/settings.xml"));
  const gradleHome = env.GRADLE_USER_HOME || home(".gradle")[0];
  const [scripts = ""] = below(gradleHome, "init.d");
  return [
    { paths: npmrc, format: lines, keys: NPM_KEYS },
    { paths: config("pnpm/config.yaml"), format: yaml, keys: /^registry$|^registries\./ },
    { paths: home(".yarnrc.yml"), format: yaml, keys: /(?:^|\.)npmRegistryServer$/ },
    {
      paths: [...home(".bunfig.toml"), ...config(".bunfig.toml")],
      format: toml,
      keys: /^install\.(?:registry|scopes\.[^.]+)(?:\.url)?$/,
    },
    {
      paths: [...named("PIP_CONFIG_FILE"), ...home(".pip/pip.conf"), ...config("pip/pip.conf"), "/etc/pip.conf"],
      format: lines,
      keys: /^(?:(?:extra[-_])?index[-_]url|find[-_]links)$/i,
    },
    {
      paths: [...named("UV_CONFIG_FILE"), ...config("uv/uv.toml")],
      format: toml,
      keys: /^(?:pip\.)?(?:index\.url|(?:extra-)?index-url|find-links)$/,
    },
    { paths: [...named("GOENV"), ...config("go/env")], format: lines, keys: /^GO(?:PROXY|SUMDB)$/ },
    {
      paths: below(cargoHome(env), "config.toml", "config"),
      format: toml,
      keys: /^source\..+\.registry$|^registries\..+\.index$/,
    },
    {
      paths: [...home(".m2/settings.xml"), ...maven, "/etc/maven/settings.xml"],
      format: xml,
      keys: /\.(?:mirror|repository|pluginRepository)\.url$/,
    },
    {
      paths: [
        ...below(gradleHome, "init.gradle", "init.gradle.kts"),
        ...below(
          scripts,
          ...(await readdir(scripts).catch(() => [])).filter((name) => /\.gradle(?:\.kts)?$/.test(name)),
        ),
      ],
      format: gradle,
      keys: /^url$/,
    },
    { paths: [...home(".gemrc", ".bundle/config"), "/etc/gemrc"], format: yaml, keys: /^:?sources$|^BUNDLE_MIRROR__/ },
    {
      paths: [...home(".nuget/NuGet/NuGet.Config"), ...config("NuGet/NuGet.Config")],
      format: xml,
      keys: /\.packageSources\.add\.value$/,
    },
  ];
}

/** `${NAME}`, Yarn's `${NAME:-default}`, Maven's `${env.NAME}` and Bun's `$NAME`. */
function expand(value: string, env: Environment): string {
  return value.replace(
    /\$\{(?:env\.)?(\w+)\??(?::?-([^}]*))?\}|^\$(\w+)/g,
    (_, name?: string, fallback?: string, bare?: string) => env[name ?? bare ?? ""] || fallback || "",
  );
}

function rulesIn([key, value]: Pair): HostRule[] {
  // A password may hold any of the separators.
  const words = value.replace(/\/\/[^\s/]*@/g, "//").split(/[\s,|"']+/);
  return words.flatMap((word) => {
    // Go takes a proxy's name without a scheme.
    const address = key === "GOPROXY" && /^[\w-]+\./.test(word) ? `https://${word}` : word;
    const url = parseUrl(/https?:\/\/.*/i.exec(address)?.[0] ?? "");
    const host = url && canonicalHost(url.hostname);
    // Maven's own settings block repositories by sending them to http://0.0.0.0/.
    if (!host || (isLoopback(host) && !url.port)) return [];
    return [{ host, ports: url.port ? [Number(url.port)] : WEB_PORTS }];
  });
}
