import { formatList } from "../../../units.js";
import { parseToolRules, unknownToolRules } from "../../../workspace/policy/rules.js";
import type { SettingsDraft } from "../draft.js";
import { readAssignments } from "./assignments.js";
import { ForeignFile } from "./foreign-file.js";

/** ralph-claude-code's settings, which that tool runs as a script. */
export function carryRalphrc(text: string, name: string, draft: SettingsDraft): void {
  const { values, unread } = readAssignments(text, name);
  if (unread.length > 0)
    draft.warnings.push(
      `${name} is read, never run, so all but NAME=VALUE is skipped: line ${formatList(unread.map(String))}.`,
    );
  const file = new ForeignFile(name, values, draft);
  file.carryModel("RALPH_PROVIDER", "CLAUDE_MODEL");
  file.carry("MAX_CALLS_PER_HOUR", "maxCallsPerHour", {
    remark: "Here each request to the model counts, and an iteration makes many.",
  });
  file.carry("CLAUDE_TIMEOUT_MINUTES", "iterationTimeout", { unit: "m" });
  file.carry("SESSION_CONTINUITY", "continue");
  file.carry("CB_NO_PROGRESS_THRESHOLD", "maxUnchanged");
  file.carry("CB_SAME_ERROR_THRESHOLD", "maxSameFailures");
  carryTools(file);

  const sources =
    file
      .get("TASK_SOURCES")
      ?.toLowerCase()
      .split(/[\s,]+/) ?? [];
  if (sources.includes("beads") && !sources.includes("local")) draft.taskLists.push(".beads/issues.jsonl");
  if (sources.includes("github")) file.warn("TASK_SOURCES", "names github, which is left out.");
  file.close();
}

/** A rule for a tool that does not exist here would make every run fail. */
function carryTools(file: ForeignFile): void {
  const key = "ALLOWED_TOOLS";
  try {
    const rules = parseToolRules([file.get(key) ?? ""]);
    const unknown = unknownToolRules(rules, []);
    if (unknown.length > 0) file.warn(key, `names tools that are left out: ${formatList(unknown)}.`);
    const kept = rules.map(({ text }) => text).filter((text) => !unknown.includes(text));
    if (kept.length > 0) file.carry(key, "allowedTools", { value: kept.join(",") });
  } catch (error) {
    file.warn(key, `is left out. ${(error as Error).message}`);
  }
}
