import type { Task } from "../contract.js";
import { codeSpans, fencedCommands, loneCommand } from "./commands.js";
import type { MarkdownBlock } from "./outline.js";

const FIELD =
  /^[*_]{0,2}(verify|commit|depends on|dependencies|blocked by|do|files|done when)(?:[*_]{0,2}:|:[*_]{1,2})(?:\s+|$)/i;
const ID = /^[a-z]{0,8}-?\d[\w.-]*$/i;

interface Field {
  name: string;
  value: string;
  /** The list items and fences under it. */
  parts: MarkdownBlock[];
}

export interface TaskFields extends Pick<Task, "checks" | "commitMessage" | "dependsOn"> {
  mentions: string[];
}

/** What the labelled lines among a task's blocks say. */
export function readFields(blocks: readonly MarkdownBlock[]): TaskFields {
  const result: TaskFields = { checks: [], dependsOn: [], mentions: [] };
  for (const field of findFields(blocks)) {
    const { name, value } = field;
    if (name === "verify") result.checks = result.checks.concat(checksOf(field));
    else if (name === "commit") result.commitMessage = commitMessage(value);
    else if (/^(?:depend|blocked)/.test(name)) {
      const { ids, isPlain } = namedIds(value);
      (isPlain ? result.dependsOn : result.mentions).push(...ids);
    }
  }
  const remark = /\((?:depends on|after|blocked by):? ([^()]{1,300})\)/i.exec(blocks[0]?.text ?? "")?.[1];
  if (remark) result.mentions.push(...namedIds(remark).ids);
  return result;
}

function findFields(blocks: readonly MarkdownBlock[]): Field[] {
  const fields: Field[] = [];
  let owner: MarkdownBlock | undefined;
  for (const block of blocks) {
    const isUnder = owner?.kind === "item" ? block.start < owner.end : block.kind === "fence" || block.kind === "item";
    const [first = "", ...rest] = block.kind === "fence" ? [] : block.text.split("\n").map((line) => line.trim());
    if (owner && isUnder && !FIELD.test(first)) {
      fields.at(-1)?.parts.push(block);
      continue;
    }
    owner = undefined;
    for (const line of [first, ...rest]) {
      const [label, name] = FIELD.exec(line) ?? [];
      const last = fields.at(-1);
      if (label && name) {
        fields.push({ name: name.toLowerCase(), value: line.slice(label.length), parts: [] });
        owner = block;
      } else if (owner && last) last.value += ` ${line}`;
    }
  }
  return fields;
}

function checksOf({ value, parts }: Field): string[] {
  if (value.trim()) return [loneCommand(value) ?? []].flat();
  return parts.flatMap(({ kind, text }) => (kind === "fence" ? fencedCommands(text) : (loneCommand(text) ?? [])));
}

function commitMessage(value: string): string | undefined {
  const message = value.trim().startsWith("`") ? codeSpans(value)[0] : value.trim().replace(/^"(.*)"$/, "$1");
  return message && !/^\W*(?:none|n\/a|no commit|only if)\b/i.test(message) ? message : undefined;
}

/** Plain when the text is a list of ids and nothing else. A range such as T001-T004 stands for all in it. */
function namedIds(text: string): { ids: string[]; isPlain: boolean } {
  const words = text
    .slice(0, 1000)
    .replace(/\b(?:tasks?|iterations?|and)\b(?!-)|[`*#&[\]]|\.(?=\s|$)/gi, " ")
    .split(/[\s,;]+/)
    .filter(Boolean);
  if (/^(?:none|no|nothing|n\/a)\b/i.test(words[0] ?? "")) return { ids: [], isPlain: true };
  const ranges = words.map(expandRange);
  const ids = words.flatMap((word, index) => (ranges[index] ? [word, ...ranges[index]] : ID.test(word) ? [word] : []));
  return { ids, isPlain: ids.length === words.length && !ranges.some(Boolean) && words.every((word) => ID.test(word)) };
}

function expandRange(word: string): string[] | undefined {
  const [, prefix, first = "", last] = /^([a-z]{0,8}|[\d.]{1,8}\.)(\d{1,6})[-–]\1?(\d{1,6})$/i.exec(word) ?? [];
  const length = Number(last) - Number(first) + 1;
  if (!(length > 1 && length <= 100)) return undefined;
  return Array.from({ length }, (_, step) => prefix + String(Number(first) + step).padStart(first.length, "0"));
}
