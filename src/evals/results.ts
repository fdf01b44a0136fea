import { appendFileSync } from "node:fs";
import { mkdir, readdir, readFile, realpath, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { parseJson } from "../../providers/json.js";
import { digest } from "../digest.js";
import { replaceFile } from "../git/files.js";
import { UsageError } from "../usage-error.js";
import { type EvalAttempt, type EvalCandidate, PATCH_FILE, type Slot } from "./attempt.js";
import type { EvalTask } from "./task.js";

const RECORD = "attempt.json";
const IGNORE_ALL = "# Results of agentloop eval.\n*\n";

/** Returns the folder without links. It is hidden from runs and written over, so it must be ours alone. */
export async function openResults(folder: string): Promise<string> {
  const names = await mkdir(folder, { recursive: true })
    .then(() => readdir(folder))
    .catch((error: NodeJS.ErrnoException) => {
      throw new UsageError(`${folder} cannot hold the results (${error.code}). Choose another folder with --results.`);
    });
  const mark = join(folder, ".gitignore");
  if (names.length === 0) await writeFile(mark, IGNORE_ALL);
  else if ((await readFile(mark, "utf8").catch(() => "")) !== IGNORE_ALL)
    throw new UsageError(`${folder} holds other files. Give --results a new folder, or that of an earlier eval.`);
  return realpath(folder);
}

/** What the eval has cost, over all its starts, and with the attempts that were cut short. `add` returns the total. */
export async function openLedger(results: string): Promise<{ add(usd: number): number }> {
  const path = join(results, "spent-usd.txt");
  const lines = (await readFile(path, "utf8").catch(() => "")).split("\n");
  let total = lines.reduce((sum, line) => sum + (Number(line) || 0), 0);
  return {
    add(usd) {
      if (usd > 0) appendFileSync(path, `${usd}\n`);
      total += usd;
      return total;
    },
  };
}

export function slotOf(results: string, task: EvalTask, candidate: EvalCandidate, repeat: number): Slot {
  const key = hash([task.digest, candidate.model, Object.entries(candidate.options).sort()]);
  return { task, candidate, repeat, key, folder: join(results, nameOf(candidate), `${task.id}-${repeat}`) };
}

/** The attempt that an earlier eval finished in this slot. One that ended in an error is made again. */
export async function recordedAttempt({ folder, key, task }: Slot): Promise<EvalAttempt | undefined> {
  const found = parseJson(await readFile(join(folder, RECORD), "utf8").catch(() => "")) as
    | Partial<EvalAttempt>
    | undefined;
  if (!found || found.outcome === "error") return undefined;
  if (found.format === 1 && found.key === key) return { ...(found as EvalAttempt), folder };
  throw new UsageError(
    `${folder} is from another version of ${task.id}, or from other flags. Delete it, or give --results a new folder.`,
  );
}

export function record(attempt: EvalAttempt): Promise<void> {
  return writeJson(join(attempt.folder, RECORD), attempt);
}

export function writeJson(path: string, data: object): Promise<void> {
  return replaceFile(path, `${JSON.stringify(data, undefined, 2)}\n`);
}

/** One file for each repeat, since SWE-bench takes one prediction for an instance. Returns their paths. */
export async function writePredictions(
  results: string,
  candidate: EvalCandidate,
  attempts: EvalAttempt[],
): Promise<string[]> {
  const files = new Map<string, string>();
  for (const { folder, repeat, task } of attempts.filter(({ outcome }) => outcome !== "error")) {
    const path = join(results, nameOf(candidate), `predictions-${repeat}.jsonl`);
    const patch = await readFile(join(folder, PATCH_FILE), "utf8");
    const prediction = { instance_id: task, model_name_or_path: nameOf(candidate), model_patch: patch };
    files.set(path, `${files.get(path) ?? ""}${JSON.stringify(prediction)}\n`);
  }
  for (const [path, text] of files) await writeFile(path, text);
  return [...files.keys()];
}

/** The hash keeps apart models whose ids differ only in case or punctuation. */
function nameOf({ model, mode }: EvalCandidate): string {
  return `${model.replace(/[^\w.-]+/g, "-").slice(-80)}-${hash(model).slice(0, 4)}-${mode}`;
}

function hash(value: unknown): string {
  return digest(JSON.stringify(value), 16);
}
