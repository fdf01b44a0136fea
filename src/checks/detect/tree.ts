import { readdir } from "node:fs/promises";
import { join, posix } from "node:path";
import { memoize } from "../../maps.js";
import { type IgnoreRule, isIgnored, parseIgnore } from "./ignore.js";
import { readText } from "./read.js";

export interface Folder {
  /** From the root, which is ".". */
  path: string;
  name: string;
  onDisk: string;
  /** Plain files only, never links. */
  files: ReadonlySet<string>;
  /** Everything in it, hidden or not. */
  names: ReadonlySet<string>;
  /** The nearest first. */
  above: readonly Folder[];
  children: Folder[];
}

export interface Tree {
  root: Folder;
  /** Each comes after the folders above it. */
  folders: Folder[];
  /** The folders that the search did not get to. */
  unsearched: string[];
  read(folder: Folder, name: string): Promise<string>;
}

interface Pending {
  path: string;
  parent?: Folder;
  rules: readonly IgnoreRule[];
  isForeign?: boolean;
}

const MOST_FOLDERS = 10_000;
const MOST_FOREIGN_FOLDERS = 1000;
/** For each kind of manifest, since a project costs more to look at than a folder. */
const MOST_PROJECTS = 500;
const MANIFESTS = ["package.json", "pyproject.toml", "setup.py", "Cargo.toml", "go.mod", "composer.json", "Makefile"];
const MOST_DEPTH = 20;
const AT_ONCE = 32;
const INSTALLED = /^(?:\..*|node_modules|bower_components|site-packages|__pycache__|Pods|_build)$/;
/** One of these marks its folder as an environment, a build or a package manager's store. */
const GENERATED = ["pyvenv.cfg", "CMakeCache.txt", "CACHEDIR.TAG"];
const OUTPUT_BESIDE = new Map([
  ["target", ["Cargo.toml", "pom.xml"]],
  ["deps", ["mix.exs"]],
  ["vendor", ["composer.json", "go.mod", "Gemfile"]],
  ["dist", ["package.json", "pyproject.toml", "setup.py"]],
  ["build", ["pyproject.toml", "setup.py", "build.gradle", "build.gradle.kts"]],
]);
export const FOREIGN =
  /^_*(?:examples?|samples?|demos?|playgrounds?|templates?|(?:test[-_]?)?fixtures?|test[-_]?data|vendor(?:ed)?|(?:third|3rd)[-_]?party|extern(?:al)?|deps)_*$/i;
export const TEST_FOLDER = /^_*(?:tests?|specs?)_*$/i;

/** Lists the project's folders, the shallowest first, so that a limit cuts off what matters least. */
export async function readTree(root: string): Promise<Tree> {
  const folders: Folder[] = [];
  const unsearched: string[] = [];
  const own: Pending[] = [{ path: ".", rules: parseIgnore(await readText(join(root, ".git/info/exclude")), ".") }];
  const foreign: Pending[] = [];
  const counts = new Map<string, number>();
  const isOneTooMany = ({ files }: Folder): boolean => {
    const manifest = MANIFESTS.find((name) => files.has(name));
    if (!manifest) return false;
    const count = (counts.get(manifest) ?? 0) + 1;
    counts.set(manifest, count);
    return count > MOST_PROJECTS;
  };
  const search = async (queue: Pending[], most: number): Promise<void> => {
    for (let left = most; left > 0 && queue.length > 0; ) {
      const batch = queue.splice(0, Math.min(AT_ONCE, left));
      left -= batch.length;
      for (const listed of await Promise.all(batch.map((pending) => list(root, pending)))) {
        if (!listed) continue;
        const { folder, inner } = listed;
        if (isOneTooMany(folder)) {
          if (queue === own) unsearched.push(folder.path);
          continue;
        }
        folders.push(folder);
        folder.above[0]?.children.push(folder);
        for (const each of inner) {
          if (folder.above.length < MOST_DEPTH) (each.isForeign ? foreign : own).push(each);
          else if (!each.isForeign) unsearched.push(each.path);
        }
      }
    }
  };
  await search(own, MOST_FOLDERS);
  await search(foreign, MOST_FOREIGN_FOLDERS);

  const textAt = memoize(readText);
  const read: Tree["read"] = async (folder, name) => (folder.files.has(name) ? textAt(join(folder.onDisk, name)) : "");
  return { root: folders[0] as Folder, folders, unsearched: [...own.map(({ path }) => path), ...unsearched], read };
}

async function list(root: string, pending: Pending): Promise<{ folder: Folder; inner: Pending[] } | undefined> {
  const { path, parent } = pending;
  const onDisk = join(root, path);
  const entries = await readdir(onDisk, { withFileTypes: true }).catch(() => []);
  const files = new Set(entries.flatMap((entry) => (entry.isFile() ? entry.name : [])).sort());
  if (parent && GENERATED.some((name) => files.has(name))) return undefined;

  const above = parent ? [parent, ...parent.above] : [];
  const names = new Set(entries.map(({ name }) => name));
  const folder = { path, name: posix.basename(path), onDisk, files, names, above, children: [] };
  const ignores = files.has(".gitignore") ? parseIgnore(await readText(join(onDisk, ".gitignore")), path) : [];
  const rules = ignores.length > 0 ? [...pending.rules, ...ignores] : pending.rules;
  const inner = entries
    .flatMap((entry) => (entry.isDirectory() ? entry.name : []))
    .filter((name) => !INSTALLED.test(name) && !OUTPUT_BESIDE.get(name)?.some((file) => files.has(file)))
    .sort()
    .slice(0, MOST_FOLDERS + 1)
    .map((name) => ({
      path: posix.join(path, name),
      parent: folder,
      rules,
      isForeign: pending.isForeign || FOREIGN.test(name),
    }))
    .filter((each) => !isIgnored(each.path, rules));
  return { folder, inner };
}
