import { lstat } from "node:fs/promises";
import { dirname, join, relative, resolve } from "node:path";
import { getNodeValue, type Node } from "jsonc-parser";
import { isRecord } from "../../plain-value.js";
import { isWithin } from "../../workspace/disk.js";
import { type ListDraft, newTask, type TaskEntry, type TextEdit } from "../draft.js";
import { listError } from "../limits.js";
import { type ListFile, lineAt } from "../list-file.js";
import { loneCommand } from "../markdown/commands.js";
import { DONE_FLAGS, findItems } from "./find-items.js";
import { addMember, membersOf, parseJson, setValue } from "./tree.js";
import { plainKey, priorityOf, titleFrom, toMarkdown, wordOf } from "./values.js";

const DONE =
  /^(?:done|completed?|closed|pass(?:ed|es|ing)?|finished|implemented|verified|resolved|merged|shipped|true|yes)$/;
const SET_ASIDE = /^(?:skip(?:ped)?|cancell?ed|deferred|wont(?:fix|do)|obsolete|dropped|superseded)$/;
const TITLE_KEYS = ["title", "name", "summary", "story", "feature", "task", "description", "requirement", "text"];
const PROGRESS_KEYS = [...DONE_FLAGS, "status", "iterationstaken", "blockedreason"];

export async function readPrd(file: ListFile, root: string): Promise<ListDraft> {
  const tree = parseJson(file);
  const items = findItems(tree);
  if (items.length === 0)
    throw listError(file.path, 1, 'no tasks were found. Add a "userStories" list of { "id", "title", "passes" }.');
  const statuses = items.map((item) => wordOf(membersOf(item).get("status")?.value));
  const doneStatus = statuses.find((status) => DONE.test(plainKey(status))) ?? "done";
  const warnings: string[] = [];
  const entries = items.map((item) => readItem(item, { file, root, doneStatus, warnings }));

  const top = membersOf(tree);
  const title = titleFrom(...["title", "name", "project", "projectname"].map((key) => top.get(key)?.value));
  const [logFile, startScript] = await Promise.all(["progress.txt", "init.sh"].map((name) => beside(file, name)));
  const rest = valueWithout(tree, new Set(items));
  const background = [
    toMarkdown(isRecord(rest) ? Object.entries(rest) : [["", rest]]),
    toMarkdown([["Script that starts the development environment", startScript && relative(root, startScript)]]),
  ];
  const list = { format: "prd", title: title || undefined, files: [file.path], logFile, warnings };
  return { ...list, entries, background: background.filter(Boolean).join("\n") };
}

interface ItemContext {
  file: ListFile;
  root: string;
  /** This file's own word for a finished task. */
  doneStatus: string;
  warnings: string[];
}

function readItem(item: Node, { file, root, doneStatus, warnings }: ItemContext): TaskEntry {
  const members = membersOf(item);
  const value = (key: string): unknown => (members.has(key) ? getNodeValue(members.get(key) as Node) : undefined);
  const line = lineAt(file, item.offset);
  const key = item.parent?.type === "property" ? item.parent.children?.[0]?.value : undefined;
  const id = [...["id", "storyid", "taskid", "featureid"].map(value), key].map(wordOf).find(Boolean) ?? "";
  const pairs = Object.entries(getNodeValue(item)).filter(([name]) => !PROGRESS_KEYS.includes(plainKey(name)));
  const title = titleFrom(...TITLE_KEYS.map(value), id, ...pairs.map(([, field]) => field));
  if (!title) throw listError(file.path, line, 'this task says nothing. Give it a "title", or remove it.');

  const flag =
    members.get("passes") ?? DONE_FLAGS.map((name) => members.get(name)).find((node) => node?.type === "boolean");
  const status = plainKey(wordOf(value("status")));
  const isFlagged = flag?.value === true || flag?.value === 1 || DONE.test(plainKey(wordOf(flag?.value)));
  const requiredFiles = testFiles(value("testfiles"), value("acceptancecriteria")).flatMap((path) => {
    if (isWithin(resolve(root, path), root)) return relative(root, resolve(root, path));
    warnings.push(`${file.path}:${line}: ${path} is outside the workspace, so it is not required.`);
    return [];
  });
  const task = newTask({
    id,
    title,
    done: isFlagged || DONE.test(status),
    optional: SET_ASIDE.test(status) || undefined,
    priority: priorityOf(value("priority")),
    dependsOn: namesIn(value("dependson")),
    text: toMarkdown(pairs),
    checks: [value("verify")].flat().flatMap((text) => (typeof text === "string" && loneCommand(text)) || []),
    requiredFiles: [...new Set(requiredFiles)],
    blocked: wordOf(value("blockedreason")) || undefined,
  });

  const update = (name: string, to: unknown): TextEdit[] =>
    [members.get(name) ?? []].flat().map((node) => setValue(node, to));
  const markDone = (): TextEdit[] => {
    if (flag) return isFlagged ? [] : [setValue(flag, true)];
    if (task.done) return [];
    return members.has("status") ? update("status", doneStatus) : [addMember(file.text, item, '"passes": true')];
  };
  return {
    task,
    file: file.path,
    line,
    // These keys often list packages or services.
    mentions: [...namesIn(value("dependencies")), ...namesIn(value("blockedby"))],
    tick: (iterations) => [
      ...markDone(),
      ...update("iterationstaken", iterations),
      ...(wordOf(value("blockedreason")) ? update("blockedreason", null) : []),
    ],
    block: members.has("blockedreason")
      ? (iterations, reason) => [...update("iterationstaken", iterations), ...update("blockedreason", reason)]
      : undefined,
  };
}

function namesIn(value: unknown): string[] {
  const items = typeof value === "string" ? value.split(",") : [value].flat();
  return items.map((item) => wordOf(isRecord(item) ? item.id : item)).filter((name) => name && !/^none$/i.test(name));
}

/** Test lists also hold sentences, and only what looks like a path names a file. */
function testFiles(named: unknown, criteria: unknown): string[] {
  const tests = Object.entries(isRecord(criteria) ? criteria : {}).filter(([key]) =>
    /^(?:unit|e2e)tests$/.test(plainKey(key)),
  );
  const lists = [isRecord(named) ? Object.values(named) : named, ...tests.map(([, list]) => list)];
  return lists
    .flat(2)
    .map((item) => wordOf(isRecord(item) ? (item.file ?? item.path) : item))
    .filter((path) => path.length < 1000 && /^[^\s*:]+\.\w+$/.test(path));
}

function valueWithout(node: Node, items: ReadonlySet<Node>): unknown {
  if (items.has(node)) return undefined;
  const children = node.children ?? [];
  if (node.type === "array") return children.map((child) => valueWithout(child, items));
  if (node.type !== "object") return node.value;
  return Object.fromEntries(
    children.map(({ children: [key, value] = [] }) => [key?.value, value && valueWithout(value, items)]),
  );
}

async function beside({ path }: ListFile, name: string): Promise<string | undefined> {
  const neighbour = join(dirname(path), name);
  return (await lstat(neighbour).catch(() => undefined))?.isFile() ? neighbour : undefined;
}
