import type { Branch, Key } from "./branches.js";
import type { Code, TokenRange } from "./code.js";
import { answersOf, wordsOf } from "./results.js";

/** The rows of a table between these brackets, a row that a call or an assignment stores, or a plain list. */
export function entries(code: Code, open: number, close: number): Branch[] {
  const head = code.text(open - 2, open);
  const outer = code.at(open - 1).text === "(" ? open - 1 : open;
  const subject = wordsOf(code, [Math.max(code.seek(outer - 1, /^[,}]$/, -1) + 1, outer - 20, 0), Math.max(outer, 0)]);
  const row = (key: TokenRange, answer: TokenRange, group: string): Branch[] => {
    const isBareKey = code.language === "js" && key[1] === key[0] + 1 && code.at(key[1]).text === ":";
    const isPattern = key[1] === key[0] + 1 && code.at(key[0]).kind === "regex";
    const values = isBareKey || isPattern ? [code.at(key[0]).value ?? code.at(key[0]).text] : answersOf(code, key);
    const answers = values?.length ? answersOf(code, answer) : undefined;
    if (!values || !answers?.length) return [];
    const isHex = /^0x/i.test(code.at(key[0]).text);
    const keys = values.map((value): Key => ({ value, by: isPattern ? "part" : "whole", isHex }));
    return [{ form: "entry", line: code.at(key[0]).line, keys, answers, subject, group }];
  };
  const cells = (items: TokenRange[], group: string) =>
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

/** A list of inputs and, next to it, a list of their answers, as the rows of one table. */
export function sideBySide(lists: Branch[]): Branch[] {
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
