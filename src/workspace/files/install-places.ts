// Where installers and toolchains keep their sources.

import { existsSync } from "node:fs";
import { dirname, isAbsolute, join } from "node:path";
import type { WorkspaceOptions } from "../contract.js";

/** Folders that the user's setup names, and patterns for the parts below them that hold sources. */
type Place = [folders: (string | undefined)[], parts: string[]];

const ANY = "[^/]+";
const PYTHON = "lib(?:64)?/(?:python|pypy)[\\d.]+t?";
/** Below a prefix such as /usr or a virtual environment. */
const IN_PREFIX = [
  "include",
  PYTHON,
  "lib/(?:node_modules|ruby|rustlib/src|linux/uapi)",
  `lib/(?:gcc/${ANY}/${ANY}|(?:llvm-\\d+/lib/)?clang/${ANY})/include`,
  "(?:lib/go(?:lang|-[\\d.]+)?|share/go-[\\d.]+|go|libexec)/src",
  "share/(?:nodejs|perl5?)",
];
/** A host's name. That leaves out `cache`, whose clones may have a login in their settings. */
const GO_MODULES = "[\\w!-]+\\.[^/]+";
// A part that ends in $ is only a place to start a search from.
const GO_PATH = ["pkg/mod$", `pkg/mod/${GO_MODULES}`];
const CARGO = ["registry$", "registry/src", "git/checkouts"];
const GRADLE = ["caches/modules-2/files-2\\.1"];

const within = (folder: string, parts: string[]): string[] => parts.map((part) => `${folder}/${part}`);
const listed = (value: string | undefined): string[] => value?.split(":").filter(isAbsolute) ?? [];

/** What the sandbox downloads when it cannot overlay the user's caches. */
const OWN_CACHE = [
  ...within("gopath", GO_PATH),
  ...within("cargo_home", CARGO),
  ...within("gradle_user_home", GRADLE),
  `gomodcache/${GO_MODULES}`,
  "maven_user_home/repository",
  "nuget_packages",
];

/** `settle` follows the links of a path, where that is safe. A folder that is not absolute counts for nothing. */
export function installPlaces({ env, root }: WorkspaceOptions, settle: (path: string) => string): Place[] {
  const home = (path: string): string => join(env.HOME ?? "", path);
  const cache = (path: string): string => join(env.XDG_CACHE_HOME || home(".cache"), path);
  const data = (path: string): string => join(env.XDG_DATA_HOME || home(".local/share"), path);
  // ~/bin/node makes no toolchain of the home folder.
  const prefixesOf = (program: string): string[] =>
    listed(env.PATH)
      .filter((folder) => existsSync(join(folder, program)))
      .map((folder) => dirname(dirname(settle(join(folder, program)))))
      .filter((prefix) => prefix !== settle(home(".")) && !isSharedTemp(prefix));
  const toolchains = ["node", "python3", "python", "ruby", "rustc"].flatMap(prefixesOf);
  const goRoots = prefixesOf("go").filter((prefix) => existsSync(join(prefix, "src/runtime")));
  // Each holds one prefix for each version or environment.
  const managers = [
    join(env.PYENV_ROOT || home(".pyenv"), "versions"),
    join(env.NVM_DIR || home(".nvm"), "versions/node"),
    ...[".virtualenvs", ".conda/envs", ".rbenv/versions"].map(home),
    ...["uv/python", "virtualenvs"].map(data),
    cache("pypoetry/virtualenvs"),
  ];
  const userPrefixes = [home(".local"), home(".npm-global"), env.npm_config_prefix, env.NPM_CONFIG_PREFIX];
  const homebrew = ["/usr/local/Cellar", "/opt/homebrew/Cellar"];
  const pnpm = [env.PNPM_HOME, data("pnpm"), home("Library/pnpm")];
  return [
    [["/usr", "/usr/local", "/opt/homebrew", env.VIRTUAL_ENV, env.CONDA_PREFIX, ...toolchains], IN_PREFIX],
    [managers, within(ANY, IN_PREFIX)],
    [[home(".asdf/installs"), data("mise/installs")], within(`${ANY}/${ANY}`, IN_PREFIX)],
    [homebrew, within(`${ANY}/${ANY}(?:/Frameworks/${ANY}/Versions/${ANY})?`, IN_PREFIX)],
    [["/Library/Developer/CommandLineTools/SDKs"], [`${ANY}/usr/include`]],
    [userPrefixes, [PYTHON, "lib/node_modules"]],
    [foldersAbove(root), ["node_modules", `\\.?venv/${PYTHON}`]],
    [pnpm, [`store/${ANY}/links`, `global/${ANY}/(?:node_modules|\\.pnpm)`]],
    [[env.GOROOT, ...goRoots], ["src"]],
    [listed(env.GOPATH || home("go")), GO_PATH],
    [[env.GOMODCACHE], ["$", GO_MODULES]],
    [[env.CARGO_HOME || home(".cargo")], CARGO],
    [[env.RUSTUP_HOME || home(".rustup")], [`toolchains/${ANY}/lib/rustlib/src`]],
    [[env.MAVEN_USER_HOME || home(".m2")], ["repository"]],
    [[env.GRADLE_USER_HOME || home(".gradle")], GRADLE],
    [[home(".nuget")], ["packages"]],
    [[env.GEM_HOME], ["gems"]],
    [[home(".gem"), data("gem")], [`ruby/${ANY}/gems`]],
    [[env.PUB_CACHE || home(".pub-cache")], ["hosted"]],
    [[cache("agentloop/packages")], OWN_CACHE],
  ];
}

/** On macOS /tmp is a link to /private/tmp. */
function isSharedTemp(folder: string): boolean {
  return folder === "/tmp" || folder === "/private/tmp";
}

/** What lies directly in the machine's /tmp belongs to no project. */
function foldersAbove(folder: string): string[] {
  const parent = dirname(folder);
  return parent === folder || isSharedTemp(parent) ? [] : [parent, ...foldersAbove(parent)];
}
