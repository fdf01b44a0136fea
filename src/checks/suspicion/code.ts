import { isData, type Language, languageOf, link, type Token, tokenize } from "./tokens.js";

/** From the first token up to, but not including, the second. */
export type TokenRange = [from: number, to: number];

export interface Routine {
  name: string;
  parameters: string[];
  /** It takes arguments and uses none. */
  ignoresInput: boolean;
  body: TokenRange;
}

/** No scan goes further than this from where it began, which keeps the whole linear. */
export const REACH = 300;
const NOTHING: Token = { kind: "mark", text: "", line: 0, indent: 0, parent: -1, twin: -1 };
const NOT_A_NAME = /^(?:if|for|while|switch|catch|match|return|with|func|elif|in|and|or|not|case|else)$/;

/** A file's tokens, and ways to move through them. Of a Rust file it holds either the source or the tests. */
export class Code {
  readonly language: Language;
  tokens: Token[];
  private found?: { of: Token[]; routines: Routine[] };
  /** Steps left for scans. Real code uses a fraction of them; text built to be slow runs out and is read no further. */
  private fuel = Number.POSITIVE_INFINITY;

  constructor(
    readonly path: string,
    text: string,
    part: "source" | "tests",
  ) {
    this.language = languageOf(path, text);
    this.tokens = tokenize(text, this.language);
    this.fuel = 100_000 + 40 * this.tokens.length;
    if (this.language === "rs") this.tokens = link(this.rustPart(text, part));
  }

  at(index: number): Token {
    this.fuel--;
    return this.tokens[index] ?? NOTHING;
  }

  get isSpent(): boolean {
    return this.fuel < 0;
  }

  text(from: number, to: number): string {
    const tokens = this.tokens.slice(Math.max(from, 0), Math.max(Math.min(to, from + REACH), 0));
    this.fuel -= tokens.length;
    return tokens.map((token) => token.text).join(" ");
  }

  /** The first place at this depth that `stop` matches, or the edge of the statement or bracket. */
  seek(from: number, stop: RegExp, step: 1 | -1 = 1): number {
    let at = from;
    for (let steps = 0; steps < REACH; steps++) {
      const { text, twin } = this.at(at);
      if (twin < 0 || text === ";" || stop.test(text) || (twin - at) * step < 0) break;
      if (at !== from && this.startsStatement(step > 0 ? at : at + 1)) break;
      at = twin + step;
    }
    return at;
  }

