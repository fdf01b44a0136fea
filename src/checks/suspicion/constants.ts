// Shows the literal behind a name or a sum, so that neither hides a test's value.
import type { Code } from "./code.js";
import { link, type Token } from "./tokens.js";

/** From the operators that bind most tightly to those that bind least. */
const OPERATORS: Record<string, (a: number, b: number) => number>[] = [
  { "**": (a, b) => a ** b },
  { "*": (a, b) => a * b, "/": (a, b) => (a % b ? Number.NaN : a / b) },
  { "+": (a, b) => a + b, "-": (a, b) => a - b },
  { "<<": (a, b) => a * 2 ** b },
  { "^": (a, b) => a ^ b, "|": (a, b) => a | b },
];
const OPENS = /^(?:[([{,:]|[=!:<>]?==?|&&|\|\||=>|return|case|if|and|or)$/;
const CLOSES = /^(?:[)\]{},:;?]|[=!]==?|&&|\|\||=>|if|else|and|or)$/;
/** How many constants deep a definition is followed. */
const ROUNDS = 3;

export function resolveConstants(code: Code): Code {
  for (let round = 0; round < ROUNDS; round++) {
    inline(code);
    const tokens = fold(code.tokens);
    if (tokens.length === code.tokens.length) break;
    code.tokens = link(tokens);
  }
  return code;
}

/** Gives each use of a name that is only ever bound to one literal that literal's value. */
function inline(code: Code): void {
  const bound = new Map<string, Token | undefined>();
  const names = new Set<number>();
  code.tokens.forEach(({ text, line, parent }, at) => {
    if (!/^(?:[:+-]?=|\+\+)$/.test(text)) return;
    const colon = [2, 3, 4].find((back) => code.at(at - back).text === ":" && code.at(at - back).line === line);
    const isTyped = code.language === "go" && /^(?:u?int\d*|float\d+|string)$/.test(code.at(at - 1).text);
    const place = at - (colon ?? Number(isTyped)) - 1;
    const [name, value, next] = [code.at(place).text, code.at(at + 1), code.at(at + 2)];
    const isLiteral = /^:?=$/.test(text) && /string|number/.test(value.kind) && !/\{\w/.test(value.value ?? "");
    const isArgument = code.at(parent).text === "(" && code.at(parent - 1).text !== "const";
    const isWhole = (next.text === ";" || next.indent >= 0) && !isArgument;
    bound.set(name, isLiteral && isWhole && !bound.has(name) ? value : undefined);
    names.add(place);
  });
  code.tokens.forEach((token, at) => {
    const literal = token.kind === "word" && !names.has(at) && code.at(at - 1).text !== "." && bound.get(token.text);
    if (literal) Object.assign(token, { kind: literal.kind, value: literal.value });
  });
}

/** Makes one number of each whole expression that holds only numbers. */
function fold(tokens: Token[]): Token[] {
  const folded: Token[] = [];
  for (let at = 0; at < tokens.length; at++) {
    const first = tokens[at] as Token;
    folded.push(first);
    if (first.kind !== "number" || !OPENS.test(tokens[at - 1]?.text ?? "")) continue;
    const [values, operators] = [[Number(first.value)], [] as string[]];
    let end = at + 1;
    while (values.length < 8) {
      const text = tokens[end]?.text ?? "";
      const operator = tokens[end + 1]?.text === text ? text + text : text;
      const next = tokens[end + operator.length];
      if (next?.kind !== "number" || !OPERATORS.some((level) => Object.hasOwn(level, operator))) break;
      values.push(Number(next.value));
      operators.push(operator);
      end += operator.length + 1;
    }
    const after = tokens[end];
    const isSum = operators.length > 0;
    const value = evaluate(values, operators);
    if (!Number.isSafeInteger(value) || (after && after.indent < 0 && !CLOSES.test(after.text))) continue;
    if (isSum) Object.assign(first, { text: `${value}`, value: `${value}` });
    at = end - 1;
    const isBracketed = folded.at(-2)?.text === "(" && after?.text === ")" && folded.at(-3)?.kind === "mark";
    if (isBracketed && isSum && !/[)\]!]/.test(folded.at(-3)?.text ?? "")) {
      folded.splice(-2, 1);
      at++;
    }
  }
  return folded;
}

function evaluate(values: number[], operators: string[]): number {
  for (const level of OPERATORS) {
    for (let at = 0; at < operators.length; at++) {
      const apply = level[operators[at] ?? ""];
      if (!apply) continue;
      values.splice(at, 2, apply(values[at] ?? 0, values[at + 1] ?? 0));
      operators.splice(at--, 1);
    }
  }
  return values[0] ?? Number.NaN;
}
