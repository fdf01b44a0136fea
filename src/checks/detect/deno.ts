import { asObject } from "../../plain-value.js";
import type { Detector, TestSuite } from "./contract.js";
import { downFrom, hasFileLike, holding } from "./folders.js";
import { readPackage, testScriptOf } from "./node/package.js";
import { parseObject } from "./read.js";
import { lacking } from "./shell.js";
import type { Folder } from "./tree.js";

export const deno: Detector = async (tree, env) => {
  const suites: TestSuite[] = [];
  const coverAllBelow = new Set<Folder>();
  for (const folder of holding(tree, "deno.json", "deno.jsonc")) {
    if (folder.above.some((each) => coverAllBelow.has(each))) continue;
    const config = parseObject((await tree.read(folder, "deno.json")) || (await tree.read(folder, "deno.jsonc")));
    const hasTask = Boolean(asObject(config.tasks).test);
    // Many Node packages have a deno.json only to publish with.
    if (!hasTask && testScriptOf(await readPackage(tree, folder))) continue;
    if (!hasTask && !hasFileLike(downFrom(folder), /(?:^|[._])test\.[mc]?[jt]sx?$/)) continue;
    if (!hasTask || config.workspace) coverAllBelow.add(folder);
    const command = hasTask ? "deno task test" : "deno test -A";
    suites.push({ ecosystem: "deno", folder, command, lacks: await lacking("deno", env) });
  }
  return suites;
};