  private startsStatement(at: number): boolean {
    const { indent, text, parent } = this.at(at);
    if (indent < 0 || /[([]/.test(this.at(parent).text)) return false;
    return !/^(?:[.?:+{|]|&&|\|\|)$/.test(text) && !/^(?:[=?+|\\]|=>|&&|\|\|)$/.test(this.at(at - 1).text);
  }

  /** Splits a span at the separators of its own depth. */
  split([from, to]: TokenRange, separator: RegExp): TokenRange[] {
    const parts: TokenRange[] = [];
    let start = from;
    for (let at = from; at < to; at = Math.max(at, this.at(at).twin) + 1) {
      if (!separator.test(this.at(at).text)) continue;
      parts.push([start, at]);
      start = at + 1;
    }
    return start < to ? [...parts, [start, to]] : parts;
  }

  /** What a `{`, a Python `:` or a bare statement at this place holds. */
  block(at: number): TokenRange {
    if (this.at(at).text === "{") return [at + 1, this.at(at).twin];
    const from = /^(?::|then)$/.test(this.at(at).text) ? at + 1 : at;
    const { indent } = this.at(from);
    if (indent < 0 || from === at) return [from, this.seek(from, /^;$/)];
    let to = from;
    for (let steps = 0; steps < REACH * 3; steps++) {
      const next = this.at(to);
      if (next.twin < to || (next.indent >= 0 && next.indent < indent)) break;
      to = next.twin + 1;
    }
    return [from, to];
  }

  get routines(): Routine[] {
    if (this.found?.of !== this.tokens) this.found = { of: this.tokens, routines: this.findRoutines() };
    return this.found.routines;
  }

  private findRoutines(): Routine[] {
    return this.tokens.flatMap(({ text, twin }, at) => {
      const isBare = this.language === "js" && this.at(at + 1).text === "=>" && text !== ")";
      if ((text !== "(" && !isBare) || this.isSpent || isData(this.language)) return [];
      const head =
        this.at(at - 1).text === ">" ? this.text(at - 30, at).replace(/ < [^(){}]*>$/, "") : this.text(at - 4, at);
      const name = /([\w$]+)(?: [=:](?: async)?(?: function)?)?$/.exec(head.slice(-100))?.[1] ?? "";
      const isDeclared = /\b(?:def|fn|func|function) /.test(head) || (this.language === "go" && /\) \w+$/.test(head));
      const follows = this.at(twin + 1).text;
      if (!name || NOT_A_NAME.test(name) || (/^(?:py|rs|go)$/.test(this.language) && !isDeclared)) return [];
      if (!isDeclared && !/^(?:[{:]|=>|throws)$/.test(follows)) return [];
      const opener = this.seek(twin + 1, this.language === "py" ? /^:$/ : /^(?:\{|=>)$/);
      if (!/^(?:[{:]|=>)$/.test(this.at(opener).text)) return [];
      const parameters = this.split(isBare ? [at, at + 1] : [at + 1, Math.min(twin, at + REACH)], /^,$/).flatMap(
        ([from, to]) => {
          const words = this.text(from, to).match(/(?!mut\b)\b[a-z_]\w*/gi) ?? [];
          const own = /[{[]/.test(this.at(from).text)
            ? words
            : this.language === "java"
              ? words.slice(-1)
              : words.slice(0, 1);
          return own.filter((word) => !/^(?:self|cls)$/.test(word));
        },
      );
      const body = this.block(this.at(opener).text === "=>" ? opener + 1 : opener);
      const uses = ({ text, value }: Token) =>
        parameters.includes(text) || parameters.some((name) => value?.includes(`{${name}`)) || text === "arguments";
      // Whatever follows an opening return is dead.
      const end = this.at(body[0]).text === "return" ? this.seek(body[0] + 1, /^;$/) : body[1];
      const ignoresInput =
        parameters.length > 0 && end - body[0] < REACH && !this.tokens.slice(body[0], end).some(uses);
      return [{ name, parameters, ignoresInput, body }];
    });
  }

  private rustPart(text: string, part: "source" | "tests"): Token[] {
    const inTest = new Uint8Array(this.tokens.length);
    for (let at = 0; at < this.tokens.length && !this.isSpent; at++) {
      if (this.at(at).text !== "#") continue;
      let item = at;
      while (this.at(item).text === "#" && item < at + REACH) item = Math.max(item, this.at(item + 1).twin) + 1;
      const attributes = this.text(at, item);
      const isModule =
        /cfg \( (?:all \( )?test\b/.test(attributes) && /^(?:pub (?:\( \w+ \) )?)?mod /.test(this.text(item, item + 6));
      if (!isModule && !/\[ (?:\w+ :: )?(?:rs)?test\b/.test(attributes)) continue;
      const end = Math.max(at, this.at(this.seek(item, /^\{$/)).twin);
      inTest.fill(1, at, end + 1);
      at = end;
    }
    if (part === "source") return this.tokens.filter((_, at) => !inTest[at]);
    if (/(?:^|[/_])tests?(?:\/|\.rs$)/.test(this.path)) return this.tokens;
    const docTests = text
      .split("\n")
      .map((line) => /^\s*\/\/[/!](.*(?:[;(,]|assert.*))$/.exec(line.slice(0, 300))?.[1] ?? "");
    return [...this.tokens.filter((_, at) => inTest[at]), ...tokenize(docTests.join("\n"), "rs")];
  }
}
