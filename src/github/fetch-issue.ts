import { UsageError } from "../usage-error.js";
import { createTrust, describeUntrusted } from "./authors.js";
import { type ConnectOptions, connect } from "./connect.js";
import { describeIssue, type Issue, parseIssueReference, readIssue } from "./issues.js";

/**
 * The issue that `reference` names, with `text` for the model. Undefined, and nothing is contacted, when it names
 * none. An issue from an author who is not trusted is refused.
 */
export async function fetchIssue(
  reference: string,
  place: ConnectOptions,
  trustAuthors?: readonly string[],
): Promise<(Issue & { text: string }) | undefined> {
  const named = parseIssueReference(reference, place.env);
  if (!named) return undefined;
  const github = await connect(place, named.name);
  const issue = await readIssue(github, named.number);
  const trust = createTrust(github, trustAuthors);
  if (!(await trust(issue.author))) throw new UsageError(describeUntrusted(`Issue #${issue.number}`, issue.author));
  return { ...issue, text: await describeIssue(github, issue, trust) };
}
