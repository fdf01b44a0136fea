import type { Detector, TestSuite } from "../contract.js";
import { lacking } from "../shell.js";
import type { Tree } from "../tree.js";
import { Installation } from "./installation.js";
import { isMember, type Package, readPackages, runScript } from "./package.js";
import { delegates } from "./reach.js";
import { type ScriptCommand, stepsOf } from "./steps.js";

/** Of each kind, the first script that only reads is taken. */
const KINDS = [
  ["lint", "lint:check", "check:lint", "lint:ci"],
  ["typecheck", "type-check", "check-types", "check:types", "types:check", "check:type", "test:types", "types", "tsc"],
];
const WRITES =
  /(?:^| )--(?:fix(?!-dry-run|=false)|write|apply|watch)|\b(?:prettier|tsc|gofmt)\b.* -w\b|\b(?:dprint|deno|cargo) fmt\b(?!.*--check)|\bruff format\b(?!.*--check)|\blint-staged\b/;

export const nodeLinters: Detector = async (tree, env) => {
  const installation = new Installation();
  const packages = await readPackages(tree);
  const linters: TestSuite[] = [];
  for (const names of KINDS) {
    const done = new Set<Package>();
    for (const pkg of packages) {
      const { folder } = pkg;
      if ([...done].some((outer) => isMember(outer, pkg))) continue;
      for (const name of names) {
        if (!pkg.scripts.has(name) || (await rewrites(tree, pkg, name, packages))) continue;
        const manager = await installation.manager(folder.onDisk);
        const lacks = await lacking(manager, env);
        linters.push({ ecosystem: "node", folder, command: runScript(manager, name), lacks });
        done.add(pkg);
        break;
      }
    }
  }
  return linters;
};

async function rewrites(tree: Tree, pkg: Package, script: string, packages: readonly Package[]): Promise<boolean> {
  for (const step of stepsOf(pkg, script)) {
    if (WRITES.test(step.text) || (await emits(tree, pkg, step))) return true;
    if (!delegates(step)) continue;
    // Filters are not weighed: one member whose script writes is enough.
    for (const inner of packages.filter(({ folder }) => folder.above.includes(pkg.folder))) {
      for (const word of step.words) if (await rewrites(tree, inner, word, packages)) return true;
    }
  }
  return false;
}

async function emits(tree: Tree, { folder }: Package, { words }: ScriptCommand): Promise<boolean> {
  if (!words.some((word) => /^(?:vue-)?tsc$/.test(word)) || words.includes("--noEmit")) return false;
  const config = words.find((word) => word.endsWith(".json"))?.replace(/^\.\//, "") ?? "tsconfig.json";
  return !/"noEmit"\s*:\s*true/.test(await tree.read(folder, config));
}
