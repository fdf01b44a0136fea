import { lstat, readFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Checkpoint } from "../git/contract.js";
import { toBytes, toRaw } from "../git/paths.js";
import { type Project, tryGit } from "../git/project/command.js";
import { readJournal } from "../journal/reader.js";
import type { ActionContext } from "./contract.js";

/** Files that a commit leaves out, by the reason. */
export type LeftOut = Record<string, string[]>;

/** The run's changed files that belong in a commit. Ignored files are passed over in silence. */
export async function selectPaths(
  context: ActionContext,
  project: Project,
  from: string,
  present: Checkpoint,
): Promise<{ paths: string[]; leftOut: LeftOut }> {
  const { checkpoints, flow, workspace } = context;
  const touched = new Set(flow.touched);
  const changes = (await checkpoints.changes(from, present.commit)).filter(({ path }) => touched.has(path));
  const skipped = new Set(present.skipped.map(({ path }) => path));
  const leftOut: LeftOut = {};
  const leave = (reason: string, path: string): void => {
    leftOut[reason] ??= [];
    leftOut[reason].push(path);
  };
  const deleted: string[] = [];
  const written: string[] = [];
  for (const { path, status } of changes) {
    if (await isInOtherRepository(workspace.root, path)) leave("they belong to another repository", path);
    else if (skipped.has(path)) leave("they are too large or unreadable", path);
    else (status === "deleted" ? deleted : written).push(path);
  }
  const ignored = await findIgnored(project, written);
  const paths = deleted;
  for (const path of written.filter((each) => !ignored.has(toRaw(`./${project.prefix}${each}`)))) {
    if (await gainedSecret(context, from, path)) leave("they seem to hold a secret", path);
    else paths.push(path);
  }
  return { paths, leftOut };
}

async function isInOtherRepository(root: string, path: string): Promise<boolean> {
  for (let folder = dirname(path); folder !== "."; folder = dirname(folder)) {
    if (await lstat(join(root, folder, ".git")).catch(() => undefined)) return true;
  }
  return false;
}

async function findIgnored(project: Project, paths: readonly string[]): Promise<Set<string>> {
  // With "./" in front, a name that begins with a colon is no pathspec magic.
  const input = toBytes(paths.map((path) => toRaw(`./${project.prefix}${path}\0`)).join(""));
  const { stdout } = await tryGit(project, ["check-ignore", "-z", "--stdin"], { input, encoding: "latin1" });
  return new Set(stdout.split("\0"));
}

async function gainedSecret({ checkpoints, workspace }: ActionContext, from: string, path: string): Promise<boolean> {
  const file = toBytes(toRaw(join(workspace.root, path)));
  const text = (await lstat(file)).isFile() ? await readFile(file, "utf8") : "";
  if (workspace.mask(text) === text) return false;
  const known = new Set((await checkpoints.read(from, path))?.toString().split(/\r?\n/));
  const added = text
    .split(/\r?\n/)
    .filter((line) => !known.has(line))
    .join("\n");
  return workspace.mask(added) !== added;
}

/** The stretches from one checkpoint to another, without what the user edited while the run was paused or stopped. */
export async function spansOfRun(
  context: ActionContext,
  from: string,
  to: string,
): Promise<{ from: string; to: string }[]> {
  const spans = [{ from, to }];
  if (Object.keys(context.state().files?.rebased ?? {}).length === 0) return spans;
  let last: string | undefined;
  for await (const { event } of readJournal(context.journal)) {
    if (event.type !== "checkpoint.saved" && event.type !== "checkpoint.restored") continue;
    if (last && event.type === "checkpoint.saved" && event.reason === "user") {
      spans.push({ from: (spans.pop() as { from: string }).from, to: last }, { from: event.commit, to });
    }
    if (last || event.commit === from) last = event.commit;
  }
  return spans;
}
