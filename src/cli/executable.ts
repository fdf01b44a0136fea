#!/usr/bin/env node
// Runs the bundled CLI, with the code that V8 compiled on an earlier run. Node's own compile cache needs Node 22, and
// leaves out the functions that were compiled on their first call.
import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { Script } from "node:vm";

/** The build gives each chunk a name that changes with its content, and this is the first. */
declare const MAIN_CHUNK: string;

const CHUNKS = join(__dirname, "chunks");
/** Beside the code, so that only those who could change the code can change its cache. */
const CACHE = join(__dirname, "cache", `${process.versions.v8}-${process.arch}`);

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
  const cachedData = orNothing(() => readFileSync(join(CACHE, name)));
  const source = `(function(module,require,__filename){${readFileSync(filename, "utf8")}})`;
  const script = new Script(source, { filename, cachedData });
  scripts.set(name, script);
  if (!cachedData || script.cachedDataRejected) isCacheLacking = true;
  script.runInThisContext()(module, load, filename);
  return module.exports;
}

/** A command that needed a new chunk has also called more of the old ones, so those are saved again. */
function saveCache(): void {
  if (!isCacheLacking) return;
  for (const [name, script] of scripts) {
    const draft = join(CACHE, `${name}.${process.pid}`);
    mkdirSync(CACHE, { recursive: true });
    writeFileSync(draft, script.createCachedData());
    renameSync(draft, join(CACHE, name));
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
