import { shellWords } from "../../../shell-quote.js";
import { afterSubcommand, readLeadingOptions, readOptions } from "../options.js";
import { names } from "../text.js";
import { type FindAction, fdAction, findActions } from "./find.js";
import { readGit } from "./git.js";
import { SOME_NAME, UNKNOWN } from "./marks.js";
import { contentOf } from "./output.js";
import { type ProgramCall, type Scope, spendOn } from "./state.js";
import { WRAPPERS, type Wrapper } from "./wrappers.js";

/** A command that another command starts. */
export type ChildCommand = ({ argv: readonly string[] } | { script: string; args?: readonly string[] }) & {
  cwd?: string;
  stdin?: string;
  variables?: (readonly [string, string])[];
  clearsEnvironment?: boolean;
  inThisShell?: boolean;
  /** The starter is a mere prefix, so a rule that allows the whole command allows this part too. */
  isPrefixed?: boolean;
};

export const SHELLS = names("sh bash zsh dash ksh mksh ash fish csh tcsh");
/** Installed tools that `yarn NAME` and `pnpm NAME` run and that a guard knows. */
const GUARDED_TOOLS = names("rimraf del del-cli shx lerna changeset semantic-release vsce np kill-port fkill gh-pages");
const WRAPPER_TABLE = Object.entries(WRAPPERS).map(([key, wrapper]) => ({ words: key.split(" "), wrapper }));

export function launchesOf(call: ProgramCall, scope: Scope): ChildCommand[] {
  const { program, args } = call;
  if (SHELLS.has(program)) return shell(call, scope);
  if (/^(python|pypy)[\d.]*$/.test(program)) return pythonModule(args);
  // A variable such as $SUDO may be empty, which makes the next word the program.
  if (call.path === UNKNOWN && args.length > 0) return [{ argv: args, isPrefixed: true }];
  switch (program) {
    case "eval":
      return [{ script: (args[0] === "--" ? args.slice(1) : args).join(" "), inThisShell: true }];
    case "source":
    case ".":
      return scriptFile(args[0] ?? "", call.cwd, scope).map((launch) => ({ ...launch, inThisShell: true }));
    case "xargs":
      return xargs(call, scope);
    case "parallel":
      return parallel(call, scope);
    case "find":
      return findActions(args).flatMap((action) => forEachFound(action, scope));
    case "fd":
    case "fdfind":
      return forEachFound(fdAction(args), scope);
    case "git":
      return git(args);
    case "watch":
      return [{ script: readLeadingOptions(args, "-n --interval").operands.join(" ") }];
    case "concurrently":
      return readOptions(args, "-n -c -p -s --names --prefix-colors --prefix").operands.map((script) => ({ script }));
    case "alias":
      return args.filter((arg) => arg.includes("=")).map((arg) => ({ script: arg.slice(arg.indexOf("=") + 1) }));
    case "tmux":
      return /^new(-session|-window)?$/.test(args[0] ?? "")
        ? [{ script: readLeadingOptions(args.slice(1), "-s -n -c -t -x -y -e").operands.join(" ") }]
        : [];
    default:
      return [...ownScript(call, scope), ...wrapped(call)];
  }
}

function wrapped({ program, args }: ProgramCall): ChildCommand[] {
  const argv = args[0] === "run" ? args.slice(1) : args;
  if (["yarn", "pnpm", "bun"].includes(program) && GUARDED_TOOLS.has(argv[0] ?? ""))
    return [{ argv, isPrefixed: true }];
  return WRAPPER_TABLE.flatMap(({ words, wrapper }) => {
    const rest = words[0] === program ? afterSubcommand(args, words.slice(1)) : undefined;
    return rest ? unwrap(program, rest, wrapper) : [];
  });
}

function unwrap(program: string, args: string[], wrapper: Wrapper): ChildCommand[] {
  const list = (options = ""): string[] => options.split(" ");
  const valued = `${wrapper.valued ?? ""} ${wrapper.folder ?? ""} ${wrapper.script ?? ""}`;
  const leading = readLeadingOptions(args, valued);
  const trailing = readLeadingOptions(leading.operands.slice(wrapper.skip ?? 0), valued);
  if (leading.has(...list(wrapper.inert))) return [];
  const words = program === "env" && trailing.operands[0] === "-" ? trailing.operands.slice(1) : trailing.operands;
  const start = words.findIndex((word) => !/^\w+=/.test(word));
  const argv = start < 0 ? [] : words.slice(start);
  const assignments = words.slice(0, words.length - argv.length);
  const context = {
    cwd: leading.values(...list(wrapper.folder)).at(-1),
    variables: assignments.map((word) => [word.split("=", 1)[0] ?? "", word.slice(word.indexOf("=") + 1)] as const),
    clearsEnvironment:
      program === "env" && (args[0] === "-" || leading.has("-i", "-u", "--ignore-environment", "--unset")),
  };
  const [script] = [leading, trailing].flatMap((options) => options.values(...list(wrapper.script)));
  if (script !== undefined)
    return [{ ...context, script: program === "env" ? `${script} ${shellWords(argv)}` : script }];
  if (argv.length === 0) return [];
  // mise names its tools first, as in `mise exec node@20 -- npm test`.
  const command = program === "mise" && argv.includes("--") ? argv.slice(argv.indexOf("--") + 1) : argv;
  return [{ ...context, argv: command, isPrefixed: true, inThisShell: program === "command" || program === "builtin" }];
}

