import { resolve } from "node:path";
import { formatList } from "../../units.js";
import type { Environment } from "../../workspace/contract.js";
import { cargo } from "./cargo.js";
import { choose, foreignHome } from "./choose.js";
import { cmake } from "./cmake.js";
import type { Detected } from "./contract.js";
import { deno } from "./deno.js";
import { dotnet } from "./dotnet.js";
import { go } from "./go.js";
import { gradle, maven } from "./jvm.js";
import { make } from "./make.js";
import { mix } from "./mix.js";
import { node } from "./node/index.js";
import { php } from "./php.js";
import { python } from "./python/index.js";
import { ruby } from "./ruby.js";
import { remembering } from "./shell.js";
import { swift } from "./swift.js";
import { readTree } from "./tree.js";

export type { Detected } from "./contract.js";
export { detectLinters } from "./linters.js";

const DETECTORS = [node, deno, cargo, go, maven, gradle, python, ruby, php, mix, swift, dotnet, cmake];

/** The commands that run all of the project's tests, in forms that print counts. It only reads files. */
export async function detectChecks(root: string, environment: Environment): Promise<Detected> {
  const env = remembering(environment);
  const tree = await readTree(resolve(root));
  const suites = (await Promise.all(DETECTORS.map((detector) => detector(tree, env)))).flat();
  const real = suites.filter((suite) => !suite.isEmpty && !suite.refusal && !foreignHome(suite));
  const { found, leftOut } = choose([...suites, ...(await make(tree, env, real))]);
  if (tree.unsearched.length > 0) {
    const folders = formatList(tree.unsearched, 3);
    leftOut.push(`The project is too large to search ${folders}. Add any project in there with --check.`);
  }
  return { found, leftOut };
}

/** All of them as one shell line. Each gets a subshell, so that its `cd` does not move the next. */
export function joinChecks({ found }: Pick<Detected, "found">): string | undefined {
  return found.length > 1 ? found.map(({ command }) => `(${command})`).join(" && ") : found[0]?.command;
}
