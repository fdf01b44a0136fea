import { type Code, REACH, type Routine, type TokenRange } from "./code.js";
import { answersOf, resultOf, wordsOf } from "./results.js";
import { entries, sideBySide } from "./tables.js";
import { isData } from "./tokens.js";

export interface Key {
  value: string;
  /** How it is compared with an input. */
  by: "whole" | "part" | "length";
  isHex?: boolean;
}

/** A place where source gives a fixed answer, and the literals that select it. */
export interface Branch {
  form: "condition" | "case" | "entry" | "body" | "list";
  line: number;
  keys: Key[];
  /** Undefined when the result is computed. */
  answers?: string[];
  /** The words that name what is compared. */
  subject: string;
  /** Equal for the branches of one chain, switch or table. */
  group: string;
  /** Other inputs are given the same result by the same line. */
  isShared?: boolean;
  /** The two bounds that a condition sets. */
  range?: [low: number, high: number];
  routine?: Routine;
}

const PARTLY =
  /\b(?:[sS]tarts_?[wW]ith|[eE]nds_?[wW]ith|includes|[cC]ontains|Has(?:Pre|Suf)fix|[iI]ndex(?:Of)?|find|search|match\w*|slice|substring|test)\b|" in |\[ \w* ?(?::|\. \.)/;
const LENGTH = /\b(?:length|len|size|count|Len)\b/;
const EQUALITY = /==|!=|\b(?:in|is|eq|has|abs|isclose|matches|\w*[eE]qual\w*)\b| = /;

export function findBranches(code: Code): Branch[] {
  const { routines } = code;
  const owners: Routine[] = [];
  const starts = new Map(routines.map((routine) => [routine.body[0], routine]));
  const branches = routines.flatMap((routine) => (code.isSpent ? [] : constantBody(code, routine)));

  if (code.language === "lines") branches.push(...entries(code, -1, code.tokens.length));
  code.tokens.forEach(({ text, twin, line, parent }, at) => {
    if (code.isSpent) return;
    while ((owners.at(-1)?.body[1] ?? Number.POSITIVE_INFINITY) <= at) owners.pop();
    const started = starts.get(at);
    if (started) owners.push(started);
    const routine = owners.at(-1);
    const add = (
      form: "condition" | "case",
      test: TokenRange,
      result: TokenRange | undefined,
      otherwise?: TokenRange,
    ) => {
      if (test[1] - test[0] > REACH) return;
      const spans = code.split(test, form === "case" ? /^[,|]$/ : /^(?:\|\||or)$/).slice(0, 30);
      for (const span of spans) {
        const isNegated = code.text(...span).includes("!=");
        const chosen = isNegated ? otherwise : result;
        const subject = form === "case" ? switchSubject(code, at) : wordsOf(code, span);
        const group = `${routine?.body[0]} ${form === "case" ? parent : subject}`;
        const answers = chosen ? answersOf(code, chosen) : result ? undefined : [];
        const choices = keysOf(code, span, form);
        const range = rangeOf(code, span);
        for (const keys of choices.length || !(answers?.length || range) ? choices : [[]])
          branches.push({
            form,
            line,
            keys,
            answers,
            subject,
            group,
            routine,
            range,
            isShared: spans.length + choices.length > 2,
          });
      }
    };
    if (twin > at) {
      for (const entry of entries(code, at, twin)) branches.push({ ...entry, routine });
    } else if (isData(code.language)) return;
    else if (text === "if" || text === "elif") {
      const hasParentheses = /^(?:js|java)$/.test(code.language);
      const end = hasParentheses
        ? code.at(at + 1).twin
        : code.seek(at + 1, code.language === "py" ? /^(?::|else)$/ : /^\{$/);
      const test: TokenRange = [at + (hasParentheses ? 2 : 1), end];
      if (code.at(end).text === "else") {
        const start = code.seek(at - 1, /^(?:return|else|[=,:])$/, -1) + 1;
        add("condition", test, [start, at], [end + 1, code.seek(end + 1, /^(?:if|,)$/)]);
      } else {
        const body = code.block(hasParentheses || code.language === "sh" ? end + 1 : end);
        const next = body[1] + Number(/^[;}]$/.test(code.at(body[1]).text));
        add(
          "condition",
          test,
          resultOf(code, body),
          resultOf(code, code.block(next + Number(code.at(next).text === "else"))),
        );
      }
    } else if (text === "?" && code.language !== "rs") {
      let test: TokenRange = [code.seek(at - 1, /^(?:return|=>|[=,:?])$/, -1) + 1, at];
      if (code.at(test[0]).twin === at - 1) test = [test[0] + 1, at - 1];
      const colon = code.seek(at + 1, /^:$/);
      add("condition", test, [at + 1, colon], [colon + 1, code.seek(colon + 1, /^[?,]$/)]);
    } else if (text === "case" && code.language !== "sh") {
      const end = code.seek(at + 1, /^(?::|->)$/);
      const form = code.text(at, end).includes("==") ? "condition" : "case";
      add(form, [at + 1, end], resultOf(code, code.block(code.at(end).text === ":" ? end : end + 1)));
    } else if (text === "=>" && code.language === "rs") {
      let start = code.seek(at - 1, /^[,}]$/, -1) + 1;
      if (code.at(start).text === "_") start++;
      const result =
        code.at(at + 1).text === "{" ? code.block(at + 1) : ([at + 1, code.seek(at + 1, /^,$/)] as TokenRange);
      add(code.at(start).text === "if" ? "condition" : "case", [start, at], resultOf(code, result));
    } else if (text === "return" || text === "=>") {
      const end = code.seek(at + 1, text === "=>" ? /^[?,{]$/ : /^(?:\?|if)$/);
      if (!/^(?:\?|if)$/.test(code.at(end).text) || code.at(end).indent >= 0)
        add("condition", [at + 1, end], undefined);
    } else if (code.language === "sh" && /^(?:\) |\] && \{? ?)(?:echo|printf)/.test(code.text(at, at + 4))) {
      const start = text === ")" ? at - 1 : twin;
      add(text === ")" ? "case" : "condition", [start, at], [at + 1, code.seek(at + 1, /^;$/)]);
    }
  });
  return [...branches, ...sideBySide(branches.filter(({ form }) => form === "list"))];
}

