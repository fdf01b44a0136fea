import { basename, dirname } from "node:path";
import { readOptions } from "../options.js";
import { names } from "../text.js";
import { pathFrom } from "./builtins.js";
import { fdAction, findActions } from "./find.js";
import { readGit } from "./git.js";
import { CHANGES, DOWNLOADED, derivedFrom, FOUND_PROCESSES, isUnknown, SOME_NAME, UNKNOWN } from "./marks.js";
import { type ProgramCall, type Scope, spend } from "./state.js";

const DOWNLOADERS = names("curl wget wget2 fetch http https xh curlie aria2c lynx nc ncat");
const PROCESS_FINDERS = names("pgrep pidof ps lsof fuser ss netstat top pstree jps");
const NAME_PRINTERS = names("date uname whoami hostname id nproc arch seq uuidgen");
const STANDARD_INPUT = names("- /dev/stdin /dev/fd/0 /proc/self/fd/0");
const SILENT = names(": true false cd export set unset test [ mkdir touch sleep local declare read exit trap shift");

/** What a command would print, as far as its arguments and input tell. */
export function outputOf(call: ProgramCall, scope: Scope): string {
  const { program, args, cwd, stdin } = call;
  if (program === "" || SILENT.has(program)) return "";
  if (DOWNLOADERS.has(program) || (program === "gh" && args[0] === "api")) return lines([DOWNLOADED]);
  if (NAME_PRINTERS.has(program) || selectsOwnChildren(call)) return lines([SOME_NAME]);
  if (["npm", "pnpm"].includes(program) && args[0] === "pack") return lines([`${SOME_NAME}.tgz`]);
  if (PROCESS_FINDERS.has(program)) return lines([FOUND_PROCESSES]);
  const { operands, has } = readOptions(args);
  switch (program) {
    case "echo":
      return echo(args);
    case "printf":
      return printf(args[0] === "--" ? args.slice(1) : args, scope);
    case "pwd":
      return lines([cwd]);
    case "mktemp":
      return lines([temporaryPath(args, scope.trace.tempDir)]);
    case "which":
    case "command":
      return lines(operands.map((name) => `/usr/bin/${name}`));
    case "dirname":
      return lines(operands.map((path) => (isUnknown(path) ? derivedFrom(path) : dirname(path))));
    case "basename":
      return lines([isUnknown(operands[0] ?? "") ? SOME_NAME : basename(operands[0] ?? "", operands[1])]);
    case "realpath":
    case "readlink":
      return lines(
        operands.map((path) => (program === "realpath" || has("-f", "-m") ? `${pathFrom(cwd, path)}/` : UNKNOWN)),
      );
    case "ls":
      return lines(
        (operands.length > 0 ? operands : ["."]).map((path) => (has("-d") || /\*|\w\.\w/.test(path) ? path : "*")),
      );
    case "find":
      return lines(findActions(args).flatMap(({ kind, paths }) => (kind === "print" ? paths : [])));
    case "fd":
    case "fdfind":
      return lines(fdAction(args).paths);
    case "git":
      return lines(gitOutput(call, scope));
    case "cat":
      return operands.length > 0 ? operands.map((path) => contentOf(path, cwd, scope)).join("") : stdin;
    case "tee":
      return stdin;
    case "base64":
      return has("-d", "-D", "--decode") && !isUnknown(stdin)
        ? Buffer.from(stdin, "base64").toString()
        : derivedFrom(stdin);
    default:
      return (
        filterOutput(call) ?? lines([derivedFrom(stdin + operands.map((path) => contentOf(path, cwd, scope)).join(""))])
      );
  }
}

/**
 * The text of a file, as far as the line itself supplies it. A file that it wrote may have changed since, and a
 * download that was saved counts as any other file.
 */
export function contentOf(path: string, cwd: string, { stdin, trace }: Scope): string {
  if (path === "/dev/null") return "";
  const piped = STANDARD_INPUT.has(path) ? stdin : trace.pipedFiles.get(path);
  const written = trace.written.get(pathFrom(cwd, path))?.join("").replaceAll(DOWNLOADED, UNKNOWN) ?? "";
  const content = piped ?? (written === "" ? UNKNOWN : `${written}\n${UNKNOWN}`);
  spend(trace, content);
  return content;
}

