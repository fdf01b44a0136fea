import { parseJson } from "../../../providers/json.js";
import { groupBy } from "../../maps.js";
import { isRecord } from "../../plain-value.js";
import { type ListDraft, newTask, type TaskEntry } from "../draft.js";
import { listError, MOST_TASKS, tooMany } from "../limits.js";
import { type ListFile, linesOf } from "../list-file.js";
import { priorityOf, titleFrom, toMarkdown, wordOf } from "./values.js";

const TEXT_KEYS = ["title", "description", "design", "acceptance_criteria", "notes"];
const SET_ASIDE = ["tombstone", "deferred", "pinned"];

interface Bead {
  id: string;
  status: string;
  isEpic: boolean;
  line: number;
  fields: Record<string, unknown>;
}

/** The file is an export of another tool's database, so no entry edits it. */
export function readBeads(file: ListFile): ListDraft {
  const beads = linesOf(file).flatMap((text, index) => (text.trim() ? readLine(text, file.path, index + 1) : []));
  if (beads.length > MOST_TASKS) throw tooMany(file.path, MOST_TASKS, "tasks");
  const byId = new Map(beads.map((bead) => [bead.id, bead]));
  const tasks = beads.filter(({ isEpic }) => !isEpic);
  if (tasks.length === 0) throw listError(file.path, 1, "no tasks were found. Add an issue that is not an epic.");
  const children = groupBy(tasks, (bead) => linked(bead, "parent-child")[0] ?? "");
  const warnings: string[] = [];

  /** An epic is no task: to wait for one is to wait for the tasks in it. */
  function blockers(bead: Bead, id: string): string[] {
    const blocker = byId.get(id);
    if (id.startsWith("external:"))
      warnings.push(`${file.path}:${bead.line}: ${id} is in another project, so it is not waited for.`);
    else if (!blocker?.isEpic) return blocker?.status === "tombstone" ? [] : [id];
    else if (blocker.status !== "closed" && bead.status !== "closed" && linked(bead, "parent-child")[0] !== id)
      return (children.get(id) ?? []).filter(({ status }) => !SET_ASIDE.includes(status)).map((child) => child.id);
    return [];
  }

  const entries = tasks.map((bead): TaskEntry => {
    const { id, status, fields, line } = bead;
    const task = newTask({
      id,
      title: titleFrom(fields.title, fields.description, id),
      done: status === "closed",
      optional: SET_ASIDE.includes(status) || undefined,
      priority: priorityOf(fields.priority),
      dependsOn: linked(bead, "blocks").flatMap((blocker) => blockers(bead, blocker)),
      text: describe(bead),
    });
    return { task, file: file.path, line };
  });
  const epics = beads.filter(({ isEpic, status }) => isEpic && status !== "closed" && status !== "tombstone");
  return { format: "beads", entries, background: epics.map(describe).join("\n\n"), files: [file.path], warnings };
}

function readLine(text: string, path: string, line: number): Bead[] {
  const fields: unknown = parseJson(text);
  if (!isRecord(fields))
    throw listError(path, line, "this line is not a JSON object. Correct it, or export the issues again.");
  if (fields._type !== undefined && fields._type !== "issue") return [];
  const id = wordOf(fields.id);
  if (!id && !wordOf(fields.title)) throw listError(path, line, 'this issue has no "id" or "title". Add them.');
  const isEpic = wordOf(fields.issue_type ?? fields.type).toLowerCase() === "epic";
  return [{ id, status: wordOf(fields.status).toLowerCase(), isEpic, line, fields }];
}

function linked({ fields }: Bead, type: string): string[] {
  return [fields.dependencies]
    .flat()
    .filter(isRecord)
    .filter((link) => (link.type ?? link.dependency_type) === type)
    .map((link) => wordOf(link.depends_on_id ?? link.id))
    .filter(Boolean);
}

function describe({ id, isEpic, fields }: Bead): string {
  return toMarkdown([
    [isEpic ? "epic" : "id", id],
    ...TEXT_KEYS.map((key): [string, string] => [key, wordOf(fields[key])]),
  ]);
}
