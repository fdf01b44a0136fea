export type Language = "js" | "py" | "go" | "rs" | "java" | "sh" | "json" | "lines";

export interface Token {
  kind: "word" | "string" | "number" | "regex" | "mark";
  /** For a string, only a quote, so that it is never taken for a keyword or a bracket. */
  text: string;
  /** What a literal stands for, spelled the same in every language. */
  value?: string;
  line: number;
  /** The column of a token that is first on its line, and otherwise -1. */
  indent: number;
  /** The bracket that holds it, or -1. */
  parent: number;
  /** For a bracket, its other half; for anything else, its own place. */
  twin: number;
}

const LANGUAGES: [RegExp, Language][] = [
  [/\.(?:[cm]?[jt]sx?|vue|svelte)$/, "js"],
  [/\.py$/, "py"],
  [/\.go$/, "go"],
  [/\.rs$/, "rs"],
  [/\.(?:java|kt|scala|cs|c|cc|cpp|h|swift|php)$/, "java"],
  [/\.(?:sh|bash|bats)$/, "sh"],
  [/\.(?:json[c5l]?|snap)$/, "json"],
];

export function languageOf(path: string, text: string): Language {
  return LANGUAGES.find(([name]) => name.test(path))?.[1] ?? (/^#!.{0,40}sh\b/.test(text) ? "sh" : "lines");
}

export function isData(language: Language): boolean {
  return language === "json" || language === "lines";
}

// An unclosed string or comment matches to its end, so that no text is scanned twice.
const SLASHES = /\/\/.*|\/\*[\s\S]*?(?:\*\/|$)/.source;
const QUOTES = /"(?:[^"\\\n]|\\[\s\S])*"?|'(?:[^'\\\n]|\\[\s\S])*'?/.source;
const TRIPLE = /"""[\s\S]*?(?:"""|$)|'''[\s\S]*?(?:'''|$)/.source;
const RUST = /b?r(?<fence>#{0,8})"[\s\S]*?(?:"\k<fence>|$)|b?"(?:[^"\\]|\\[\s\S])*"?|b?'(?:[^'\\]|\\.[^'\n]{0,8})'/;
const REST =
  /(?<number>\d[\d.]{0,20}e-\d+|\d\w*(?:\.\d\w*)?)|(?<word>[\p{L}_$][\p{L}\w$]*)|[=!]==?|[<>+:-]=|=>|->|&&|\|\||\+\+|::|\?[.?]|\S/u
    .source;
const syntax = (comment: string, string: string) =>
  new RegExp(`(?<comment>${comment})|(?<string>${string})|${REST}`, "gu");
const SYNTAX = {
  js: syntax(SLASHES, `${QUOTES}|\`(?:[^\`\\\\]|\\\\[\\s\\S])*\`?`),
  py: syntax("#.*", `[rbfuRBFU]{0,2}(?:${TRIPLE}|${QUOTES})`),
  go: syntax(SLASHES, `${QUOTES}|\`[^\`]*\`?`),
  rs: syntax(SLASHES, RUST.source),
  java: syntax(SLASHES, `${TRIPLE}|${QUOTES}`),
  // The quotes round a command's output are dropped, so that the ones inside it pair up.
  sh: syntax(/(?<!\S)#.*|"(?=\$\()|(?<=\))"/.source, `${QUOTES}|(?<=echo )\\w[\\w.-]*`),
};
const REGEX = /\/((?:[^/\\[\n]|\\.|\[(?:[^\]\\\n]|\\.){0,60}\]){1,200})\/[a-z]*/y;
const CELL = /"(?:[^"\\]|\\.)*"?|'[^']*'?|(?:[^\s,;|=:"'[\]{}]|:(?=\S))(?:[^\t,;|=:[\]{}]|:(?=\S))*/g;
const CONSTANTS = /^(?:true|false|null|nil|none|undefined)$/i;
const ESCAPES: Record<string, string> = { n: "\n", t: "\t", r: "\r" };
const MAX_TEXT = 1_000_000;

