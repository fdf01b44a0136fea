import { mkdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { digest } from "../digest.js";
import { replaceFile } from "../git/files.js";
import type { CheckResult, CheckRun } from "./contract.js";
import { isFailure } from "./results/ids.js";

const MOST_NAMED = 20;

/** The result as the journal holds it. Equal lists share one file. */
export async function storeResult(folder: string, { tests, narrowed, notice, ...run }: CheckRun): Promise<CheckResult> {
  const result = { endedAt: Date.now(), ...run };
  if (!tests) return result;
  const rows = tests.map(({ id, outcome, file }) => JSON.stringify({ id, outcome, file })).sort();
  const text = `[${rows.join(",")}]`;
  const results = digest(text, 24);

  await mkdir(folder, { recursive: true });
  await replaceFile(join(folder, `${results}.json.gz`), [(await import("node:zlib")).gzipSync(text, { level: 1 })]);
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
