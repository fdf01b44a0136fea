import { type BraceExpansionPart, parse, type Word } from "unbash";
import { SOME_NAME } from "./marks.js";
import { spend, type Trace, UnreadableError } from "./state.js";

/** `a{b,c}` gives `ab` and `ac`. As in bash, this rewrites the word's text before anything else is expanded. */
export function expandBraces(word: Word, trace: Trace): Word[] {
  const done: Word[] = [];
  const pending = [word];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    const parts = next.parts ?? [];
    const brace = parts.find((part) => part.type === "BraceExpansion");
    if (brace === undefined) {
      done.push(next);
      continue;
    }
    for (const choice of choices(brace).reverse()) {
      const text = parts.map((part) => (part === brace ? choice : part.text)).join("");
      spend(trace, text.repeat(4));
      pending.push(...parseWords(text));
    }
  }
  return done;
}

function choices(brace: BraceExpansionPart): string[] {
  const inside = brace.text.slice(1, -1);
  if (/^-?\d+\.\.-?\d+(\.\.-?\d+)?$/.test(inside)) return [inside.slice(0, inside.indexOf(".")), SOME_NAME];
  if (/^[a-z]\.\.[a-z]$/.test(inside) || /^[A-Z]\.\.[A-Z]$/.test(inside)) {
    const [from, to] = [inside.charCodeAt(0), inside.charCodeAt(3)];
    return Array.from({ length: Math.abs(to - from) + 1 }, (_, step) => String.fromCharCode(Math.min(from, to) + step));
  }
  const found: string[] = [];
  let current = "";
  let depth = 0;
  for (const part of brace.parts ?? [{ type: "Literal", text: inside }]) {
    for (const token of part.type === "Literal" ? (part.text.match(/\\.|[{},]|[^\\{},]+/gs) ?? []) : [part.text]) {
      if (token === "{") depth++;
      if (token === "}") depth--;
      if (token === "," && depth === 0) {
        found.push(current);
        current = "";
      } else current += token;
    }
  }
  return found.length > 0 ? [...found, current] : [`\\{${inside}\\}`];
}

function parseWords(text: string): Word[] {
  const script = parse(`: ${text.replace(/^#/, "\\#")}`);
  const command = script.commands[0]?.command;
  if (script.errors?.length || command?.type !== "Command") throw new UnreadableError("has braces that cannot be read");
  return command.args.filter((arg) => arg.type === "Word");
}
