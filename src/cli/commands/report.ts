import { saveIfKilled } from "../../store/changes.js";
import { chooseRun, rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { asHtml } from "../report/as-html.js";
import { asMarkdown } from "../report/as-markdown.js";
import { asText } from "../report/as-text.js";
import { gatherReport } from "../report/gather.js";
import { addToJobSummary } from "../report/job-summary.js";
import { painter } from "../terminal/text.js";

export default async function report(invocation: Invocation): Promise<number> {
  const { env, options, output, words } = invocation;
  const { stdout } = process;
  const root = rootOf(invocation);
  const runId = await chooseRun(root, words[0]);
  // Where the record cannot be added to, the report says what it does not know.
  await saveIfKilled({ root, env, runId }).catch(() => {});
  const facts = await gatherReport(root, runId);
  if (output.format !== "text") output.json(facts);
  else if (options.outputFormat === "markdown") output.line(asMarkdown(facts));
  else if (options.outputFormat === "html") output.line(asHtml(facts));
  else {
    stdout.write(`${asText(facts, painter(stdout, env), stdout.columns || 120)}\n`);
    if (env.GITHUB_STEP_SUMMARY) await addToJobSummary(env.GITHUB_STEP_SUMMARY, root, runId, output);
  }
  return 0;
}
