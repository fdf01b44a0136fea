import { stat } from "node:fs/promises";
import { dirname, isAbsolute, resolve } from "node:path";
import { followLinks } from "../links.js";
import { readLeadingOptions, readOptions } from "../options.js";
import { names } from "../text.js";
import { derivedFrom, isUnknown, isVague, UNKNOWN } from "./marks.js";
import { lookUp } from "./parameters.js";
import {
  distinct,
  type ExitStates,
  either,
  type ProgramCall,
  type Scope,
  type State,
  spend,
  spendOn,
  succeeded,
  withVariable,
} from "./state.js";

const ALWAYS_SUCCEED = names(": true echo printf pwd mktemp dirname basename which");
const MAX_PATH_LENGTH = 4096;

/** What a command does to the shell that runs it. */
export async function runBuiltin(call: ProgramCall, state: State, scope: Scope): Promise<ExitStates> {
  const { program, path, args } = call;
  switch (path) {
    case "cd":
    case "pushd":
      return enter(call, state, scope);
    case "popd": {
      const [top, ...rest] = state.variables.get("DIRSTACK") ?? [];
      return top === undefined ? either(state) : succeeded(withVariable(changeDirectory(state, top), "DIRSTACK", rest));
    }
    case "mkdir":
      for (const folder of readOptions(args, "-m").operands) noteFolder(pathFrom(state.cwd, folder), scope);
      return either(state);
    case "export":
    case "declare":
    case "typeset":
    case "local":
    case "readonly":
      if (path !== "export" && path !== "readonly" && !args.includes("-g")) {
        for (const name of args) scope.frame?.locals.add(name);
      }
      return succeeded(declare(call, state));
    case "break":
    case "continue":
      return jump(scope.loopExits, state);
    case "return":
      return jump(scope.frame?.returns, state);
    case "unset":
      return succeeded(args.reduce((next, name) => unset(name, next, scope), state));
    case "set":
      return succeeded(set(args, state));
    case "shift":
      return succeeded(withVariable(state, "@", (state.variables.get("@") ?? []).slice(Number(args[0] ?? 1))));
    case "read":
    case "mapfile":
    case "readarray":
      return read(call, state, scope);
    case "trap": {
      const [code = "-"] = readLeadingOptions(args).operands;
      return succeeded(code === "-" ? state : { ...state, traps: [...state.traps, code] });
    }
    case "exit":
      for (const trap of state.traps) await scope.subshell(trap, state, { ...scope, stdout: [] });
      return either();
    case "git":
      return args[0] === "rev-parse" && args[1] === "--show-toplevel" ? succeeded(state) : either(state);
    default:
      if (program === "printf" && args[0] === "-v") return succeeded(withVariable(state, args[1] ?? "", [UNKNOWN]));
      return ALWAYS_SUCCEED.has(program) ? succeeded(state) : either(state);
  }
}

export function changeDirectory(state: State, target: string): State {
  return { ...withVariable(state, "OLDPWD", [state.cwd]), cwd: pathFrom(state.cwd, target) };
}

/** The absolute path by its spelling alone, as `cd` sees it. */
export function pathFrom(cwd: string, target: string): string {
  if (isUnknown(target) || (isUnknown(cwd) && !isAbsolute(target))) return UNKNOWN;
  const path = isAbsolute(target) ? resolve(target) : resolve(cwd, target);
  return path.length > MAX_PATH_LENGTH ? UNKNOWN : path;
}

/** When the folder may be missing, what follows a `;` may run where the shell was before. */
async function enter({ program, args }: ProgramCall, state: State, scope: Scope): Promise<ExitStates> {
  const { operands, has } = readLeadingOptions(args);
  const [given] = operands;
  const isPhysical = has("-P") && given !== undefined && pathFrom(state.cwd, given) !== UNKNOWN;
  const operand = isPhysical ? await followLinks(isAbsolute(given) ? given : `${state.cwd}/${given}`) : given;
  const target = operand === undefined || operand === "-" ? lookUp(operand ? "OLDPWD" : "HOME", state)?.[0] : operand;
  const stack = [state.cwd, ...(state.variables.get("DIRSTACK") ?? [])];
  const moved = changeDirectory(
    program === "pushd" ? withVariable(state, "DIRSTACK", stack) : state,
    target ?? UNKNOWN,
  );
  spend(scope.trace, moved.cwd);
  const isThere =
    isVague(moved.cwd) ||
    scope.trace.createdFolders.has(moved.cwd) ||
    (await stat(moved.cwd).then(
      (found) => found.isDirectory(),
      () => false,
    ));
  return { ok: [moved], failed: isThere ? [] : [state] };
}

/** Where there is nothing to leave, the shell complains and goes on. */
function jump(arrivals: State[] | undefined, state: State): ExitStates {
  arrivals?.push(state);
  return arrivals ? either() : either(state);
}

function noteFolder(path: string, { trace }: Scope): void {
  for (let folder = path; folder !== dirname(folder); folder = dirname(folder)) {
    spend(trace, folder);
    trace.createdFolders.add(folder);
  }
}

/** Plain assignments among the arguments are made already; these are the quoted ones, as in `export "A=b"`. */
function declare({ program, args }: ProgramCall, state: State): State {
  const options = readOptions(args);
  const variables = new Map(state.variables);
  const exported = new Set(state.exported);
  for (const operand of options.operands) {
    const [name = "", ...value] = operand.split("=");
    if (options.has("-n")) variables.set(name, [UNKNOWN]);
    else if (value.length > 0) variables.set(name, [value.join("=")]);
    if (program === "export" || options.has("-x")) exported.add(name);
  }
  return { ...state, variables, exported };
}

function unset(name: string, state: State, { trace }: Scope): State {
  spendOn(trace, state.variables.size + state.functions.size);
  const functions = new Map(state.functions);
  functions.delete(name);
  return { ...withVariable(state, name, [""]), functions };
}

function set(args: readonly string[], state: State): State {
  const { operands, afterDashes, has, values } = readLeadingOptions(args, "-o");
  if (operands[0]?.startsWith("+")) return { ...state, exitsOnError: false };
  const next = has("-e") || values("-o").includes("errexit") ? { ...state, exitsOnError: true } : state;
  return afterDashes || operands.length > 0 ? withVariable(next, "@", operands) : next;
}

function read({ program, args, stdin }: ProgramCall, state: State, { trace }: Scope): ExitStates {
  const options = readLeadingOptions(args, program === "read" ? "-a -d -i -n -N -p -t -u" : "-d -n -O -s -u");
  const targets = [...options.values("-a"), ...options.operands];
  const [name = program === "read" ? "REPLY" : "MAPFILE"] = targets;
  const given = options.has("-u") ? [] : stdin.split(/[\n\0]/).filter(Boolean);
  const lines = given.length > 0 ? given : [UNKNOWN];
  if (program !== "read") return either(withVariable(state, name, lines));
  spendOn(trace, (lines.length + targets.length) * (100 + state.variables.size + targets.length));
  if (targets.length > 1) {
    return either(targets.reduce((next, target) => withVariable(next, target, [derivedFrom(stdin)]), state));
  }
  return either(...distinct(lines.map((line) => withVariable(state, name, [line]))));
}
