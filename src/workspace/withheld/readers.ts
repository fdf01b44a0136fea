// Which of the project's files read a variable, and which files load those.
import { basename, dirname, extname } from "node:path";
import type { Files } from "../../../tools/workspace.js";

const MOST_HOPS = 3;
const MOST_FILES = 200;
/** They speak of a variable, and no command that runs here reads it through them. */
const NOT_CODE =
  /\.(?:md|mdx|rst|txt|adoc|lock|log|html)$|(?:^|\/)(?:\.env[^/]*|agentloop\.\w+|\.gitlab-ci\.yml)$|^(?:\.github|\.circleci|docs?)\//i;
const LOADS = String.raw`(?:\b(?:import|require\w*|from|source|include|use|mod|sh|bash|node|python3?)\b|^\s*(?:\.[ /]|"))`;
/** Others load these by their folder's name. */
const NAMED_BY_FOLDER = /(?:^|\/)(?:index|__init__|mod)\.\w+$|\.go$/;

export class Readers {
  readonly #search: Files["search"];

  constructor(search: Files["search"]) {
    this.#search = search;
  }

  /** By halves, since most are read nowhere. */
  async of(names: readonly string[]): Promise<[name: string, files: string[]][]> {
    const [name, ...others] = names;
    const files = name ? await this.#filesWith(`\\b(?:${names.join("|")})\\b`) : [];
    if (!name || files.length === 0) return [];
    if (others.length === 0) return [[name, await this.#withLoaders(files)]];
    const half = names.length >> 1;
    return (await Promise.all([this.of(names.slice(0, half)), this.of(names.slice(half))])).flat();
  }

  /** By name alone, so it finds some that load another file of that name. */
  async #withLoaders(readers: string[]): Promise<string[]> {
    const all = new Set(readers);
    let last = readers;
    for (let hop = 0; hop < MOST_HOPS && all.size < MOST_FILES; hop++) {
      const names = last.map((file) => basename(NAMED_BY_FOLDER.test(file) ? dirname(file) : file, extname(file)));
      const words = [...new Set(names)].filter((name) => /^\w[\w.-]*$/.test(name)).join("|");
      if (!words) break;
      const loaders = await this.#filesWith(`${LOADS}.*\\b(?:${words})\\b`);
      // A script that package.json names does not run with every other.
      last = loaders.filter((file) => !all.has(file) && !/\.(?:json|toml|ya?ml)$/.test(file));
      for (const file of last) all.add(file);
    }
    return [...all];
  }

  async #filesWith(pattern: string): Promise<string[]> {
    const query = { pattern, path: ".", firstOnly: true, maxHits: MOST_FILES, timeoutMs: 3000 };
    const found = await this.#search(query, new AbortController().signal).catch(() => undefined);
    return (found?.hits ?? []).map(({ path }) => path).filter((path) => !NOT_CODE.test(path));
  }
}
