import { forEachChild, type HereDoc, type ParsedScript, type SyntaxNode, type Word, type WordPart } from "unbash";
import { expandBraces } from "./braces.js";
import { FIELD_BREAK, isUnknown, QUOTED, SOME_NAME, UNKNOWN } from "./marks.js";
import { expandParameter, lookUp } from "./parameters.js";
import { DEFAULT_SEPARATORS, type Scope, type State, spend, UnreadableError } from "./state.js";

/** The arguments that words become. Globs stay as they are. Commands inside the words are traced on the way. */
export async function expandWords(words: readonly Word[], state: State, scope: Scope): Promise<string[]> {
  const fields: string[] = [];
  for (const word of words.flatMap((braced) => expandBraces(braced, scope.trace))) {
    for (const field of (await expandWord(word, false, state, scope)).split(FIELD_BREAK)) {
      spend(scope.trace);
      if (field !== "") fields.push(field.replaceAll(QUOTED, ""));
    }
  }
  return fields;
}

/** A word that is not split into arguments: an assigned value, or the target of a redirection. */
export async function expandText(word: Word | undefined, state: State, scope: Scope): Promise<string> {
  return word ? flatten(await expandWord(word, true, state, scope)) : "";
}

export async function expandHereDoc({ body, delimiter }: HereDoc, state: State, scope: Scope): Promise<string> {
  if (body.parts) return flatten(await expandParts(body.parts, true, state, scope));
  return delimiter?.quoted ? body.text : body.text.replace(/\\([$`\\])/g, "$1");
}

/** Traces the commands inside a node whose own value does not matter, such as a test or a sum. */
export async function traceInside(node: SyntaxNode, state: State, scope: Scope): Promise<void> {
  const pending = [node];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    spend(scope.trace);
    if (next.type === "CommandExpansion" || next.type === "ProcessSubstitution")
      await capture(next.script, state, scope);
    else if (next.type === "ArithmeticCommandExpansion") await capture(next.script, state, scope);
    else forEachChild(next, (child) => pending.push(child));
  }
}

async function expandWord(word: Word, quoted: boolean, state: State, scope: Scope): Promise<string> {
  const text = word.parts ? await expandParts(word.parts, quoted, state, scope) : word.value;
  spend(scope.trace, text);
  const tilde = /^~[\w.+-]*(?=\/|$)/.exec(word.text)?.[0];
  if (tilde === undefined) return text;
  const variable = { "~": "HOME", "~+": "PWD", "~-": "OLDPWD" }[tilde];
  return (variable ? (lookUp(variable, state)?.[0] ?? UNKNOWN) : UNKNOWN) + text.slice(tilde.length);
}

async function expandParts(parts: readonly WordPart[], quoted: boolean, state: State, scope: Scope): Promise<string> {
  let text = "";
  for (const part of parts) {
    const piece = await expandPart(part, quoted, state, scope);
    spend(scope.trace, piece);
    text += piece;
  }
  return text;
}

async function expandPart(part: WordPart, quoted: boolean, state: State, scope: Scope): Promise<string> {
  const fields = (values: readonly string[]): string =>
    values.map((value) => (quoted ? value : splitFields(value, state))).join(FIELD_BREAK);
  switch (part.type) {
    case "Literal":
      return part.value;
    case "SingleQuoted":
    case "AnsiCQuoted":
      return QUOTED + part.value;
    case "DoubleQuoted":
    case "LocaleString":
      // An empty "$@" or "${list[@]}" is no argument at all.
      return (
        (/^"\$(@|\{\w*\[?@\]?\})"$/.test(part.text) ? "" : QUOTED) + (await expandParts(part.parts, true, state, scope))
      );
    case "SimpleExpansion": {
      const values = lookUp(part.text.slice(1), state) ?? [UNKNOWN];
      return fields(["$@", "$*"].includes(part.text) ? values : values.slice(0, 1));
    }
    case "ParameterExpansion": {
      const texts = new Map<Word | undefined, string>();
      for (const word of [part.index, ...Object.values(part.operation ?? {})].filter(isWord)) {
        texts.set(word, await expandText(word, state, scope));
      }
      return fields(expandParameter(part, state, scope.trace, (word) => texts.get(word) ?? ""));
    }
    case "CommandExpansion":
      return fields([(await capture(part.script, state, scope)).trimEnd()]);
    case "ProcessSubstitution": {
      const output = await capture(part.script, state, scope);
      const path = `/dev/fd/${63 + scope.trace.pipedFiles.size}`;
      scope.trace.pipedFiles.set(path, output);
      const { deferred, written } = scope.trace;
      if (part.operator === ">") {
        deferred.push(() => capture(part.script, state, { ...scope, stdin: written.get(path)?.join("") ?? "" }));
      }
      return path;
    }
    default:
      await traceInside(part, state, scope);
      return part.type === "ArithmeticExpansion" ? SOME_NAME : part.text;
  }
}

async function capture(script: ParsedScript | undefined, state: State, scope: Scope): Promise<string> {
  if (script === undefined) throw new UnreadableError("has a substitution that cannot be read");
  const stdout: string[] = [];
  await scope.subshell(script, { ...state, exitsOnError: false }, { ...scope, stdout, writes: [] });
  // A command prints once for each state that it is read in.
  return [...new Set(stdout)].join("");
}

function splitFields(value: string, state: State): string {
  const given = state.variables.get("IFS")?.[0] ?? UNKNOWN;
  const separators = isUnknown(given) ? DEFAULT_SEPARATORS : given.slice(0, 16);
  return [...separators].reduce((text, separator) => text.replaceAll(separator, FIELD_BREAK), value);
}

function isWord(value: unknown): value is Word {
  return typeof value === "object" && value !== null && "type" in value && value.type === "Word";
}

function flatten(text: string): string {
  return text.replaceAll(QUOTED, "").replaceAll(FIELD_BREAK, " ");
}
