// Commands get no secrets, and a worktree may lack the .env. A test that skips for want of one may fail in the user's shell.
import { join } from "node:path";
import { formatList } from "../../units.js";
import type { Environment } from "../../workspace/contract.js";
import { readEnvFiles } from "../../workspace/secrets/env-files.js";
import type { CheckRun, Doubt } from "../contract.js";
import type { ChangesInput, TestChanges } from "../guard/changes.js";
import { isTestCase } from "../guard/paths.js";
import { holdsTests } from "./facts.js";
import { isAmong, isScript } from "./outcomes.js";
import { nameTests } from "./test-doubts.js";

const MOST_FILES = 500;

/** The user's environment, and the folder that they started from. */
export interface UserPlace {
  env: Environment;
  home: string;
}

export async function findWithheld(
  { workspace }: ChangesInput,
  { env, home }: UserPlace,
  { finalPaths }: TestChanges,
  finals: readonly CheckRun[],
): Promise<Doubt[]> {
  const skipping = finals.filter(({ counts }) => counts?.skipped);
  if (skipping.length === 0) return [];
  let listing = "";
  await workspace.exec("compgen -e", { onOutput: (chunk) => (listing += chunk) });
  const given = new Set(listing.split("\n"));
  const variables = Object.keys(env).filter((name) => env[name] && !given.has(name) && /^\w{3,}$/.test(name));
  const ofFiles = (await unreadableSettings(workspace, home)).filter((name) => !given.has(name));
  if (variables.length + ofFiles.length === 0) return [];

  const skipped = skipping.flatMap(({ tests }) => tests?.filter(({ outcome }) => outcome === "skipped") ?? [undefined]);
  const files = new Set(skipped.map((test) => test?.file));
  const isUnknown = ![...files].every(isScript);
  const isNamed = (path: string): boolean => isAmong(path, files);
  // The condition may also stand in a helper, or in a conftest.py.
  const suspects = finalPaths.filter((path) => isNamed(path) || (holdsTests(path) && (isUnknown || !isTestCase(path))));
  const read = new Set<string>();
  for (const path of suspects.sort((a, b) => Number(isNamed(b)) - Number(isNamed(a))).slice(0, MOST_FILES)) {
    const text = await workspace.readFile(path).catch(() => "");
    if (!/skip|todo|runIf|assume|ignore|Enabled/i.test(text) && !isNamed(path)) continue;
    for (const [, name = ""] of text.matchAll(/(?:env|environ|getenv|var|named)\W{1,4}(?:get\W{1,3})?(\w+)/gi))
      read.add(name);
    for (const [, names = ""] of text.matchAll(/\{([\w\s,]{1,300})\} = process\.env/g))
      for (const name of names.split(/[\s,]+/)) read.add(name);
  }
  const [passable, inFiles] = [variables, ofFiles].map((names) => names.filter((name) => read.has(name))) as [
    string[],
    string[],
  ];
  const about = [...new Set([...passable, ...inFiles])];
  if (about.length === 0) return [];
  const ids = skipped.flatMap((test) => test?.id ?? []);
  const fix =
    passable.length > 0
      ? `--pass-env ${passable.join(",")} gives it to them.`
      : "It is set in a .env file that the checks cannot read here. A worktree gets one that .worktreeinclude names.";
  const detail = `Tests were skipped while ${formatList(about)} was withheld from the checks${ids.length > 0 ? `: ${nameTests(ids, 3)}` : ""}. ${fix}`;
  return [{ kind: "withheld", detail, about }];
}

/** The names that the user's .env files set, and that none within the checks' reach does. */
async function unreadableSettings(workspace: ChangesInput["workspace"], home: string): Promise<string[]> {
  const users = await readEnvFiles(home);
  if (users.length === 0) return [];
  const isHidden = await workspace.readFile(join(workspace.root, ".env")).then(
    () => false,
    (error: NodeJS.ErrnoException) => error.code !== "ENOENT",
  );
  const own = new Set(isHidden ? [] : (await readEnvFiles(workspace.root)).map(([name]) => name));
  return users.flatMap(([name, value]) => (value && !own.has(name) ? name : []));
}
