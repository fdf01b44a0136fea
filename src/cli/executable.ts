#!/usr/bin/env node
// Runs the bundled CLI, with the code that V8 compiled on an earlier run. Node's own compile cache needs Node 22, and
// leaves out the functions that were compiled on their first call.
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { Script } from "node:vm";
import { crc32 } from "node:zlib";

/** The build gives each chunk a name that changes with its content, and this is the first. */
declare const MAIN_CHUNK: string;

const CHUNKS = join(__dirname, "chunks");
/** Beside the code, so that only those who could change the code can change its cache. */
const CACHE = join(__dirname, "cache", `${process.versions.v8}-${process.arch}`);
const CHECKSUM_BYTES = 4;

const modules = new Map<string, { exports: unknown; importModule(name: string): Promise<unknown> }>();
const scripts = new Map<string, Script>();
let isCacheLacking = false;

function load(specifier: string): unknown {
  if (!specifier.startsWith("./")) return require(specifier);
  const name = basename(specifier);
  let module = modules.get(name);
  if (module) return module.exports;
  module = { exports: {}, importModule: (external) => import(external) };
  modules.set(name, module);
  const filename = join(CHUNKS, name);
  const cachedData = orNothing(() => readCache(name));
  const source = `(function(module,require,__filename){${readFileSync(filename, "utf8")}})`;
  const script = new Script(source, { filename, cachedData });
  scripts.set(name, script);
  if (!cachedData || script.cachedDataRejected) isCacheLacking = true;
  script.runInThisContext()(module, load, filename);
  return module.exports;
}

/** V8 trusts what it is given, and crashes on damaged code. So each file ends with its checksum. */
function readCache(name: string): Buffer | undefined {
  const bytes = readFileSync(join(CACHE, name));
  const code = bytes.subarray(0, -CHECKSUM_BYTES);
  return checksumOf(name, code).equals(bytes.subarray(-CHECKSUM_BYTES)) ? code : undefined;
}

function checksumOf(name: string, code: Buffer): Buffer {
  const checksum = Buffer.alloc(CHECKSUM_BYTES);
  checksum.writeUInt32LE(crc32(code, crc32(name)));
  return checksum;
}

/** A command that needed a new chunk has also called more of the old ones, so those are saved again. */
function saveCache(): void {
  if (!isCacheLacking) return;
  for (const [name, script] of scripts) {
    const draft = join(CACHE, `${name}.${process.pid}`);
    mkdirSync(CACHE, { recursive: true });
    const code = script.createCachedData();
    try {
      writeFileSync(draft, Buffer.concat([code, checksumOf(name, code)]));
      renameSync(draft, join(CACHE, name));
    } finally {
      // On a full disk, each start would leave another.
      rmSync(draft, { force: true });
    }
  }
}

/** Without its cache, as in a read-only install, the CLI only starts more slowly. */
function orNothing<Value>(work: () => Value): Value | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

process.on("exit", () => orNothing(saveCache));
load(MAIN_CHUNK);