function shell({ args, cwd }: ProgramCall, scope: Scope): ChildCommand[] {
  const options = readLeadingOptions(
    args.map((arg) => arg.replace(/^\+(?=[a-zA-Z]+$)/, "-")),
    "-o -O --rcfile --init-file",
  );
  const [first, ...rest] = options.operands;
  if (options.has("--version", "--help") || (options.has("-n") && !args.includes("+n"))) return [];
  const flags = options.has("-e") ? "set -e\n" : "";
  if (options.has("-c")) return [{ script: flags + (first ?? ""), args: rest }];
  if (first === undefined || options.has("-s"))
    return [{ script: scope.stdin, args: ["sh", ...options.operands], stdin: "" }];
  return scriptFile(first, cwd, scope).map((launch) => ({ ...launch, args: options.operands }));
}

/** A script that this same line wrote. */
function ownScript({ path, args, cwd }: ProgramCall, scope: Scope): ChildCommand[] {
  const script = path.includes("/") ? contentOf(path, cwd, scope) : UNKNOWN;
  const isShell = script.startsWith("#!")
    ? /\b(ba|da|z)?sh\b/.test(script.split("\n", 1)[0] ?? "")
    : path.endsWith(".sh");
  return isShell && script !== UNKNOWN ? [{ script, args: [path, ...args] }] : [];
}

function scriptFile(path: string, cwd: string, scope: Scope): ChildCommand[] {
  const script = contentOf(path, cwd, scope);
  return script === UNKNOWN ? [] : [{ script, stdin: "" }];
}

function pythonModule(args: readonly string[]): ChildCommand[] {
  const index = args.findIndex((arg) => !/^-[BEIOPSqsu]+$/.test(arg));
  const [option = "", ...rest] = args.slice(index);
  return option.startsWith("-m")
    ? [{ argv: option === "-m" ? rest : [option.slice(2), ...rest], isPrefixed: true }]
    : [];
}

function xargs({ args, stdin }: ProgramCall, scope: Scope): ChildCommand[] {
  const valued = "-a -d -E -I -J -L -n -P -s --arg-file --delimiter --max-args --max-procs --max-chars";
  const options = readLeadingOptions(
    args.map((arg) => arg.replace(/^-i(?=\{\}$)/, "-I")),
    valued,
  );
  const placeholder = options.values("-I", "-J", "--replace")[0] ?? (options.has("-i", "--replace") ? "{}" : undefined);
  const input = options.has("-a", "--arg-file") ? UNKNOWN : stdin;
  const byLine = placeholder !== undefined || options.has("-0", "-d", "--null", "--delimiter");
  const items = (byLine ? input.split(/[\n\0]/) : input.replace(/["']/g, "").split(/\s/)).filter(Boolean);
  const argv = options.operands.length > 0 ? options.operands : ["echo"];
  if (!placeholder) return [{ argv: [...argv, ...items], stdin: "" }];
  return fill(argv, placeholder, items.length > 0 ? items : [SOME_NAME], scope).map((each) => ({
    argv: each,
    stdin: "",
  }));
}

function parallel({ args, stdin }: ProgramCall, scope: Scope): ChildCommand[] {
  const { operands } = readLeadingOptions(args, "-j -n -N -P --jobs");
  const split = operands.indexOf(":::");
  const template = (split < 0 ? operands : operands.slice(0, split)).join(" ");
  const items = split < 0 ? stdin.split(/[\n\0]/).filter(Boolean) : operands.slice(split + 1);
  if (template === "") return items.map((script) => ({ script }));
  const quoted = (items.length > 0 ? items : [UNKNOWN]).map((item) => shellWords(item));
  return fill([template.includes("{}") ? template : `${template} {}`], "{}", quoted, scope).map(([script = ""]) => ({
    script,
  }));
}

function forEachFound(action: FindAction, scope: Scope): ChildCommand[] {
  return action.kind === "run" ? fill(action.argv, "{}", action.paths, scope).map((argv) => ({ argv })) : [];
}

function git(all: readonly string[]): ChildCommand[] {
  const { subcommand, args, folders, alias } = readGit(all);
  const cwd = folders.at(-1);
  if (alias?.startsWith("!")) return [{ script: `${alias.slice(1)} ${shellWords(args)}`, cwd }];
  if (alias !== undefined) {
    const settings = all.slice(0, all.length - args.length - 1);
    const others = settings.map((arg) =>
      arg.toLowerCase().startsWith(`alias.${subcommand.toLowerCase()}=`) ? "x.y=" : arg,
    );
    return [{ script: `git ${shellWords(others)} ${alias} ${shellWords(args)}` }];
  }
  const defined = subcommand === "config" ? args.find((_, index) => args[index - 1]?.startsWith("alias.")) : undefined;
  if (defined) return [{ script: defined.startsWith("!") ? defined.slice(1) : `git ${defined}` }];
  if (subcommand === "rebase")
    return readOptions(args, "-x --exec")
      .values("-x", "--exec")
      .map((script) => ({ script, cwd }));
  if (subcommand === "bisect" && args[0] === "run") return [{ argv: args.slice(1), cwd }];
  const each = subcommand === "submodule" ? afterSubcommand(args, ["foreach"]) : undefined;
  return each ? [{ script: readLeadingOptions(each).operands.join(" "), cwd: `${cwd ?? "."}/${SOME_NAME}` }] : [];
}

function fill(argv: readonly string[], placeholder: string, items: readonly string[], { trace }: Scope): string[][] {
  return items.map((item) =>
    argv.map((arg) => {
      const pieces = arg.split(placeholder);
      spendOn(trace, arg.length + pieces.length * item.length);
      return pieces.join(item);
    }),
  );
}
