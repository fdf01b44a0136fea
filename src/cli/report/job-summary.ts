import { appendFile, readFile } from "node:fs/promises";
import type { Output } from "../output.js";
import { asMarkdown } from "./as-markdown.js";
import { gatherReport } from "./gather.js";

/** Adds the report to the file that GitHub Actions shows on the job's page. A failure here changes no exit code. */
export async function addToJobSummary(path: string, root: string, runId: string, output: Output): Promise<void> {
  try {
    const markdown = asMarkdown(await gatherReport(root, runId));
    // One step may both run and report.
    if (!(await readFile(path, "utf8").catch(() => "")).includes(markdown)) await appendFile(path, `\n${markdown}\n`);
  } catch (error) {
    output.note(`Warning: the job summary was not written. ${(error as Error).message}`);
  }
}
