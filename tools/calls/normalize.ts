// Puts a call's arguments in the tool's own terms. What is not understood stays as it is, for validation to refuse.

import { isObject, repairArguments } from "../arguments.js";
import type { Json } from "../contract.js";
import { WorkspaceError } from "../workspace.js";
import { type Dialect, dialectOf, FILE_TYPES, isAmong, ONE_EDIT, ownName, REMARKS } from "./aliases.js";
import { PATCH_TOOL, patchInCommand, patchOfOperation } from "./patch.js";

type Input = { [key: string]: Json };

export interface Call {
  name: string;
  input: Json;
}

const as = (type: string, value: Json | undefined): Json | undefined =>
  value === undefined ? undefined : repairArguments(value, { type });

const CONVERSIONS: Record<string, (input: Input) => Input> = {
  read_file: withOffsetAndLimit,
  edit_file: withFirstEdit,
  search: withSearchOptions,
  run_command: (input) => withSeconds(withCommandLine(input)),
  [PATCH_TOOL]: ({ operation, ...input }) =>
    merge(input, "patch", operation && (patchOfOperation(operation) ?? operation)),
};

/** Throws where two arguments disagree. With `takesPatches`, a command that only applies a patch becomes that call. */
export function normalize({ name, input: given }: Call, takesPatches: boolean): Call {
  const dialect = dialectOf(name);
  const parsed = as("object", given);
  if (!dialect || !isObject(parsed)) return { name, input: given };
  const patch = name === PATCH_TOOL ? patchOfOperation(parsed) : undefined;
  const named = patch === undefined ? renamed(parsed, dialect) : { patch };
  const input = CONVERSIONS[name]?.(named) ?? named;
  return name === "run_command" ? inFolder(input, takesPatches) : { name, input };
}

function renamed(given: Input, dialect: Dialect): Input {
  let input: Input = {};
  for (const [key, value] of Object.entries(given)) {
    const idleAt = Object.entries(dialect.idle ?? {}).find(([name]) => isAmong(name, key))?.[1];
    const isIdle = idleAt === "any" || idleAt?.some((usual) => String(usual) === String(value).toLowerCase());
    if (value !== null && !isIdle && !isAmong(REMARKS, key)) input = merge(input, ownName(dialect, key), value);
  }
  return input;
}

function merge(input: Input, key: string, value: Json | undefined): Input {
  if (value === undefined) return input;
  if (Object.hasOwn(input, key) && JSON.stringify(input[key]) !== JSON.stringify(value)) {
    throw new WorkspaceError(`Two arguments give different values for ${key}; nothing was done. Give only ${key}.`);
  }
  return { ...input, [key]: value };
}

/** Takes `key` out and applies `convert` to it, if it has a value of that type. */
function converting<T>(
  input: Input,
  key: string,
  type: string,
  convert: (rest: Input, value: T) => Input | undefined,
): Input {
  const { [key]: given, ...rest } = input;
  const value = as(type, given);
  const fits = type === "array" ? Array.isArray(value) : typeof value === type;
  return (fits && convert(rest, value as T)) || input;
}

function withOffsetAndLimit(given: Input): Input {
  const input = converting<Json[]>(given, "view_range", "array", (rest, range) =>
    range.length === 2 ? merge(merge(rest, "offset", range[0]), "end_line", range[1]) : undefined,
  );
  return converting<number>(input, "end_line", "number", (rest, last) => {
    const first = Number(rest.offset) || 1;
    if (last <= 0) return rest;
    if (last < first) throw new WorkspaceError(`Line ${last} comes before line ${first}. Give offset and limit.`);
    return merge(rest, "limit", last - first + 1);
  });
}

function withFirstEdit(input: Input): Input {
  return converting<Json[]>(input, "edits", "array", (rest, list) => {
    const edits = list.map((edit) => (isObject(edit) ? renamed(edit, ONE_EDIT) : edit));
    if ("old_text" in rest || "new_text" in rest) return edits.length > 0 ? { ...rest, further_edits: edits } : rest;
    const [first, ...others] = edits;
    if (!isObject(first) || "path" in first || "replace_all" in rest) return undefined;
    return { ...rest, ...first, ...(others.length > 0 && { further_edits: others }) };
  });
}

function withSearchOptions(given: Input): Input {
  let input = converting<boolean>(given, "case_sensitive", "boolean", (rest, is) => merge(rest, "ignore_case", !is));
  for (const side of ["before", "after"]) {
    input = converting<number>(input, side, "number", (rest, lines) => ({
      ...rest,
      context: Math.max(lines, Number(rest.context) || 0),
    }));
  }
  input = converting<string>(input, "output_mode", "string", (rest, mode) => {
    if (mode === "files_with_matches") return merge(rest, "names_only", true);
    return mode === "content" ? rest : undefined;
  });
  return converting<string>(input, "type", "string", (rest, type) =>
    Object.hasOwn(FILE_TYPES, type) && !rest.glob ? { ...rest, glob: `*.{${FILE_TYPES[type]}}` } : undefined,
  );
}

function withCommandLine(input: Input): Input {
  const { command } = input;
  if (!Array.isArray(command) || !command.every((word) => typeof word === "string")) return input;
  const [program = "", flags = "", script = ""] = command;
  const isScript = command.length === 3 && /^(?:\/usr)?(?:\/bin\/)?(?:ba)?sh$/.test(program) && /^-l?c$/.test(flags);
  if (isScript) return { ...input, command: script };
  // A list of one is a whole line.
  return { ...input, command: command.length === 1 ? program : command.map(quoted).join(" ") };
}

function quoted(word: string): string {
  return /^[\w@%+:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

function withSeconds(given: Input): Input {
  const lasting = (rest: Input, seconds: number): Input => merge(rest, "timeout_seconds", seconds || undefined);
  const input = converting<number>(given, "timeout_ms", "number", (rest, ms) => lasting(rest, ms / 1000));
  // Some tools count it in milliseconds and some in seconds. 1800 and 3600 are seconds; 5000 and 90500 are not.
  return converting<number>(input, "timeout", "number", (rest, time) =>
    lasting(rest, time % 1000 === 0 || time > 4 * 3600 ? time / 1000 : time),
  );
}

/** The folder becomes a `cd`, so that the policy judges the command where it will run. */
function inFolder(input: Input, takesPatches: boolean): Call {
  const { command, workdir = "", ...rest } = input;
  if (typeof command !== "string" || typeof workdir !== "string") return { name: "run_command", input };
  const patch = takesPatches ? patchInCommand(command, workdir || ".") : undefined;
  if (patch !== undefined) return { name: PATCH_TOOL, input: { patch } };
  if (/^(?:\.\/?)?$/.test(workdir) || !command.trim()) return { name: "run_command", input: { command, ...rest } };
  const [, variable, below = ""] = /^(~|\$TMPDIR|\$\{TMPDIR\})(\/.*)?$/.exec(workdir) ?? [];
  const start = variable === "~" ? variable : '"$TMPDIR"';
  const folder = variable ? start + (below && `/${quoted(below.slice(1))}`) : quoted(workdir.replace(/^-/, "./-"));
  const line = /[;&|#\n]/.test(command) ? `{ ${command}\n}` : command;
  return { name: "run_command", input: { command: `cd ${folder} && ${line}`, ...rest } };
}
