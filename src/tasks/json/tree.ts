import { type Node, type ParseError, parseTree, printParseErrorCode, visit } from "jsonc-parser";
import type { TextEdit } from "../draft.js";
import { listError, MOST_JSON_VALUES, MOST_NESTING, tooDeep, tooMany } from "../limits.js";
import { type ListFile, lineAt } from "../list-file.js";
import { plainKey } from "./values.js";

/** Comments and trailing commas are allowed. */
export function parseJson(file: ListFile): Node {
  refuseExcess(file);
  const errors: ParseError[] = [];
  const tree = parseTree(file.text, errors, { allowTrailingComma: true });
  if (tree && errors.length === 0) return tree;
  throw notJson(file, errors[0]);
}

function notJson(file: ListFile, first: ParseError | undefined): Error {
  const cause = first ? printParseErrorCode(first.error).replace(/\B[A-Z]/g, " $&") : "value expected";
  const line = lineAt(file, first?.offset ?? 0);
  return listError(
    file.path,
    line,
    `this is not valid JSON (${cause.toLowerCase()}). Correct it at or before this line.`,
  );
}

/** A pass that builds nothing, and stops at the first fault. */
function refuseExcess(file: ListFile): void {
  let [depth, values] = [0, 0];
  const count = () => {
    if (++values > MOST_JSON_VALUES) throw tooMany(file.path, MOST_JSON_VALUES, "values");
  };
  const enter = (offset: number) => {
    count();
    if (++depth > MOST_NESTING) throw tooDeep(file.path, lineAt(file, offset));
  };
  const leave = () => void depth--;
  const onError = (error: ParseError["error"], offset: number, length: number) => {
    throw notJson(file, { error, offset, length });
  };
  visit(
    file.text,
    {
      onObjectBegin: enter,
      onArrayBegin: enter,
      onObjectEnd: leave,
      onArrayEnd: leave,
      onLiteralValue: count,
      onError,
    },
    { allowTrailingComma: true },
  );
}

/** An object's values by plain key. Of a repeated key the last counts, as it does for other readers of JSON. */
export function membersOf(node: Node): Map<string, Node> {
  const members = new Map<string, Node>();
  for (const { children: [key, value] = [] } of node.type === "object" ? (node.children ?? []) : [])
    if (key && value) members.set(plainKey(key.value), value);
  return members;
}

/** In ASCII, which every encoding of the file can hold. */
export function setValue(node: Node, value: unknown): TextEdit {
  const text = JSON.stringify(value).replace(
    /[^ -~]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  return { start: node.offset, end: node.offset + node.length, text };
}

/** Adds a member after the last one, spaced as that one is. */
export function addMember(text: string, object: Node, member: string): TextEdit {
  const last = object.children?.at(-1) ?? object;
  let start = last.offset;
  while (/\s/.test(text[start - 1] ?? "")) start--;
  const space = text.slice(start, last.offset);
  const end = last.offset + last.length;
  return { start: end, end, text: `,${/\r?\n[ \t]*$/.exec(space.slice(-200))?.[0] ?? space}${member}` };
}
