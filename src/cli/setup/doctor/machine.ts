import manifest from "../../../../package.json" with { type: "json" };
import { findGit } from "../../../git/plumbing.js";
import { abbreviate } from "../../../units.js";
import { askProgram } from "../../../workspace/programs.js";
import { type Diagnosis, fail, ok } from "./finding.js";

export function probeNode(version = process.versions.node): Diagnosis {
  const least = manifest.engines.node.replace(">=", "");
  const rank = (text: string): number => {
    const [major = 0, minor = 0] = text.split(".").map(Number);
    return major * 1000 + minor;
  };
  return rank(version) >= rank(least) ? ok(version) : fail(`${version} is too old. Install Node ${least} or later.`);
}

export async function probeGit(root: string, path: string | undefined): Promise<Diagnosis> {
  const { program, searchPath } = await findGit(root, path);
  const { stdout, failure } = await askProgram(program, ["--version"], { env: { PATH: searchPath } });
  if (failure) return fail(`${program} does not run (${abbreviate(failure, 200)}). Install git again.`);
  return ok(stdout.trim().replace("git version ", ""));
}
