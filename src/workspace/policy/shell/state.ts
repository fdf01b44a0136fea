import type { AndOr, CompoundList, Function as FunctionNode, ParsedScript, PipelineNode } from "unbash";
import { derivedFrom, UNKNOWN } from "./marks.js";

export type Node = PipelineNode | AndOr | CompoundList | ParsedScript;

/** One way the shell may stand at some point of a line. Branches give several. */
export interface State {
  readonly cwd: string;
  /** A scalar is a list of one. "@" holds the positional parameters. */
  readonly variables: ReadonlyMap<string, readonly string[]>;
  readonly exported: ReadonlySet<string>;
  readonly functions: ReadonlyMap<string, FunctionNode>;
  readonly traps: readonly string[];
  readonly exitsOnError: boolean;
}

/** The states after a command, by its exit status. */
export interface ExitStates {
  ok: State[];
  failed: State[];
}

/** A program that the line would start, with its arguments expanded. */
export interface ProgramCall {
  /** Its plain name: no folder, no version tag, lower case. Empty for bare assignments and redirections. */
  program: string;
  /** Its name as given. */
  path: string;
  args: readonly string[];
  cwd: string;
  stdin: string;
  /** What each process substitution would deliver, by its path. */
  pipedFiles: ReadonlyMap<string, string>;
  /** Files that its input and its output are redirected to. */
  reads: readonly string[];
  writes: readonly string[];
  /** Names of the variables that it inherits. */
  exported: ReadonlySet<string>;
  /** The simple command that it comes from, as typed. */
  source: string;
  /** The program that was put in front of it, such as `timeout` or `npx`. */
  wrapper: ProgramCall | undefined;
  /** True when it starts other commands, which are listed in their turn. */
  delegates: boolean;
}

/** What one reading of a line has found so far. */
export interface Trace {
  readonly root: string;
  readonly tempDir: string;
  readonly userVariables: ReadonlySet<string>;
  readonly invocations: ProgramCall[];
  readonly pipedFiles: Map<string, string>;
  /** What the line has redirected into each file so far. */
  readonly written: Map<string, string[]>;
  /** Readings that need the whole line first. */
  readonly deferred: (() => Promise<unknown>)[];
  readonly createdFolders: Set<string>;
  readonly uncalled: Map<FunctionNode, State>;
  work: number;
}

export interface Scope {
  readonly trace: Trace;
  readonly stdin: string;
  readonly stdout: string[];
  readonly reads: readonly string[];
  readonly writes: readonly string[];
  readonly depth: number;
  /** The functions being called, outermost first. */
  readonly calls: readonly FunctionNode[];
  /** Set inside `eval`, `sh -c` and the like: the typed command that they came from. */
  readonly source?: string;
  /** Collects the states at `break` and `continue`. */
  readonly loopExits?: State[];
  /** Collects the states at `return`, and the names that the function made local. */
  readonly frame?: { returns: State[]; locals: Set<string> };
  /** Inside a pipeline or a background job. */
  readonly forked?: boolean;
  /** Inside a condition, where `set -e` does not apply. */
  readonly tested?: boolean;
  /** The ways to read nested code, passed along so that imports go one way. */
  walk(node: Node, states: readonly State[], scope: Scope): Promise<ExitStates>;
  subshell(script: ParsedScript | string, state: State, scope: Scope): Promise<void>;
  evaluate(script: ParsedScript | string, state: State, scope: Scope): Promise<ExitStates>;
}

/** The line cannot be judged. The message completes "the command ...". */
export class UnreadableError extends Error {
  override readonly name = "UnreadableError";
}

export const DEFAULT_SEPARATORS = " \t\n";
export const MAX_DEPTH = 64;
const MAX_WORK = 50_000;
const MAX_STATES = 8;

/** Counts work, one unit for a word or a hundred characters, so that no line can keep the reader busy. */
export function spend(trace: Trace, text = ""): void {
  trace.work += 1 + text.length / 100;
  if (trace.work > MAX_WORK) throw new UnreadableError(`expands to more than ${MAX_WORK} words`);
}

/** Counts the work of copying or scanning `size` entries. */
export function spendOn(trace: Trace, size: number): void {
  trace.work += size / 100;
  spend(trace);
}

export function withVariable(state: State, name: string, values: readonly string[]): State {
  return { ...state, variables: new Map(state.variables).set(name, values) };
}

export function withExports(state: State, variables: Iterable<readonly [string, string]>): State {
  const next = { ...state, variables: new Map(state.variables), exported: new Set(state.exported) };
  for (const [name, value] of variables) {
    next.variables.set(name, [value]);
    next.exported.add(name);
  }
  return next;
}

export function either(...states: State[]): ExitStates {
  return { ok: states, failed: states };
}

export function succeeded(...states: State[]): ExitStates {
  return { ok: states, failed: [] };
}

export function allOf(outcome: ExitStates): State[] {
  return distinct([...outcome.ok, ...outcome.failed]);
}

export function combine(outcomes: readonly ExitStates[]): ExitStates {
  return { ok: distinct(outcomes.flatMap(({ ok }) => ok)), failed: distinct(outcomes.flatMap(({ failed }) => failed)) };
}

/** Too many states are folded into one, in which whatever they disagree on is unknown. */
export function distinct(states: readonly State[]): State[] {
  const unique = [...new Set(states)];
  return unique.length > MAX_STATES ? [unique.reduce(merge)] : unique;
}

function merge(left: State, right: State): State {
  const variables = new Map(left.variables);
  for (const name of new Set([...left.variables.keys(), ...right.variables.keys()])) {
    const [one, other] = [left.variables.get(name), right.variables.get(name)];
    if (one !== other && one?.join("\0") !== other?.join("\0")) variables.set(name, [derivedFrom(`${one}${other}`)]);
  }
  return {
    cwd: left.cwd === right.cwd ? left.cwd : UNKNOWN,
    variables,
    exported: new Set([...left.exported].filter((name) => right.exported.has(name))),
    functions: new Map([...left.functions, ...right.functions]),
    traps: [...new Set([...left.traps, ...right.traps])],
    exitsOnError: left.exitsOnError && right.exitsOnError,
  };
}
