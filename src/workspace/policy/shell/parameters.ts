import type { ParameterExpansionPart, ParameterRemoveOperation, Word } from "unbash";
import { matchesWildcard, names } from "../text.js";
import { derivedFrom, isUnknown, PARENT_PROCESS, SOME_NAME, UNKNOWN } from "./marks.js";
import { type State, spendOn, type Trace } from "./state.js";

const PLAIN_SPECIALS = names("$ ! ? # RANDOM SRANDOM SECONDS EPOCHSECONDS BASHPID LINENO UID EUID HOSTNAME USER");
const MAX_TRIMMED_LENGTH = 1024;

/** A variable's values. Undefined when the line has not set it. */
export function lookUp(name: string, state: State): readonly string[] | undefined {
  const assigned = state.variables.get(name === "*" ? "@" : name);
  if (assigned) return assigned;
  if (name === "PWD") return [state.cwd];
  if (name === "BASH_SOURCE") return state.variables.get("0");
  if (name === "PPID") return [PARENT_PROCESS];
  if (PLAIN_SPECIALS.has(name)) return [SOME_NAME];
  return /^[1-9]\d*$/.test(name) ? [state.variables.get("@")?.[Number(name) - 1] ?? ""] : undefined;
}

/** The values of `${...}`. `textOf` expands one of the words inside it. */
export function expandParameter(
  part: ParameterExpansionPart,
  state: State,
  trace: Trace,
  textOf: (word: Word | undefined) => string,
): readonly string[] {
  if (part.prefix === "#") return [SOME_NAME];
  const found = select(part, lookUp(part.parameter, state), textOf(part.index));
  if (part.prefix === "!") return lookUp(found?.[0] ?? "", state) ?? [UNKNOWN];
  const values = found ?? [UNKNOWN];
  const { operation } = part;
  if (operation) spendOn(trace, values.length + values.join("").length * 10);
  switch (operation?.type) {
    case undefined:
      return values;
    case "Default": {
      if (operation.operator.endsWith("?")) return values;
      const isEmpty = operation.operator.startsWith(":") && values.join("") === "";
      const isUnset = found === undefined ? !trace.userVariables.has(part.parameter) : isEmpty;
      if (operation.operator.endsWith("+")) return [isUnset ? "" : textOf(operation.operand)];
      return isUnset ? [textOf(operation.operand)] : values;
    }
    case "Remove":
      return values.map((value) => trim(value, operation.operator, textOf(operation.operand)));
    case "Replace":
      return values.map((value) =>
        replace(value, operation.operator, textOf(operation.pattern), textOf(operation.replacement)),
      );
    default:
      return values.map(derivedFrom);
  }
}

function select(
  part: ParameterExpansionPart,
  values: readonly string[] | undefined,
  index: string,
): readonly string[] | undefined {
  if (values === undefined || ["@", "*"].includes(part.index ? index : part.parameter)) return values;
  // An index that we cannot compute may pick any element.
  return /^\d*$/.test(index) ? [values[Number(index)] ?? ""] : values;
}

function trim(value: string, operator: ParameterRemoveOperation["operator"], pattern: string): string {
  if (isUnknown(value + pattern) || /[?[]/.test(pattern) || value.length + pattern.length > MAX_TRIMMED_LENGTH)
    return derivedFrom(value);
  const fromEnd = operator.startsWith("%");
  for (let step = 0; step <= value.length; step++) {
    const length = operator.length === 2 ? value.length - step : step;
    const cut = fromEnd ? value.length - length : length;
    const [head, tail] = [value.slice(0, cut), value.slice(cut)];
    if (matchesWildcard(pattern, fromEnd ? tail : head)) return fromEnd ? head : tail;
  }
  return value;
}

function replace(value: string, operator: string, pattern: string, replacement: string): string {
  const isPlain = /^[^*?[]+$/.test(pattern) && !isUnknown(pattern) && ["/", "//"].includes(operator);
  if (!isPlain || value.length + replacement.length > MAX_TRIMMED_LENGTH) return derivedFrom(value + replacement);
  return operator === "/" ? value.replace(pattern, () => replacement) : value.replaceAll(pattern, () => replacement);
}
