import { readdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import { memoize } from "../../../maps.js";
import { asObject } from "../../../plain-value.js";
import { exists } from "../../../workspace/disk.js";
import { parseObject, readText } from "../read.js";
import type { Package } from "./package.js";

const LOCK_FILES = {
  "pnpm-lock.yaml": "pnpm",
  "pnpm-workspace.yaml": "pnpm",
  "yarn.lock": "yarn",
  "bun.lock": "bun",
  "bun.lockb": "bun",
  "package-lock.json": "npm",
};

/** How packages are installed. The answer lies in folders above them, maybe above the root, each read once. */
export class Installation {
  readonly #namesIn = memoize((folder): Promise<string[]> => readdir(folder).catch(() => []));
  readonly manager = memoize((folder) => this.#findManager(folder));

  /** Whether one of the package's dependencies can be found, in the way that Node looks for it. */
  async isInstalled({ folder, manifest }: Package): Promise<boolean> {
    const [wanted] = Object.keys({ ...asObject(manifest.devDependencies), ...asObject(manifest.dependencies) });
    if (!wanted) return true;
    for (let path = folder.onDisk; ; path = dirname(path)) {
      const names = await this.#namesIn(path);
      if (names.includes(".pnp.cjs") || names.includes(".pnp.js")) return true;
      const hasModules = names.includes("node_modules");
      if (hasModules && (path === folder.onDisk || (await exists(join(path, "node_modules", wanted))))) return true;
      if (dirname(path) === path) return false;
    }
  }

  async #findManager(folder: string): Promise<string> {
    const names = await this.#namesIn(folder);
    const { packageManager: field } = parseObject(await readText(join(folder, "package.json")));
    const declared = typeof field === "string" ? /^(npm|pnpm|yarn|bun)@/.exec(field)?.[1] : undefined;
    const manager = declared ?? Object.entries(LOCK_FILES).find(([file]) => names.includes(file))?.[1];
    if (manager) return manager;
    return names.includes(".git") || dirname(folder) === folder ? "npm" : this.manager(dirname(folder));
  }
}
