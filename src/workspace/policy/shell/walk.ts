import {
  type AndOr,
  type ArithmeticExpression,
  type For,
  type If,
  type ParsedScript,
  type Pipeline,
  type PipelineNode,
  parse,
  type Select,
  type Statement,
} from "unbash";
import type { PolicyOptions } from "../contract.js";
import { expandWords, traceInside } from "./expand.js";
import { SOME_NAME, UNKNOWN } from "./marks.js";
import { callFunction, redirect, runSimpleCommand } from "./simple-command.js";
import {
  allOf,
  combine,
  DEFAULT_SEPARATORS,
  distinct,
  type ExitStates,
  either,
  MAX_DEPTH,
  type Node,
  type ProgramCall,
  type Scope,
  type State,
  spend,
  spendOn,
  succeeded,
  type Trace,
  UnreadableError,
  withExports,
  withVariable,
} from "./state.js";

const MAX_HEREDOCS = 1000;

/** Every program that a line could start, along any of its branches. Nothing is run. Throws UnreadableError. */
export async function traceLine(line: string, { root, tempDir, env }: PolicyOptions): Promise<ProgramCall[]> {
  const trace: Trace = {
    root,
    tempDir,
    userVariables: new Set(Object.keys(env)),
    invocations: [],
    pipedFiles: new Map(),
    written: new Map(),
    deferred: [],
    createdFolders: new Set([root, tempDir]),
    uncalled: new Map(),
    work: 0,
  };
  const variables = new Map([
    ["IFS", [DEFAULT_SEPARATORS]],

    ["0", ["bash"]],
    ["@", []],
  ]);
  const blank: State = {
    cwd: root,
    variables,
    exported: new Set(),
    functions: new Map(),
    traps: [],
    exitsOnError: false,
  };
  // The user's other variables count as unknown: a command may not be given them.
  const state = withExports(blank, Object.entries({ HOME: env.HOME || UNKNOWN, TMPDIR: tempDir, SHELL: "/bin/sh" }));
  const scope: Scope = {
    trace,
    stdin: "",
    stdout: [],
    reads: [],
    writes: [],
    depth: 0,
    calls: [],
    subshell,
    evaluate,
    walk,
  };
  await subshell(line, state, scope);
  for (const [definition, defined] of trace.uncalled) await callFunction(definition, [UNKNOWN], defined, scope);
  for (const reading of [...trace.deferred]) await reading();
  return trace.invocations;
}

async function evaluate(code: ParsedScript | string, state: State, scope: Scope): Promise<ExitStates> {
  if (typeof code === "string") {
    spend(scope.trace, code);
    // The parser's time grows with the square of the heredocs that one line opens.
    if (code.split("\n").some((line) => line.split("<<").length > MAX_HEREDOCS + 1)) {
      throw new UnreadableError(`has more than ${MAX_HEREDOCS} << on one line`);
    }
  }
  const script = typeof code === "string" ? parse(code) : code;
  const error = script.errors?.[0];
  if (error) throw new UnreadableError(`is not valid shell (${error.message.slice(0, 100)})`);
  return walk(script, [state], scope);
}

async function subshell(code: Node | string, state: State, outer: Scope): Promise<void> {
  const scope = { ...outer, loopExits: undefined, frame: undefined };
  const start = { ...state, traps: [] };
  const isScript = typeof code === "string" || code.type === "Script";
  for (const end of allOf(await (isScript ? evaluate(code, start, scope) : walk(code, [start], scope)))) {
    for (const trap of end.traps) await subshell(trap, end, { ...scope, stdout: [], depth: scope.depth + 1 });
  }
}

async function walk(node: Node, states: readonly State[], outer: Scope): Promise<ExitStates> {
  spend(outer.trace);
  if (outer.depth > MAX_DEPTH) throw new UnreadableError(`is nested more than ${MAX_DEPTH} levels deep`);
  if (node.type === "Script" || node.type === "CompoundList") {
    return walkList(node.commands, states, { ...outer, depth: outer.depth + 1 });
  }
  const outcomes: ExitStates[] = [];
  for (const state of states) outcomes.push(await walkFrom(node, state, outer));
  return combine(outcomes);
}

async function walkFrom(node: PipelineNode | AndOr, state: State, scope: Scope): Promise<ExitStates> {
  switch (node.type) {
    case "Command":
      return runSimpleCommand(node, state, scope);
    case "AndOr":
      return walkAndOr(node, state, scope);
    case "Pipeline":
      return walkPipeline(node, state, scope);
    case "If":
      return walkIf(node, state, scope);
    case "For":
    case "Select":
      return walkFor(node, state, scope);
    case "While":
      return repeat(state, async (states) => {
        const { ok, failed } = await walk(node.clause, states, scope);
        return walkRound(node.body, node.kind === "while" ? ok : failed, states, scope);
      });
    case "ArithmeticFor":
      for (const part of [node.initialize, node.test, node.update]) if (part) await traceInside(part, state, scope);
      return repeat(withCounter(node.initialize, state), (states) => walkRound(node.body, states, states, scope));
    case "Case": {
      await expandWords([node.word, ...node.items.flatMap((item) => item.pattern)], state, scope);
      const outcomes = node.items.at(-1)?.pattern[0]?.text === "*" ? [] : [either(state)];
      for (const item of node.items) outcomes.push(await walk(item.body, [state], scope));
      return combine(outcomes);
    }
    case "BraceGroup":
      return walk(node.body, [state], scope);
    case "Subshell":
    case "Coproc":
      await subshell(node.body, state, scope);
      return either(state);
    case "Redirected":
      return walk(node.command, [state], await redirect(node.redirects, state, scope));
    case "Function": {
      spendOn(scope.trace, state.functions.size);
      const defined = { ...state, functions: new Map(state.functions).set(node.name.value, node) };
      scope.trace.uncalled.set(node, defined);
      return succeeded(defined);
    }
    default:
      await traceInside(node, state, scope);
      return either(state);
  }
}