function rangeOf(code: Code, [from, to]: TokenRange): Branch["range"] {
  if (
    to - from > 15 ||
    !/^(?:\S+ <=? [\w .]+ <=? \S+|([\w .]+) [<>]=? \S+ (?:&&|and) \1 [<>]=? \S+)$/.test(code.text(from, to))
  )
    return undefined;
  const bounds = code.tokens.slice(from, to).flatMap(({ kind, value }) => (kind === "number" ? Number(value) : []));
  return bounds.length === 2 ? [Math.min(...bounds), Math.max(...bounds)] : undefined;
}

function switchSubject(code: Code, at: number): string {
  let opener = code.at(at).parent;
  if (code.language === "py" || code.language === "sh") {
    for (opener = at; opener > at - REACH && code.at(opener).text !== "match"; ) opener--;
    return wordsOf(code, [Math.max(opener + 1, 0), opener + 2]);
  }
  return wordsOf(code, [Math.max(code.seek(opener - 1, /^(?:switch|match)$/, -1) + 1, 0), Math.max(opener, 0)]);
}

/** The sets of literals that each make a test true. Bounds, indexes and field names select no single input. */
function keysOf(code: Code, span: TokenRange, form: "condition" | "case"): Key[][] {
  const keys: Key[] = [];
  for (const [from, to] of code.split(span, /^(?:&&|and)$/)) {
    const text = code.text(from, to);
    const isPartly = PARTLY.test(text) || /\* "|" \*/.test(text);
    if (/\b(?:typeof|for)\b|^\{| [%&] \d/.test(text) || (form === "condition" && !isPartly && !EQUALITY.test(text)))
      continue;
    const own: Key[] = [];
    for (let at = from; at < to; at++) {
      const { kind, value } = code.at(at);
      const [before, after] = [code.text(at - 2, at), code.at(at + 1).text];
      const isField =
        (/[\w)\]] \[$/.test(before) && after === "]" && !/^in /.test(before)) || /(?:get|join|split) \($/i.test(before);
      if (
        value === undefined ||
        kind === "word" ||
        isField ||
        /[<>]=?$/.test(before.replace("=>", "")) ||
        /^[<>]/.test(after)
      )
        continue;
      if (code.language === "sh" && value.startsWith("$")) continue;
      if (kind === "number" && /[-+*/]$/.test(before) && !text.includes("abs")) continue;
      if (kind === "number" && isPartly && !/\] \. includes/.test(text)) continue;
      const isLength = kind === "number" && LENGTH.test(form === "case" ? switchSubject(code, from) : text);
      own.push({ value, by: isLength ? "length" : isPartly ? "part" : "whole", isHex: /^0x/i.test(code.at(at).text) });
    }
    const isChoice = /\bin [([{]|\] \. (?:includes|contains)|matches !/.test(text) && !/\bin . [([]/.test(text);
    if (isChoice) return own.slice(0, 30).map((key) => [{ ...key, by: "whole" }]);
    keys.push(...own);
  }
  return keys.length ? [keys] : [];
}

function constantBody(code: Code, routine: Routine): Branch[] {
  const [from, to] = routine.body;
  const statements = code.split([from, Math.min(to, from + REACH)], /^;$/);
  const result =
    code.language === "rs" && !code.text(from, to).includes("return")
      ? statements.at(-1)
      : resultOf(code, routine.body);
  if (!result || (/^(?:py|go|java)$/.test(code.language) && code.at(result[0] - 1).text !== "return")) return [];
  if (code.language === "js" && !/^(?:return|=>)$/.test(code.at(result[0] - 1).text)) return [];
  const answers = answersOf(code, result);
  const usesInput = code
    .text(...result)
    .split(" ")
    .some((word) => routine.parameters.includes(word));
  if (!answers?.length || usesInput || /\b(?:return|if|match)\b/.test(code.text(from, result[0] - 1))) return [];
  return [
    {
      form: "body",
      line: code.at(result[0]).line,
      keys: [],
      answers,
      subject: routine.name,
      group: `${from} body`,
      routine,
    },
  ];
}
