// node_modules records the path of pnpm's store, and pnpm refuses to work with any other. So commands must see the
// store at the user's own path, although they never write to it.
import { accessSync, constants, existsSync, readFileSync, statSync } from "node:fs";
import { mkdir, realpath, writeFile } from "node:fs/promises";
import { dirname, isAbsolute, join } from "node:path";
import { shellWords } from "../../shell-quote.js";
import { foldersFrom, isWithin, orUndefined } from "../disk.js";
import type { CachePlan } from "./caches.js";
import type { Setting } from "./contract.js";
import { ruleFor } from "./paths.js";

/** pnpm 11 and later read the first, and earlier versions the second, of which npm 11 complains. */
const [VARIABLE, OLD_VARIABLE] = ["pnpm_config_store_dir", "npm_config_store_dir"];
const STORE_SETTING = /^\uFEFF?[ \t]*"?store-?dir"?[ \t]*[=:][ \t]*["']?([^"'#\r\n]*[^"'#\s,])/im;
const RECORD = "node_modules/.modules.yaml";
const OTHER_LOCKS = ["package-lock.json", "yarn.lock", "bun.lock"];
const MAX_BYTES = 16 * 1024 * 1024;

export async function planPnpmStore(setting: Setting, own: string, canOverlay: boolean): Promise<CachePlan> {
  const { env, options } = setting;
  const unchanged = { rules: [], env: {} };
  const project = foldersFrom(options.root).find((folder) => existsSync(join(folder, "pnpm-lock.yaml")));
  const isInstalled = (env.PATH ?? "").split(":").some((folder) => existsSync(join(folder, "pnpm")));
  const store = (project || isInstalled) && usersStore(project ?? options.root, env);
  if (!store || (isWithin(store, options.root) && !isWithin(env.HOME ?? "", options.root))) return unchanged;
  const mayUsePnpm = project || !OTHER_LOCKS.some((name) => existsSync(join(options.root, name)));
  const told = { [VARIABLE]: store, ...(mayUsePnpm && { [OLD_VARIABLE]: store }) };
  const users = await ruleFor(store, "overlay");
  if (options.writablePaths.some((path) => isWithin(users.path, path))) return { rules: [], env: told };
  if (process.platform === "darwin") {
    const bin = await writeWrapper(setting, store, join(own, "pnpm-store"));
    return { rules: [], env: { ...told, PATH: isInstalled ? `${bin}:${env.PATH}` : (env.PATH ?? "") } };
  }
  if (canOverlay && users.kind === "folder") return { rules: [users], env: told };
  if (!mayUsePnpm && users.kind === "missing") return unchanged;
  // Not inside our cache, where a command could leave a link for the next run to mount.
  const standIn = `${own}-pnpm`;
  const isReady = await Promise.all([standIn, store].map((folder) => mkdir(folder, { recursive: true }))).then(
    async () => (await realpath(standIn)) === standIn && !isWithin(standIn, setting.tempDir),
    () => false,
  );
  if (isReady) return { rules: [{ path: users.path, access: "write", kind: "folder", standIn }], env: told };
  return { rules: [], env: Object.fromEntries(Object.keys(told).map((name) => [name, join(own, "pnpm-store")])) };
}

/** Where the user's own pnpm has its store. Undefined where that is the project's choice, or inside it. */
function usersStore(project: string, env: Setting["env"]): string | undefined {
  const recorded = storeIn(join(project, RECORD));
  // Commands can write the record, so it counts only where it names a real store.
  if (recorded && /^\/.*\/v\d+$/.test(recorded) && existsSync(`${recorded}/files`)) return dirname(recorded);
  const home = env.HOME ?? "";
  const byVariable = [VARIABLE, OLD_VARIABLE].flatMap((name) => env[name] || env[name.toUpperCase()] || []);
  if (byVariable.length === 0 && [".npmrc", "pnpm-workspace.yaml"].some((name) => storeIn(join(project, name))))
    return undefined;
  const isMac = process.platform === "darwin";
  const config = join(env.XDG_CONFIG_HOME || join(home, isMac ? "Library/Preferences" : ".config"), "pnpm");
  const files = [join(config, "config.yaml"), join(home, ".npmrc"), join(config, "rc")];
  const chosen = (byVariable[0] ?? files.map(storeIn).find(Boolean))?.replace(/^~(?=\/)/, () => home);
  const data = env.PNPM_HOME || join(env.XDG_DATA_HOME || join(home, isMac ? "Library" : ".local/share"), "pnpm");
  const store = chosen ?? (isAbsolute(data) ? onFileSystemOf(project, join(data, "store")) : "");
  return isAbsolute(store) ? store : undefined;
}

/** pnpm makes hard links, so a project on another file system gets a store at the top of that one. */
function onFileSystemOf(project: string, usual: string): string {
  const deviceOf = (path: string): number | undefined => orUndefined(() => statSync(path).dev);
  const device = deviceOf(project);
  if (deviceOf(foldersFrom(usual).find(existsSync) ?? "/") === device) return usual;
  const isWritable = (folder: string): boolean =>
    orUndefined(() => accessSync(folder, constants.W_OK) ?? true) ?? false;
  const top = foldersFrom(project).findLast((folder) => deviceOf(folder) === device && isWritable(folder));
  return join(top ?? project, ".pnpm-store");
}

function storeIn(file: string): string | undefined {
  const info = orUndefined(() => statSync(file, { throwIfNoEntry: false }));
  const text = info?.isFile() && info.size < MAX_BYTES ? orUndefined(() => readFileSync(file, "utf8")) : "";
  return STORE_SETTING.exec(text ?? "")?.[1];
}

/**
 * A Mac cannot mount one folder in another's place. So pnpm runs with our store, and the record names ours only while
 * it installs. pnpm that is started in another way finds the user's store, read-only, and leaves the record alone.
 */
const WRAPPER = `
record() {
  local folder text
  for folder in "$root" "$PWD"; do
    while [[ $folder && ! -f $folder/${RECORD} ]]; do folder=\${folder%/*}; done
    local file=$folder/${RECORD}
    [[ -f $file && -w $file ]] && text=$(<"$file") && [[ $text == *"$1/v"* ]] || continue
    printf '%s\\n' "\${text%%"$1/v"*}$2/v\${text#*"$1/v"}" >"$file.$$" && mv -f "$file.$$" "$file"
  done
}
pnpm=$(PATH=\${PATH//"$bin:"/} type -P pnpm)
trap 'record "$ours" "$users"' EXIT
for word; do
  case $word in
    run | run-script | exec | dlx | test | start | --) break ;;
    add | i | install | install-test | it | ci | up | update | upgrade | rm | remove | un | uninstall | ln | link | unlink | \\
      rb | rebuild | dedupe | prune | fetch | import | patch* | approve-builds | audit | deploy) record "$users" "$ours" ;;
  esac
done
${VARIABLE}=$ours ${OLD_VARIABLE}=$ours "$pnpm" "$@"
`;

/** Returns the folder that it is in. */
async function writeWrapper({ options, privateDir, shell }: Setting, users: string, ours: string): Promise<string> {
  const bin = join(privateDir, "bin");
  const values = Object.entries({ bin, users, ours, root: options.root });
  const assignments = values.map(([name, value]) => `${name}=${shellWords(value)}`).join(" ");
  await mkdir(bin, { recursive: true });
  await writeFile(join(bin, "pnpm"), `#!${shell}\n${assignments}${WRAPPER}`, { mode: 0o755 });
  return bin;
}
