import { basename } from "node:path";
import type { Assignment, Command, Function as FunctionNode, Redirection } from "unbash";
import { changeDirectory, pathFrom, runBuiltin } from "./builtins.js";
import { expandHereDoc, expandText, expandWords, traceInside } from "./expand.js";
import { type ChildCommand, launchesOf } from "./launches.js";
import { UNKNOWN } from "./marks.js";
import { contentOf, outputOf } from "./output.js";
import {
  combine,
  DEFAULT_SEPARATORS,
  type ExitStates,
  either,
  MAX_DEPTH,
  type ProgramCall,
  type Scope,
  type State,
  spend,
  spendOn,
  succeeded,
  UnreadableError,
  withExports,
  withVariable,
} from "./state.js";

export async function runSimpleCommand(node: Command, state: State, outer: Scope): Promise<ExitStates> {
  const argv = node.name ? await expandWords([node.name], state, outer) : [];
  let declared = state;
  for (const arg of node.args) {
    if (arg.type === "Word") for (const field of await expandWords([arg], state, outer)) argv.push(field);
    else {
      declared = await assign(arg, declared, outer);
      argv.push(arg.name);
    }
  }
  const prefix = node.prefix.filter((item) => item.type === "Assignment");
  // `: "${NAME:=default}"` is an assignment in all but form.
  const [, defaulted] = argv[0] === ":" ? (/^"?\$\{(\w+):?=/.exec(node.args[0]?.text ?? "") ?? []) : [];
  if (defaulted) declared = withVariable(declared, defaulted, [argv.slice(1).join(" ")]);
  let assigned = declared;
  for (const assignment of prefix) assigned = await assign(assignment, assigned, outer);

  const typed = [node.name, ...node.args].flatMap((word) => word?.text ?? []).join(" ");
  const scope = await redirect(node.redirects, state, outer);
  const source = scope.source ?? (typed || node.redirects.map(describeRedirect).join(" "));
  const definition = state.functions.get(argv[0] ?? "");
  if (definition) return callFunction(definition, argv.slice(1), assigned, scope);
  if (argv.length === 0) {
    await invoke([], assigned, { ...scope, source });
    // `$(<file)` is the file's text.
    if (node.redirects.length > 0) scope.stdout.push(scope.stdin);
    return succeeded(assigned);
  }
  if (prefix.length === 0) return invoke(argv, declared, { ...scope, source });

  // Assignments in front of a command last for that command only.
  const temporary = prefix.map(({ name }) => name);
  const exported = new Set([...assigned.exported, ...temporary]);
  const { ok, failed } = await invoke(argv, { ...assigned, exported }, { ...scope, source });
  const unexported = (end: State): State => ({ ...restoreVariables(temporary, state, end), exported: state.exported });
  const isUnchanged = ok.length === 1 && ok[0] === failed[0] && ok[0]?.variables === assigned.variables;
  return isUnchanged ? either(declared) : { ok: ok.map(unexported), failed: failed.map(unexported) };
}

export async function redirect(redirects: readonly Redirection[], state: State, scope: Scope): Promise<Scope> {
  let { stdin, stdout, reads, writes } = scope;
  for (const item of redirects) {
    spendOn(scope.trace, reads.length + writes.length);
    const descriptor = item.descriptor?.type === "FileDescriptor" ? item.descriptor.value : undefined;
    const text =
      item.type === "HereDoc" ? await expandHereDoc(item, state, scope) : await expandText(item.target, state, scope);
    if (item.operator.startsWith("<") && item.operator !== "<>") {
      if (item.type === "Redirect") reads = [...reads, text];
      if (!descriptor) stdin = item.type === "Redirect" ? contentOf(text, state.cwd, scope) : text;
      continue;
    }
    if (!(item.operator === ">&" && /^(\d+|-)$/.test(text))) writes = [...writes, text];
    if ((descriptor ?? 1) !== 1 || ["/dev/stdout", "1"].includes(text)) continue;
    const file = pathFrom(state.cwd, text);
    stdout = (item.operator.endsWith(">>") && scope.trace.written.get(file)) || [];
    if (file !== UNKNOWN) scope.trace.written.set(file, stdout);
  }
  return { ...scope, stdin, stdout, reads, writes };
}

export async function callFunction(
  definition: FunctionNode,
  args: string[],
  state: State,
  scope: Scope,
): Promise<ExitStates> {
  scope.trace.uncalled.delete(definition);
  const running = scope.calls.filter((call) => call === definition).length;
  if (running > 0 && scope.forked && args.length === 0) {
    throw new UnreadableError("has a function that starts copies of itself without end");
  }
  if (running > 1) return either(state);
  const frame = { returns: [], locals: new Set(["@"]) };
  const inner = { ...scope, calls: [...scope.calls, definition], frame, loopExits: undefined };
  const ended = await scope.walk(definition.body, [withVariable(state, "@", args)], inner);
  const { ok, failed } = combine([ended, either(...frame.returns)]);
  const leave = (end: State): State => restoreVariables(frame.locals, state, end);
  return { ok: ok.map(leave), failed: failed.map(leave) };
}

async function invoke(argv: readonly string[], state: State, outer: Scope, wrapper?: ProgramCall): Promise<ExitStates> {
  if (outer.depth > MAX_DEPTH) throw new UnreadableError(`is nested more than ${MAX_DEPTH} levels deep`);
  spend(outer.trace, argv.join(" ") + outer.stdin);
  const [path = "", ...args] = argv;
  const { stdin, reads, writes, source = "", trace } = outer;
  const { cwd, exported } = state;
  const program = programName(path);
  const call: ProgramCall = {
    program,
    path,
    args,
    cwd,
    stdin,
    pipedFiles: trace.pipedFiles,
    reads,
    writes,
    exported,
    source,
    wrapper,
    delegates: false,
  };
  trace.invocations.push(call);
  spendOn(trace, state.variables.size + state.traps.length);

  const scope = { ...outer, depth: outer.depth + 1 };
  const outcomes: ExitStates[] = [];
  for (const launch of launchesOf(call, scope)) {
    call.delegates = true;
    outcomes.push(await start(launch, call, state, scope));
  }
  if (call.delegates) return combine(outcomes);
  scope.stdout.push(outputOf(call, scope));
  return runBuiltin(call, state, scope);
}

async function start(launch: ChildCommand, parent: ProgramCall, state: State, outer: Scope): Promise<ExitStates> {
  const scope = { ...outer, stdin: launch.stdin ?? outer.stdin };
  const wrapper = launch.isPrefixed ? parent : undefined;
  if (launch.inThisShell) {
    return "argv" in launch ? invoke(launch.argv, state, scope, wrapper) : scope.evaluate(launch.script, state, scope);
  }
  const exported = withExports(childOf(state, launch.clearsEnvironment), launch.variables ?? []);
  const child = launch.cwd === undefined ? exported : changeDirectory(exported, launch.cwd);
  if ("argv" in launch) await invoke(launch.argv, child, scope, wrapper);
  else {
    const [name = "sh", ...args] = launch.args ?? [];
    await scope.subshell(launch.script, withVariable(withVariable(child, "0", [name]), "@", args), {
      ...scope,
      tested: false,
    });
  }
  return either(state);
}

/** A new process keeps only exported variables. Functions may have been exported, so they stay. */
function childOf(state: State, clearsEnvironment = false): State {
  const isKept = (name: string): boolean => state.exported.has(name) && !clearsEnvironment;
  const variables = new Map([...state.variables].filter(([name]) => isKept(name))).set("IFS", [DEFAULT_SEPARATORS]);
  return { ...state, variables, traps: [], exitsOnError: false };
}

async function assign({ name, value, append, index }: Assignment, state: State, scope: Scope): Promise<State> {
  if (index) await traceInside(index, state, scope);
  spendOn(scope.trace, state.variables.size);
  const before = state.variables.get(name);
  if (value.type === "ArrayValue") {
    const elements = await expandWords(value.elements, state, scope);
    return withVariable(state, name, append ? [...(before ?? []), ...elements] : elements);
  }
  const text = await expandText(value, state, scope);
  if (index) return withVariable(state, name, [text, ...(before ?? [])]);
  return withVariable(state, name, [append ? (before?.[0] ?? UNKNOWN) + text : text]);
}

function restoreVariables(names: Iterable<string>, from: State, to: State): State {
  const variables = new Map(to.variables);
  for (const name of names) variables.set(name, from.variables.get(name) ?? [UNKNOWN]);
  return { ...to, variables };
}

/** Lower case, because macOS finds `RM` too. A carriage return or a tag such as `@latest` is not part of the name. */
function programName(path: string): string {
  return basename(path.trimEnd())
    .replace(/(.)@[^@]*$/, "$1")
    .replace(/\.(exe|cmd)$/, "")
    .toLowerCase();
}

function describeRedirect(item: Redirection): string {
  return item.type === "HereDoc" ? item.operator : `${item.operator} ${item.target?.text ?? ""}`;
}
