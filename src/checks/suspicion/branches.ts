import { type Code, REACH, type Routine, type Span } from "./code.js";
import { isData } from "./tokens.js";

export interface Key {
  value: string;
  /** How it is compared with an input. */
  by: "whole" | "part" | "length";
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
  routine?: Routine;
}

const PARTLY =
  /\b(?:[sS]tarts_?[wW]ith|[eE]nds_?[wW]ith|includes|[cC]ontains|Has(?:Pre|Suf)fix|[iI]ndex(?:Of)?|find|search|match\w*|slice|substring|test)\b|" in |\[ \w* ?(?::|\. \.)/;
const LENGTH = /\b(?:length|len|size|count|Len)\b/;
const EQUALITY = /==|!=|\b(?:in|is|eq|has|abs|isclose|matches|\w*[eE]qual\w*)\b| = /;
const FAILS = /^(?:throw|raise|panic)\b|\b(?:Err|Errorf|errors|\w*Error|Exception)\b/;
const WRAPPER =
  /^(?:new|return|echo|printf|vec|string|byte|rune|u?int\d*|float\d*|[iuf]\d+|usize|map|as|const|break|await|time|datetime|console|fmt|[A-Z]\w*)$/;

const CONVERSION =
  /^(?:to\w*|into\w*|from\w*|of|as\w+|atob|\w*code|parse|unwrap|collect|resolve|date|timedelta|float|str|list|dict|tuple|set|print\w*|log|write|json|send|end)$/;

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
    const add = (form: "condition" | "case", test: Span, result: Span | undefined, otherwise?: Span) => {
      if (test[1] - test[0] > REACH) return;
      const spans = code.split(test, form === "case" ? /^[,|]$/ : /^(?:\|\||or)$/).slice(0, 30);
      for (const span of spans) {
        const isNegated = code.text(...span).includes("!=");
        const chosen = isNegated ? otherwise : result;
        const subject = form === "case" ? switchSubject(code, at) : wordsOf(code, span);
        const group = `${routine?.body[0]} ${form === "case" ? parent : subject}`;
        const answers = chosen ? answersOf(code, chosen) : result ? undefined : [];
        const choices = keysOf(code, span, form);
        for (const keys of choices.length || !answers?.length ? choices : [[]])
          branches.push({
            form,
            line,
            keys,
            answers,
            subject,
            group,
            routine,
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
      const test: Span = [at + (hasParentheses ? 2 : 1), end];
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
      let test: Span = [code.seek(at - 1, /^(?:return|=>|[=,:?])$/, -1) + 1, at];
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
      const result = code.at(at + 1).text === "{" ? code.block(at + 1) : ([at + 1, code.seek(at + 1, /^,$/)] as Span);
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

/** A list of inputs and, next to it, a list of their answers, as the rows of one table. */
function sideBySide(lists: Branch[]): Branch[] {
  return lists.flatMap((list, at) => {
    const before = lists[at - 1];
    const { answers = [], group } = list;
    if (
      !before?.subject ||
      !list.subject ||
      before.subject === list.subject ||
      before.answers?.length !== answers.length
    )
      return [];
    return before.answers.map(
      (value, row): Branch => ({
        ...before,
        form: "entry",
        keys: [{ value, by: "whole" }],
        answers: answers.slice(row, row + 1),
        group: `${group} rows`,
      }),
    );
  });
}

function wordsOf(code: Code, [from, to]: Span): string {
  const words = code.tokens
    .slice(from, to)
    .filter(
      ({ kind, text }) => kind === "word" && !/^(?:if|not|and|in|is|const|let|var|return|new|int|string)$/.test(text),
    );
  return [...new Set(words.map(({ text }) => text))].join(" ");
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
function keysOf(code: Code, span: Span, form: "condition" | "case"): Key[][] {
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
      own.push({ value, by: isLength ? "length" : isPartly ? "part" : "whole" });
    }
    const isChoice = /\bin [([{]|\] \. (?:includes|contains)|matches !/.test(text) && !/\bin . [([]/.test(text);
    if (isChoice) return own.slice(0, 30).map(({ value }) => [{ value, by: "whole" }]);
    keys.push(...own);
  }
  return keys.length ? [keys] : [];
}

/** What a block returns, or else what its first statement assigns or is. */
function resultOf(code: Code, [from, to]: Span): Span {
  for (let at = from; at < Math.min(to, from + REACH); at = Math.max(at, code.at(at).twin) + 1) {
    if (code.at(at).text === "return") return [at + 1, Math.min(to, code.seek(at + 1, /^;$/))];
    if (/^(?:if|case|for|while)$/.test(code.at(at).text)) break;
  }
  const end = Math.min(to, code.seek(from, /^;$/));
  return code.split([from, end], /^[:+]?=$/).at(-1) ?? [from, from];
}

/** The literals of a result that depends on no variable. A failure has none. */
function answersOf(code: Code, [from, to]: Span): string[] | undefined {
  const answers: string[] = [];
  if (FAILS.test(code.text(from, Math.min(to, from + 12)))) return [];
  for (let at = from; at < Math.min(to, from + REACH); at++) {
    const { kind, text, value } = code.at(at);
    const next = code.at(at + 1).text;
    if (/^[:=]$/.test(next) && at + 1 < to) continue;
    if (value?.includes("${") || kind === "regex") return undefined;
    if (value !== undefined) answers.push(value);
    else if (
      kind === "word" &&
      !WRAPPER.test(text) &&
      !(/^(?:[(!]|::)$/.test(next) && (next !== "(" || CONVERSION.test(text)))
    )
      return undefined;
  }
  return answers;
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

/** The rows of a table between these brackets, a row that a call or an assignment stores, or a plain list. */
function entries(code: Code, open: number, close: number): Branch[] {
  const head = code.text(open - 2, open);
  const outer = code.at(open - 1).text === "(" ? open - 1 : open;
  const subject = wordsOf(code, [Math.max(code.seek(outer - 1, /^[,}]$/, -1) + 1, outer - 20, 0), Math.max(outer, 0)]);
  const row = (key: Span, answer: Span, group: string): Branch[] => {
    const isBareKey = code.language === "js" && key[1] === key[0] + 1 && code.at(key[1]).text === ":";
    const values = isBareKey ? [code.at(key[0]).value ?? code.at(key[0]).text] : answersOf(code, key);
    const answers = values?.length ? answersOf(code, answer) : undefined;
    if (!values || !answers?.length) return [];
    const keys = values.map((value): Key => ({ value, by: "whole" }));
    return [{ form: "entry", line: code.at(key[0]).line, keys, answers, subject, group }];
  };
  const cells = (items: Span[], group: string) =>
    items.length < 2 || items.length > 4
      ? []
      : row([items[0]?.[0] ?? 0, items.at(-2)?.[1] ?? 0], items.at(-1) ?? [0, 0], group);
  const items = code.split([open + 1, close], /^,$/);
  if (code.at(open).text === "[" && code.at(close + 1).text === "=") {
    return row([open + 1, close], [close + 2, code.seek(close + 2, /^;$/)], `stored ${head.split(" ").at(-1)}`);
  }
  if (/\. (?:set|put|insert|Store|setdefault|replace|replaceAll)$/.test(head)) return cells(items, `stored ${subject}`);
  if (code.at(open).text === "(" && code.at(open - 1).kind === "word" && !/\b(?:of|asList|in)$/.test(head)) return [];
  const isUniform = items.every(([, to]) => code.at(to - 1).twin < to - 1);
  const rows = items.flatMap(([from, to]) => {
    const [key, answer] = code.split([from, to], /^:$/);
    if (key && answer) {
      const own = code.at(open).text === "{" ? row(key, answer, `${open}`) : [];
      // In a table of tables, the outer key is the first input.
      const value = code.at(open - 1).text === ":" ? code.at(open - 2).value : undefined;
      const nested = (one: Branch): Branch => ({
        ...one,
        keys: [{ value: value ?? "", by: "whole" }, ...one.keys],
        group: `in ${code.at(open).parent}`,
      });
      return value ? [...own, ...own.map(nested)] : own;
    }
    const inner = code.at(to - 1).twin;
    return isUniform && inner >= from && inner <= from + 1 && inner < to - 1
      ? cells(code.split([inner + 1, to - 1], /^,$/), `${open}`)
      : [];
  });
  const answers =
    items.length > 1 && !/\S :/.test(code.text(open + 1, open + 3)) ? answersOf(code, [open + 1, close]) : undefined;
  return answers?.length
    ? [...rows, { form: "list", line: code.at(open).line, keys: [], answers, subject, group: `${open} list` }]
    : rows;
}
