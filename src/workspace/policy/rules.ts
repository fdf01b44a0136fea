import { WorkspaceError } from "../../../tools/workspace.js";
import type { ToolRule } from "./contract.js";
import { matchesWildcard, names } from "./text.js";

/** The tools that each built-in rule name covers. */
const BUILT_IN: ReadonlyMap<string, readonly string[]> = new Map<string, readonly string[]>([
  ["read", ["read_file", "search"]],
  ["grep", ["search"]],
  ["glob", ["search"]],
  ["ls", ["search"]],
  ["write", ["write_file"]],
  ["edit", ["edit_file"]],
  ["multiedit", ["edit_file"]],
  ["bash", ["run_command"]],
  ["shell", ["run_command"]],
  ...["read_file", "write_file", "edit_file", "apply_patch", "search", "run_command"].map(
    (name) => [name, [name]] as const,
  ),
]);

/** Tools of other agents. A list copied from there may name them; they match nothing here. */
const FOREIGN = names(`agent askuserquestion bashoutput enterplanmode exitplanmode killbash killshell lsp notebookedit
  notebookread skill slashcommand task taskoutput todoread todowrite webfetch websearch`);

export function parseToolRules(values: readonly string[]): ToolRule[] {
  return values.flatMap(splitList).map(parseRule);
}

/** The rules that name no tool, as they were written. */
export function unknownToolRules(rules: ToolRule[], toolNames: readonly string[]): string[] {
  const isKnown = (rule: ToolRule): boolean =>
    isDefault(rule) || isWellKnown(rule.name) || toolNames.some((name) => coversTool(rule, name));
  return rules.filter((rule) => !isKnown(rule)).map((rule) => rule.text);
}

export function coversTool(rule: ToolRule, toolName: string): boolean {
  return (
    isDefault(rule) ||
    matchesWildcard(rule.name, toolName) ||
    (rule.name.startsWith("mcp__") && toolName.startsWith(`${rule.name}__`)) ||
    (BUILT_IN.get(rule.name.toLowerCase())?.includes(toolName) ?? false)
  );
}

export function listRules(rules: readonly ToolRule[]): string {
  return rules.map((rule) => rule.text).join(", ") || "nothing";
}

function isDefault(rule: ToolRule): boolean {
  return rule.name === "*" || rule.name.toLowerCase() === "default";
}

function isWellKnown(name: string): boolean {
  return BUILT_IN.has(name.toLowerCase()) || FOREIGN.has(name.toLowerCase());
}

function splitList(value: string): string[] {
  const items: string[] = [];
  let item = "";
  let depth = 0;
  for (const character of value) {
    if (character === "(") depth++;
    if (character === ")") depth--;
    if (depth < 0) throw badRule(`${item})`, 'it has a ")" that nothing opened');
    if (depth === 0 && /[\s,]/.test(character)) {
      items.push(item);
      item = "";
    } else item += character;
  }
  if (depth > 0) throw badRule(item, 'its "(" is never closed');
  return [...items, item].filter(Boolean);
}

function parseRule(text: string): ToolRule {
  const [, name, inside] = /^([\w.*:/-]+)(?:\((.*)\))?$/s.exec(text) ?? [];
  if (name === undefined) {
    throw badRule(text, text.startsWith("(") ? "no tool name touches its bracket" : "it is not NAME or NAME(PATTERN)");
  }
  if (inside === undefined) return { text, name };
  const pattern = inside.trim();
  if (pattern === "") throw badRule(text, `its brackets are empty; ${name} alone covers every use`);
  if (!isWellKnown(name)) throw badRule(text, `only the command and file tools take a pattern, and ${name} is neither`);
  return ["*", "**", ":*"].includes(pattern) ? { text, name } : { text, name, pattern };
}

function badRule(text: string, cause: string): WorkspaceError {
  return new WorkspaceError(`Bad tool rule "${text}": ${cause}. Write rules like "Read,Edit(src/**),Bash(git *)".`);
}
