import { isDeepStrictEqual } from "node:util";
import { allFinished } from "../git/files.js";
import { coverTest, findCover, fromRaw, type RawPath } from "../git/paths.js";
import type { Git } from "../git/plumbing.js";
import { listUnheld } from "../git/unheld.js";
import { type Cache, type CacheSource, findTouched, readCache, writeCache } from "./cache.js";
import { applyPlan, writeCommit } from "./commit.js";
import type { Checkpoint } from "./contract.js";
import { listFiles, readNotes } from "./history.js";
import type { Notes } from "./layout.js";
import { limits } from "./limits.js";
import { type Coverage, type Plan, planCheckpoint, type Survey } from "./plan.js";
import { isExcluded, type Scanner, scanWorkspace } from "./scan.js";
import { MOST_STAMPS } from "./stamps.js";
import { mergePacks, readTip } from "./store.js";

export async function saveCheckpoint(scanner: Scanner, label: string): Promise<Checkpoint> {
  const { git, options } = scanner;
  const { runId } = options;
  const parent = await readTip(git, runId);
  const survey = await surveyWorkspace(scanner, parent);
  const { records, source: cached } = survey.cache;
  const [plan, inIgnored] = await allFinished([
    planCheckpoint(scanner, survey),
    parent ? undefined : listIgnored(scanner, survey),
  ]);
  const notes = notesFor(survey, plan, scanner.excluded);
  scanner.latest = survey.scan.files.length > MOST_STAMPS ? undefined : passedOver(survey, scanner.excluded);
  const edits = applyPlan(scanner.root, plan, records);
  const first = await edits.next();
  if (first.done && cached?.runId === runId && cached.commit === parent && isSame(cached.notes, notes())) {
    if (plan.read.size > 0) await writeCache(git, records, cached);
    return describe(cached);
  }
  async function* allEdits(): AsyncGenerator<Buffer> {
    if (!first.done) yield first.value;
    yield* edits;
  }
  const ids = await writeCommit(git, {
    runId,
    label,
    parent,
    base: cached?.tree,
    edits: allEdits(),
    notes: () => ({ ...notes(), inIgnored }),
  });
  const source = { runId, ...ids, notes: notes() };
  await writeCache(git, records, source);
  await mergePacks(git);
  return describe(source);
}

function listIgnored(scanner: Scanner, { scan }: Survey): Promise<RawPath[]> {
  const folders = scan.ignored.filter((path) => path.endsWith("/"));
  const tracked = new Set(folders.length > 0 ? scan.files : []);
  const skips = (path: RawPath): boolean => tracked.has(path) || isExcluded(scanner, path);
  return listUnheld(scanner.root, { folders, skips, most: limits.ignoredFiles });
}

function isSame({ inIgnored, ...before }: Notes, now: Notes): boolean {
  return isDeepStrictEqual(before, now);
}

async function surveyWorkspace(scanner: Scanner, parent: string | undefined): Promise<Survey> {
  const startedAt = Date.now();
  const { git, options } = scanner;
  if (parent) scanner.guessIgnores ??= (await readNotes(git, parent)).guessIgnores;
  const caching = readCache(git);
  // Git starts on the cache before it is checked, and may choke on a damaged one that is not used anyway.
  const touching = findTouched(git, options.root).catch(async (error) => {
    if ((await caching).source) throw error;
    return new Set<RawPath>();
  });
  const [scan, touched, cache] = await allFinished([scanWorkspace(scanner), touching, caching]);
  return { startedAt, scan, touched, cache, coverage: parent ? await recallCoverage(git, parent, cache) : undefined };
}

async function recallCoverage(git: Git, parent: string, { records, source }: Cache): Promise<Coverage> {
  if (source?.commit === parent) return { held: records, former: new Set(formerlyHeld(source.notes)) };
  // Another run has saved since, or this one was killed before it could update the cache.
  const [files, notes] = await allFinished([listFiles(git, parent), readNotes(git, parent)]);
  return { held: new Set(files), former: new Set(formerlyHeld(notes)) };
}

function passedOver({ scan, cache, coverage }: Survey, excluded: readonly RawPath[]): Scanner["latest"] {
  const candidates =
    scan.ignored.length > 0 ? [...scan.files, ...cache.records.paths, ...(coverage?.former ?? [])] : [];
  return {
    ignored: new Set([...scan.ignored, ...excluded.flatMap((path) => [path, `${path}/`])]),
    covered: [...new Set(candidates.filter(coverTest(scan.ignored)))],
  };
}

function formerlyHeld(notes: Notes): RawPath[] {
  return [...notes.gone, ...notes.lost];
}

/** Call before the plan is applied, and call the result after. */
function notesFor({ scan, cache, coverage }: Survey, plan: Plan, excluded: readonly RawPath[]): () => Notes {
  const { records } = cache;
  const atRisk = [...(coverage?.held instanceof Set ? coverage.held : [...plan.remove, ...plan.read.keys()])];
  const covered = coverage ? [...atRisk.filter((path) => coverage.held.has(path)), ...coverage.former] : [];
  return () => {
    const absent = covered.filter((path) => !records.has(path)).sort();
    const unseen = new Map([...plan.skipped].filter(([, reason]) => reason !== "overflow"));
    return {
      guessIgnores: scan.guessIgnores,
      // A later process may exclude less, and must not take those files for new ones.
      ignored: [...scan.ignored, ...excluded.flatMap((path) => [path, `${path}/`])],
      skipped: [...plan.skipped].sort(([one], [other]) => (one < other ? -1 : 1)),
      gone: absent.filter((path) => !findCover(unseen, path)),
      lost: absent.filter((path) => findCover(unseen, path)),
    };
  };
}

function describe({ commit, tree, notes }: CacheSource): Checkpoint {
  return { commit, tree, skipped: notes.skipped.map(([path, reason]) => ({ path: fromRaw(path), reason })) };
}
