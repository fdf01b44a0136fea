import { parse, type Word, type WordPart } from "unbash";
import { UsageError } from "../../../usage-error.js";

/**
 * The variables that a shell file sets at its top level, by parsing alone. A value is undefined where only running the
 * file could tell it. `unread` holds the lines of all other statements.
 */
export function readAssignments(
  text: string,
  file: string,
): { values: Map<string, string | undefined>; unread: number[] } {
  const lineAt = (offset: number): number => text.slice(0, offset).split("\n").length;
  const { commands, errors: [error] = [] } = parse(text);
  if (error) throw new UsageError(`${file}:${lineAt(error.pos)}: this is not valid shell (${error.message}).`);
  const values = new Map<string, string | undefined>();
  const unread: number[] = [];
  for (const { command, pos } of commands) {
    const isPlain = command.type === "Command" && /^(?:|export|readonly|declare)$/.test(command.name?.value ?? "");
    if (!isPlain) unread.push(lineAt(pos));
    for (const node of isPlain ? [...command.prefix, ...command.suffix] : []) {
      if (node.type !== "Assignment") continue;
      const [before, value] = [node.append ? values.get(node.name) : "", node.value];
      const added = value.type === "Word" ? evaluate(value, values) : undefined;
      values.set(node.name, before === undefined || added === undefined ? undefined : before + added);
    }
  }
  return { values, unread };
}

function evaluate(node: Word | WordPart, known: ReadonlyMap<string, string | undefined>): string | undefined {
  if (node.type === "SimpleExpansion") return known.get(node.text.slice(1));
  if (node.type === "ParameterExpansion") {
    const { operation, parameter, prefix } = node;
    if (prefix || (operation && (operation.type !== "Default" || !/[-=]$/.test(operation.operator)))) return undefined;
    return known.has(parameter) || !operation ? known.get(parameter) : evaluate(operation.operand, known);
  }
  if ((node.type === "Word" || node.type === "DoubleQuoted") && node.parts) {
    const parts = node.parts.map((part) => evaluate(part, known));
    return parts.includes(undefined) ? undefined : parts.join("");
  }
  return "value" in node ? node.value : undefined;
}
