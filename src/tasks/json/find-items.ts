import type { Node } from "jsonc-parser";
import { membersOf } from "./tree.js";

const LIST_KEYS = ["userstories", "stories", "features", "tasks", "items", "todos", "issues", "tickets", "backlog"];
const WEAK_LIST_KEYS = ["requirements", "epics", "phases", "milestones", "sprints", "steps"];
export const DONE_FLAGS = ["passes", "passed", "passing", "done", "completed", "complete"];

/** The objects that are tasks, wherever the file keeps them: at the top, under a key, or in phases or epics. */
export function findItems(node: Node): Node[] {
  if (node.type === "array") return objectsIn(node).flatMap(itemOrItsTasks);
  const lists = [...membersOf(node)].map(([key, value]) => {
    const isNamed = LIST_KEYS.includes(key) || (WEAK_LIST_KEYS.includes(key) && value.type === "array");
    const items = value.type === "object" ? findInObject(value, isNamed) : findItems(value);
    const rank = [...LIST_KEYS, ...WEAK_LIST_KEYS].indexOf(key);
    const isNested = items[0] !== undefined && items[0].parent !== value;
    const isTracked = items.some(hasFlag) || (items.some(hasState) && (isNamed || isNested));
    const isList = isTracked || isNamed || (isNested && value.type === "object");
    return {
      items: isList ? items : [],
      score: (items.some(hasFlag) ? 200 : isTracked ? 100 : 0) - (rank < 0 ? 50 : rank),
    };
  });
  const found = lists.filter(({ items }) => items.length > 0);
  // Every list that has flags is work to do, so taking only one would call the rest done.
  const flagged = found.filter(({ score }) => score > 100);
  if (flagged.length > 0) return flagged.flatMap(({ items }) => items);
  return found.sort((a, b) => b.score - a.score)[0]?.items ?? [];
}

/** An object may hold the tasks by id, or only wrap the list. */
function findInObject(node: Node, isNamed: boolean): Node[] {
  const values = [...membersOf(node).values()];
  const isById = isNamed && values.length > 0 && values.every(hasState);
  return isById ? values : findItems(node);
}

function itemOrItsTasks(item: Node): Node[] {
  if (hasFlag(item)) return [item];
  const members = membersOf(item);
  const inner = LIST_KEYS.flatMap((key) => {
    const list = members.get(key);
    return list?.type === "array" ? findItems(list) : [];
  });
  return inner.some(hasState) || (inner.length > 0 && !hasState(item)) ? inner : [item];
}

function objectsIn(array: Node): Node[] {
  return (array.children ?? []).filter(({ type }) => type === "object");
}

function hasFlag(node: Node): boolean {
  const members = membersOf(node);
  return members.has("passes") || DONE_FLAGS.some((key) => members.get(key)?.type === "boolean");
}

function hasState(node: Node): boolean {
  return hasFlag(node) || membersOf(node).has("status");
}