/** Code without its comments and docstrings. A data file of lines becomes one bracketed row of cells a line. */
export function tokenize(whole: string, language: Language): Token[] {
  const text = whole.slice(0, MAX_TEXT);
  if (language === "lines") return link(rows(text));
  const pattern = SYNTAX[language === "json" ? "js" : language];
  const tokens: Token[] = [];
  let [line, lineStart, lastLine, depth, nextBreak] = [1, 0, 0, 0, text.indexOf("\n")];
  pattern.lastIndex = 0;
  for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
    const { 0: raw, index, groups = {} } = match;
    for (; nextBreak >= 0 && nextBreak < index; nextBreak = text.indexOf("\n", lineStart)) {
      [line, lineStart] = [line + 1, nextBreak + 1];
    }
    const indent = line > lastLine ? index - lineStart : -1;
    const last = tokens.at(-1);
    const isDocstring = language === "py" && groups.string && indent >= 0 && depth === 0 && last?.text !== "\\";
    if (groups.comment || isDocstring) continue;
    lastLine = line;
    const wantsValue = !last || last.text === "return" || (last.kind === "mark" && !/[)\]}]/.test(last.text));
    let next = token(groups.word ? "word" : "mark", raw);
    if (groups.string) next = token("string", '"', unquote(raw));
    else if (groups.number) next = token("number", raw, numberValue(raw));
    else if (CONSTANTS.test(raw)) next.value = /^[tf]/i.test(raw) ? raw.toLowerCase() : "null";
    else if (raw === "/" && language === "js" && wantsValue && last?.text !== "<") {
      REGEX.lastIndex = index;
      const body = REGEX.exec(text)?.[1];
      if (body)
        [next, pattern.lastIndex] = [token("regex", '"', body.replace(/^\^|\$$|\\(?=\W)/g, "")), REGEX.lastIndex];
    }
    if (next.kind === "mark") depth += Number("([{".includes(raw)) - Number(")]}".includes(raw));
    const beforeLast = tokens.at(-2);
    if (next.kind === "string" && last?.text === "+" && beforeLast?.kind === "string") {
      beforeLast.value += next.value ?? "";
      tokens.pop();
    } else if (
      next.kind === "number" &&
      last?.text === "-" &&
      /^(?:return|case|[^\w)\]"]+)$/.test(beforeLast?.text ?? "")
    ) {
      Object.assign(last, { kind: "number", text: `-${raw}`, value: `-${next.value}` });
    } else tokens.push(Object.assign(next, { line, indent }));
  }
  return link(tokens);
}

function token(kind: Token["kind"], text: string, value?: string, line = 0): Token {
  return { kind, text, value, line, indent: -1, parent: -1, twin: 0 };
}

function unquote(raw: string): string {
  const [opening = "", prefix = "", quote = ""] = /^(\w*)(#*(?:"""|'''|["'`]))/.exec(raw) ?? [];
  const body = raw.slice(opening.length, raw.length - quote.length);
  if (/r/i.test(prefix)) return body;
  return body.replace(/\\(?:x(\p{AHex}{2})|u(\p{AHex}{4})|(.))/gsu, (_, x, u, char) =>
    char ? (ESCAPES[char] ?? char) : String.fromCharCode(Number.parseInt(x ?? u, 16)),
  );
}

function numberValue(raw: string): string {
  const digits = raw.replaceAll("_", "");
  return String(Number(/^0x/i.test(digits) ? digits : digits.replace(/(?:[iuf](?:\d{1,3}|size)|[nLfd])$/, "")) || 0);
}

function rows(text: string): Token[] {
  // A YAML record becomes one row of its values; the empty lines keep the numbering.
  const joined = text.replace(
    /^ {0,8}- \w+: .*(?:\n {1,12}\w+: .*){1,3}/gm,
    (record) => record.replace(/\n? *(?:- )?\w+: (.*)/gy, "$1\t") + record.replace(/.+/g, ""),
  );
  return joined.split("\n").flatMap((row, index) => {
    const cells: string[] = /^\s*#/.test(row)
      ? []
      : (row
          .slice(0, 2000)
          .replace(/^\s*- /, "")
          .replace(/ [-=]> /, "\t")
          .match(CELL) ?? []);
    if (cells.length === 1 && !/[:="']/.test(row)) cells.splice(0, 1, ...row.slice(0, 2000).trim().split(/ +/));
    const mark = (text: string) => token("mark", text, undefined, index + 1);
    const values = cells.map((cell) =>
      token("string", '"', /^["']/.test(cell) ? unquote(cell) : cell.trim(), index + 1),
    );
    return cells.length ? [mark("["), ...values.flatMap((value) => [value, mark(",")]), mark("]"), mark(",")] : [];
  });
}

/** Fills in `parent` and `twin`, which must be done again whenever tokens are taken out. */
export function link(tokens: Token[]): Token[] {
  const open: number[] = [];
  tokens.forEach((token, at) => {
    token.twin = (token.kind === "mark" && ")]}".includes(token.text) ? open.pop() : undefined) ?? at;
    (tokens[token.twin] as Token).twin = at;
    token.parent = open.at(-1) ?? -1;
    if (token.kind === "mark" && "([{".includes(token.text)) open.push(at);
  });
  return tokens;
}
