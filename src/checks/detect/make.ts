import type { Environment } from "../../workspace/contract.js";
import type { TestSuite } from "./contract.js";
import { has, holding, upFrom } from "./folders.js";
import { lacking } from "./shell.js";
import type { Tree } from "./tree.js";

const MAKEFILES = ["GNUmakefile", "makefile", "Makefile"];

/** A Makefile mostly calls the runner of the project that it is in, so it counts only where there is no other. */
export async function make(tree: Tree, env: Environment, others: readonly TestSuite[]): Promise<TestSuite[]> {
  const taken = new Set(others.map(({ folder }) => folder));
  const around = new Set(others.flatMap(({ folder }) => folder.above));
  const suites: TestSuite[] = [];
  for (const folder of holding(tree, ...MAKEFILES)) {
    if (/^docs?$/.test(folder.name) || upFrom(folder).some((each) => taken.has(each))) continue;
    const lines = (await tree.read(folder, MAKEFILES.find((name) => has(folder, name)) ?? "")).split("\n");
    const targets = lines.flatMap((line) => /^([^\s#:=][^#:=]*):(?!:*=)/.exec(line)?.[1]?.split(/\s+/) ?? []);
    const target = ["test", "tests", "check"].find((name) => targets.includes(name));
    if (!target) continue;
    taken.add(folder);
    const command = `make ${target}`;
    const refusal = around.has(folder)
      ? "it may only repeat the tests found below it. If not, add it with --check"
      : undefined;
    suites.push({ ecosystem: "make", folder, command, lacks: await lacking("make", env), refusal });
  }
  return suites;
}
