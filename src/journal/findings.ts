/** What a reviewer found, and what the fixer made of it. */
export interface Finding {
  id: string;
  /** The id of the step that found it. */
  reviewer: string;
  file: string;
  line?: number;
  severity: "serious" | "minor";
  problem: string;
  verdict?: "fixed" | "rejected";
  reason?: string;
}

export type FindingVerdict = Required<Pick<Finding, "id" | "verdict" | "reason">>;

export function withVerdicts(findings: readonly Finding[], verdicts: readonly FindingVerdict[] = []): Finding[] {
  return findings.map((finding) => ({ ...finding, ...verdicts.find(({ id }) => id === finding.id) }));
}

export function describeFinding({ id, severity, file, line, problem }: Finding): string {
  return `${id} (${severity}) ${file}${line ? `:${line}` : ""}: ${problem}`;
}
