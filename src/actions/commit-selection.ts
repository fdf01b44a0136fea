import { realpath } from "node:fs/promises";
import { dirname, join, relative, resolve } from "node:path";
import { carryEdits } from "../checkpoints/carry.js";
import type { Checkpoint } from "../checkpoints/contract.js";
import { type Project, tryGit } from "../git/command.js";
import { submodulesOf } from "../git/entries.js";
import { readIfPlain } from "../git/files.js";
import type { RunChanges, Span } from "../git/own-changes.js";
import { toBytes, toRaw } from "../git/paths.js";
import { STATE_FOLDER } from "../journal/layout.js";
import { readJournal } from "../journal/reader.js";
import { type UserEdit, UserEdits } from "../journal/user-edits.js";
import { statsOf } from "../workspace/disk.js";
import { dependencyFinder } from "../workspace/files/dependencies.js";
import type { ActionContext } from "./contract.js";

type Parts = Pick<ActionContext, "listFiles" | "flow" | "state" | "journal" | "workspace" | "checkpoints">;

/** Files that a commit leaves out, by the reason. */
export type LeftOut = Record<string, string[]>;

/** The run's changed files that belong in a commit. What a command built and git ignores is passed over in silence. */
export async function selectPaths(
  context: Parts,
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
  const submodules = await submodulesOf(project);
  const deleted: string[] = [];
  const written: string[] = [];
  for (const { path, status } of changes) {
    const isInSubmodule = submodules.some((folder) => toRaw(project.prefix + path).startsWith(`${folder}/`));
    if (isInSubmodule || (await isInOtherRepository(workspace.root, path)))
      leave("they belong to another repository", path);
    else if (skipped.has(path)) leave("they are too large or unreadable", path);
    else (status === "deleted" ? deleted : written).push(path);
  }
  // No checkpoint has ever held a file that was too large from its birth, so it is no change between two.
  const began = Date.parse(context.state().startedAt);
  for (const path of [...skipped].filter((each) => !changes.some((change) => change.path === each))) {
    const changedAt = statsOf(join(workspace.root, path))?.ctimeMs ?? 0;
    if (changedAt > began) leave("they are too large or unreadable", path);
  }
  const ignored = await findIgnored(project, written);
  const paths = deleted;
  for (const path of written.filter((each) => !ignored.has(toRaw(`./${project.prefix}${each}`)))) {
    if (await gainedSecret(context, from, path)) leave("they seem to hold a secret", path);
    else paths.push(path);
  }
  return { paths, leftOut };
}

/** The files that the model wrote by hand and no checkpoint holds, so that only the journal knows of them. */
export async function ignoredWork(
  context: Parts,
  project: Project,
  checkpoint: string,
  selected: readonly string[],
): Promise<LeftOut> {
  const { checkpoints, state, workspace } = context;
  const paths = [...(state().values["git.ignoredWork"] ?? []), ...state().handWritten];
  const written = new Set(paths.map((path) => relative(workspace.root, resolve(workspace.root, path))));
  written.delete(relative(workspace.root, resolve(workspace.root, state().spec.settings.memoryFile)));
  const present: string[] = [];
  for (const path of written) {
    const [top] = path.split("/");
    if (top === ".." || top === STATE_FOLDER || (await isInOtherRepository(workspace.root, path))) continue;
    const file = join(workspace.root, path);
    // Git gives up at the first path that leads through a link.
    if ((await realpath(file).catch(() => undefined)) === file) present.push(path);
  }
  const ignored = await findIgnored(
    project,
    present.filter((path) => !selected.includes(path)),
  );
  const isIgnored = (path: string): boolean => ignored.has(toRaw(`./${project.prefix}${path}`));
  const dependencyOf = dependencyFinder(workspace.root);
  const installed = present.filter((path) => !isIgnored(path) && dependencyOf(path));
  const held = installed.length > 0 ? await checkpoints.entries(checkpoint, installed) : undefined;
  return {
    "git ignores them": present.filter(isIgnored),
    "they lie among dependencies": installed.filter((path) => !held?.has(path)),
  };
}

async function isInOtherRepository(root: string, path: string): Promise<boolean> {
  for (let folder = dirname(path); folder !== "."; folder = dirname(folder)) {
    if (statsOf(join(root, folder, ".git"))) return true;
  }
  return false;
}

async function findIgnored(project: Project, paths: readonly string[]): Promise<Set<string>> {
  if (paths.length === 0) return new Set();
  // With "./" in front, a name that begins with a colon is no pathspec magic.
  const input = toBytes(paths.map((path) => toRaw(`./${project.prefix}${path}\0`)).join(""));
  const { stdout } = await tryGit(project, ["check-ignore", "-z", "--stdin"], { input, encoding: "latin1" });
  return new Set(stdout.split("\0"));
}

async function gainedSecret({ checkpoints, workspace }: Parts, from: string, path: string): Promise<boolean> {
  const text = toBytes(await readIfPlain(toBytes(toRaw(join(workspace.root, path))), Infinity)).toString();
  if (workspace.mask(text) === text) return false;
  const known = new Set((await checkpoints.read(from, path))?.toString().split(/\r?\n/));
  const added = text
    .split(/\r?\n/)
    .filter((line) => !known.has(line))
    .join("\n");
  return workspace.mask(added) !== added;
}

/** The run's own part of the way from one checkpoint to another, in each of these files. */
export async function ownParts(
  context: Parts,
  span: Span,
  paths: string[],
): Promise<Pick<RunChanges, "parts" | "doubtful">> {
  const { checkpoints, journal, listFiles, state } = context;
  const { unnamed = [], editedByUser = [] } = state().files ?? {};
  const isEdited = (path: string): boolean => editedByUser.includes(path) && !listFiles.includes(path);
  if (!paths.some(isEdited)) return { parts: [{ paths, spans: [span] }], doubtful: [] };
  const log = new UserEdits();
  let began: number | undefined;
  for await (const { event } of readJournal(journal)) {
    log.add(event);
    if ("commit" in event && event.commit === span.from) began ??= event.seq;
  }
  const editsTo = (files: Iterable<string>): UserEdit[] => log.between(files, began ?? Infinity);
  const edits = editsTo(paths.filter((path) => !listFiles.includes(path)));
  const { commit, overlaps } = await carryEdits(checkpoints, span.from, edits);
  const changed = new Set((await checkpoints.changes(commit, span.to)).map(({ path }) => path));
  const parted = paths.filter((path) => changed.has(path) && !overlaps.has(path));
  // Where the user edited the run's own lines, the commit gets them as the run wrote them.
  const between = [span];
  for (const edit of editsTo(overlaps))
    between.push({ ...(between.pop() as Span), to: edit.from }, { ...span, from: edit.to });
  const parts = [
    { paths: parted, spans: [{ ...span, from: commit }] },
    { paths: [...overlaps], spans: between },
  ];
  return { parts, doubtful: log.between(unnamed, 0).flatMap(({ files }) => files) };
}
