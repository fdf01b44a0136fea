import { realpath } from "node:fs/promises";
import { join } from "node:path";
import { inTurns } from "../in-turn.js";
import { renderPrompt } from "../prompts.js";
import type { Task, TaskSource } from "../tasks/contract.js";
import { fingerprint } from "../tasks/identity.js";
import { type Mark, readRecord, type TaskRecord } from "../tasks/record.js";
import { UsageError } from "../usage-error.js";
import { createTrust, describeUntrusted } from "./authors.js";
import type { GitHub } from "./client.js";
import { COMMENTS_HEADING, describeIssue, listIssues } from "./issues.js";

/** The open issues with a label. GitHub is only read: what is done is kept in our own record. */
export function issueSource(github: GitHub, label: string, root: string, trustAuthors?: readonly string[]): TaskSource {
  if (!label.trim()) throw new UsageError("Name the label of the issues, as in github:ready.");
  const trust = createTrust(github, trustAuthors);
  const texts = new Map<string, string>();
  const inTurn = inTurns();

  // One record for the repository, so that an issue with two labels is done once.
  const record = async (): Promise<TaskRecord> =>
    readRecord(join(await realpath(root), "github", github.fullName.toLowerCase()), root);

  function mark({ id, title }: Task, facts: Omit<Mark, "id" | "title">): Promise<void> {
    return inTurn(async () => (await record()).save(id, { id, title, ...facts }));
  }

  return {
    async read() {
      const [issues, { marks }] = await Promise.all([listIssues(github, label.trim()), record()]);
      const tasks: Task[] = [];
      const warnings = issues.length > 0 ? [] : [`${github.fullName} has no open issue with the label ${label}.`];
      for (const issue of issues) {
        const id = String(issue.number);
        if (!(await trust(issue.author))) {
          warnings.push(describeUntrusted(`Issue #${id}`, issue.author));
          continue;
        }
        const version = JSON.stringify(issue);
        const text = texts.get(version) ?? (await describeIssue(github, issue, trust));
        texts.set(version, text);
        const { done, blocked } = marks.get(id) ?? {};
        const isDone = done === printOf(text);
        if (done && !isDone) warnings.push(`Issue #${id} changed after it was done, so it is open.`);
        // No checks: what an issue says never becomes a command of the runtime's.
        tasks.push({
          id,
          title: issue.title,
          done: isDone,
          dependsOn: [],
          text,
          checks: [],
          requiredFiles: [],
          blocked,
        });
      }
      const background = renderPrompt("github-issues");
      return { format: "github", title: `Issues labelled ${label}`, tasks, background, files: [], warnings };
    },
    tick: (task, { iterations, by }) => mark(task, { iterations, by, done: printOf(task.text) }),
    block: (task, { iterations, reason }) => mark(task, { iterations, blocked: reason || "Blocked" }),
  };
}

/** A later comment, such as a word of thanks, does not open an issue again. */
function printOf(text: string): string {
  return fingerprint(text.split(COMMENTS_HEADING)[0] ?? "");
}
