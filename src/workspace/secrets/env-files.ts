import { existsSync } from "node:fs";
import { readdir, readFile, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { EnvVariable } from "./variables.js";

const MAX_DEPTH = 3;
const MAX_FOLDERS = 150;
const MAX_FILE_BYTES = 256 * 1024;
const ENV_FILE = /^\.env(?:rc|[.-].*)?$|\.env$|^\.dev\.vars$/i;
const EXAMPLE = /example|sample|template|\.dist$/i;
const NOT_THE_PROJECTS = /^(?:\..*|node_modules|vendor|venv|target|dist|build|__pycache__)$/;
const ASSIGNMENT =
  /^[ \t]*(?:export[ \t]+)?([\w.-]+)[ \t]*[=:][ \t]*(?:"((?:[^"\\]|\\[\s\S]){0,16384})"|'([^']{0,16384})'|(.*))/gm;

/** The variables of the project's .env files, for masking only. */
export async function readEnvFiles(root: string): Promise<EnvVariable[]> {
  const files = await Promise.all([findBelow(root), findAbove(root)]);
  return (await Promise.all(files.flat().map(readVariables))).flat();
}

async function list(folder: string): Promise<{ files: string[]; folders: string[] }> {
  const entries = await readdir(folder, { withFileTypes: true }).catch(() => []);
  const files = entries.filter(({ name }) => ENV_FILE.test(name) && !EXAMPLE.test(name));
  const folders = entries.filter((entry) => entry.isDirectory() && !NOT_THE_PROJECTS.test(entry.name));
  return { files: files.map(({ name }) => join(folder, name)), folders: folders.map(({ name }) => join(folder, name)) };
}

async function findBelow(root: string): Promise<string[]> {
  const found: string[] = [];
  let level = [root];
  let allowance = MAX_FOLDERS;
  for (let depth = 0; depth <= MAX_DEPTH; depth++) {
    const listings = await Promise.all(level.map(list));
    allowance -= level.length;
    found.push(...listings.flatMap(({ files }) => files));
    level = listings.flatMap(({ folders }) => folders).slice(0, allowance);
  }
  return found;
}

/** A workspace that is a subfolder shares the files between it and the top of its repository. */
async function findAbove(root: string): Promise<string[]> {
  const above: string[] = [];
  for (let folder = root; folder !== dirname(folder); folder = dirname(folder)) {
    if (existsSync(join(folder, ".git"))) return (await Promise.all(above.map(list))).flatMap(({ files }) => files);
    above.push(dirname(folder));
  }
  return [];
}

async function readVariables(path: string): Promise<EnvVariable[]> {
  const info = await stat(path).catch(() => undefined);
  if (!info?.isFile() || info.size > MAX_FILE_BYTES) return [];
  const text = (await readFile(path, "utf8").catch(() => "")).replace(/^\uFEFF/, "");
  return [...text.matchAll(ASSIGNMENT)].flatMap(
    ([, name = "", doubleQuoted, singleQuoted, bare = ""]): EnvVariable[] => {
      if (doubleQuoted === undefined) return [[name, singleQuoted ?? bare.replace(/\s#.*/, "")]];
      const unescaped = doubleQuoted.replace(/\\(.)/g, (_, letter: string) => (letter === "n" ? "\n" : letter));
      return [
        [name, doubleQuoted],
        [name, unescaped],
      ];
    },
  );
}