/** `pgrep -P $!` and `pkill -P $$` reach only what the line itself started. */
export function selectsOwnChildren({ program, args }: ProgramCall): boolean {
  if (program !== "pgrep" && program !== "pkill") return false;
  return args.some((arg, index) => arg === "-P" && args[index + 1] === SOME_NAME) && !args.includes("-v");
}

function filterOutput({ program, args, stdin }: ProgramCall): string | undefined {
  const some = (): string => stdin.replace(/(?<=^|\/)\*$/gm, SOME_NAME);
  if (["sort", "uniq", "head", "tail", "tac"].includes(program)) {
    if (readOptions(args, "-n -c -k -t").operands.length > 0) return undefined;
    return program === "head" || program === "tail" ? some() : stdin;
  }
  if (program === "tr" && args.every((arg) => /^(-d|\\[n0r]|\s)$/.test(arg))) return stdin;
  if (!["grep", "egrep", "rg"].includes(program)) return undefined;
  const { operands, has } = readOptions(args, "-e -f -g -t -m -A -B -C --include --exclude --exclude-dir --glob");
  const paths = operands.slice(has("-e", "-f") ? 0 : 1);
  if (has("-l", "-L", "--files-with-matches")) {
    return lines((paths.length > 0 ? paths : ["."]).map((path) => `${path}/${SOME_NAME}`));
  }
  if (paths.length > 0 || has("-o") || stdin === "") return undefined;
  return has("-v") ? stdin : some();
}

function gitOutput({ args: all }: ProgramCall, { trace }: Scope): string[] {
  const { subcommand, args, folders } = readGit(all);
  const { operands, has } = readOptions(args);
  if (folders.length > 0) return [UNKNOWN];
  if (subcommand === "rev-parse" && has("--show-toplevel")) return [trace.root];
  if (subcommand === "rev-parse" && has("--git-dir", "--git-common-dir")) return [`${trace.root}/.git`];
  if (subcommand === "rev-parse" && operands.length > 0) return [SOME_NAME];
  if (subcommand === "ls-files") return operands.length > 0 ? operands : ["./*"];
  if (subcommand === "diff" && has("--name-only")) return [args.includes("--diff-filter=U") ? `./${SOME_NAME}` : "./*"];
  const namesCommits = operands.some((operand) => /^[\da-f]{7,40}$|[~^]|\w\.\.\.?\w/.test(operand));
  return subcommand === "status" || (subcommand === "diff" && !namesCommits) ? [CHANGES] : [UNKNOWN];
}

function echo(args: readonly string[]): string {
  const start = args.findIndex((arg) => !/^-[neE]+$/.test(arg));
  const flags = args.slice(0, start).join("");
  const text = start < 0 ? "" : args.slice(start).join(" ");
  return (flags.includes("e") ? decodeEscapes(text) : text) + (flags.includes("n") ? "" : "\n");
}

function printf([format = "", ...values]: readonly string[], { trace }: Scope): string {
  let text = "";
  let used = 0;
  do {
    spend(trace, format);
    text += decodeEscapes(format).replace(/%(%|[-\d.]{0,9}[a-z])/g, (_, kind) =>
      kind === "%" ? "%" : (values[used++] ?? ""),
    );
  } while (used > 0 && used < values.length);
  return text;
}

function decodeEscapes(text: string): string {
  return text.replace(/\\(x[\da-fA-F]{1,2}|0?[0-7]{1,3}|[nt\\])/g, (_, code: string) => {
    const named = { n: "\n", t: "\t", "\\": "\\" }[code];
    return (
      named ?? String.fromCharCode(code.startsWith("x") ? Number.parseInt(code.slice(1), 16) : Number.parseInt(code, 8))
    );
  });
}

function temporaryPath(args: readonly string[], tempDir: string): string {
  const { operands, has, values } = readOptions(args, "-p --suffix");
  const name = operands[0]?.replace(/X{3,}/, SOME_NAME);
  const folder = values("-p", "--tmpdir")[0] ?? (name === undefined || has("-t", "--tmpdir") ? tempDir : undefined);
  return folder === undefined ? (name ?? UNKNOWN) : `${folder}/${name ?? `tmp.${SOME_NAME}`}`;
}

function lines(items: readonly string[]): string {
  return items.map((item) => `${item}\n`).join("");
}
