// A check's list of tests is too long for an event, so it is kept in a file that the event names.
import { createHash, randomUUID } from "node:crypto";
import { mkdir, readFile, rename, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { CheckResult, CheckRun } from "./contract.js";
import { isFailure } from "./results/ids.js";

const MOST_NAMED = 20;

/** The result as the journal holds it. Equal lists share one file. */
export async function storeResult(folder: string, { tests, narrowed, notice, ...run }: CheckRun): Promise<CheckResult> {
  const result = { endedAt: Date.now(), ...run };
  if (!tests) return result;
  const rows = tests.map(({ id, outcome, file }) => JSON.stringify({ id, outcome, file })).sort();
  const text = `[${rows.join(",")}]`;
  const results = createHash("sha256").update(text).digest("hex").slice(0, 24);
  const draft = join(folder, randomUUID());
  await mkdir(folder, { recursive: true });
  await writeFile(draft, (await import("node:zlib")).gzipSync(text, { level: 1 }), { flag: "wx" });
  await rename(draft, join(folder, `${results}.json.gz`));
  const failing = tests.filter(isFailure).map(({ id }) => id);
  return { ...result, results, ...(failing.length > 0 && { failing: failing.slice(0, MOST_NAMED) }) };
}

/** It has no tests where their file is gone, as after a move to another worker. */
export async function loadResult(folder: string, result: CheckResult): Promise<CheckRun> {
  if (!/^[\da-f]+$/.test(result.results ?? "")) return result;
  try {
    const bytes = await readFile(join(folder, `${result.results}.json.gz`));
    return { ...result, tests: JSON.parse((await import("node:zlib")).gunzipSync(bytes).toString()) };
  } catch {
    return result;
  }
}
