import { renderPrompt } from "../prompts.js";
import { abbreviate, formatList } from "../units.js";
import type { JobAttempt, JobState } from "./history.js";

const MOST_TOLD = 5;

/** The posted prompt, followed by how the earlier attempts went and what the user has added since. */
export function promptFor({ job, attempts }: JobState): string | undefined {
  const earlier = attempts.slice(0, -1).filter(({ iterations }) => iterations);
  const told = earlier.slice(-MOST_TOLD).map(describe).join("\n\n");
  const notes = attempts.flatMap(({ note, number }) =>
    note ? renderPrompt("job-note", { after: number - 1, note }) : [],
  );
  const parts = [job.options.prompt, told && renderPrompt("job-attempts", { attempts: told }), ...notes];
  return parts.filter(Boolean).join("\n\n") || undefined;
}

function describe({ number, status, detail, text, filesChanged, failures }: JobAttempt): string {
  return renderPrompt("job-attempt", {
    number,
    status,
    detail: abbreviate(String(detail ?? ""), 500),
    files: (Array.isArray(filesChanged) && formatList(filesChanged, 30)) || "-",
    failures: abbreviate(String(failures ?? ""), 2000) || "-",
    text: abbreviate(String(text ?? ""), 2000) || "-",
  });
}