/** Code that seems unreachable is still judged, from the `nearest` states, but has no effect on what follows. */
async function branch(node: Node, states: State[], nearest: readonly State[], scope: Scope): Promise<ExitStates> {
  if (states.length > 0) return walk(node, states, scope);
  for (const state of nearest) await subshell(node, state, { ...scope, stdout: [] });
  return either();
}

async function walkList(statements: readonly Statement[], start: readonly State[], scope: Scope): Promise<ExitStates> {
  let outcome = succeeded(...start);
  let nearest = start;
  for (const { command, background } of statements) {
    const states = allOf(outcome);
    if (states.length > 0) nearest = states;
    if (background) {
      for (const state of nearest) await subshell(command, state, { ...scope, forked: true });
      continue;
    }
    outcome = await branch(command, states, nearest, scope);
    const stops = (state: State): boolean => state.exitsOnError && !scope.tested && command.type === "Command";
    if (command !== statements.at(-1)?.command) outcome.failed = outcome.failed.filter((state) => !stops(state));
  }
  return outcome;
}

async function walkAndOr({ commands, operators }: AndOr, state: State, outer: Scope): Promise<ExitStates> {
  let outcome = succeeded(state);
  for (const [index, command] of commands.entries()) {
    const scope = index < operators.length ? { ...outer, tested: true } : outer;
    const { ok, failed } = outcome;
    const [runs, skips] = operators[index - 1] === "||" ? [failed, succeeded(...ok)] : [ok, { ok: [], failed }];
    const nearest = allOf(outcome);
    outcome = combine([skips, await branch(command, runs, nearest.length > 0 ? nearest : [state], scope)]);
  }
  return outcome;
}

async function walkPipeline({ commands, prefixes }: Pipeline, state: State, scope: Scope): Promise<ExitStates> {
  if (commands.length === 1 && commands[0]) {
    const isNegated = prefixes.filter((prefix) => prefix.type === "Negation").length % 2 === 1;
    const { ok, failed } = await walk(commands[0], [state], isNegated ? { ...scope, tested: true } : scope);
    return isNegated ? { ok: failed, failed: ok } : { ok, failed };
  }
  let stdin = scope.stdin;
  for (const command of commands) {
    const stdout: string[] = [];
    await subshell(command, state, { ...scope, stdin, stdout, forked: true });
    stdin = stdout.join("");
  }
  scope.stdout.push(stdin);
  return either(state);
}

async function walkIf(node: If, state: State, scope: Scope): Promise<ExitStates> {
  const outcomes: ExitStates[] = [];
  let remaining = [state];
  for (const { clause, then } of [node, ...node.elif]) {
    const { ok, failed } = await branch(clause, remaining, [state], { ...scope, tested: true });
    outcomes.push(await branch(then, ok, [state], scope));
    remaining = failed;
  }
  outcomes.push(node.else ? await branch(node.else, remaining, [state], scope) : succeeded(...remaining));
  return combine(outcomes);
}

async function walkFor(node: For | Select, state: State, scope: Scope): Promise<ExitStates> {
  const items = node.wordlist ? await expandWords(node.wordlist, state, scope) : (state.variables.get("@") ?? []);
  const exits: State[] = [];
  let states = [state];
  for (const item of items.length > 0 ? items : [UNKNOWN]) {
    const entering = states.map((each) => withVariable(each, node.name.value, [item]));
    const after = await walkRound(node.body, entering, entering, scope, exits);
    if (after.length > 0) states = after;
  }
  return either(...distinct([...states, ...exits]));
}

/** One round of a loop's body: the states at its end, and at each `break` or `continue` so far. */
async function walkRound(
  body: Node,
  states: State[],
  nearest: State[],
  scope: Scope,
  loopExits: State[] = [],
): Promise<State[]> {
  const earlier = loopExits.length;
  const ends = allOf(await branch(body, states, nearest, { ...scope, loopExits }));
  return distinct([...ends, ...loopExits.slice(earlier)]);
}

/** A second round shows what a loop does to its own starting point, as with `cd ..`. */
async function repeat(state: State, round: (states: State[]) => Promise<State[]>): Promise<ExitStates> {
  const once = await round([state]);
  const changed = once.filter((each) => each !== state);
  return either(...distinct([state, ...once, ...(changed.length > 0 ? await round(changed) : [])]));
}

function withCounter(start: ArithmeticExpression | undefined, state: State): State {
  const counter = start?.type === "ArithmeticBinary" && start.left.type === "ArithmeticWord" && start.left.value;
  return counter ? withVariable(state, counter, [SOME_NAME]) : state;
}
