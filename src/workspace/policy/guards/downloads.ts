import { readLeadingOptions } from "../options.js";
import type { RefusalKind } from "../refusal.js";
import { DOWNLOADED, UNKNOWN } from "../shell/marks.js";
import type { ProgramCall } from "../shell/state.js";

/** For each interpreter: the options that give it a program, and its other options that take a value. */
const INTERPRETERS: ReadonlyMap<string, readonly [string, string]> = new Map([
  ["python", ["-c -m", "-W -X"]],
  ["pypy", ["-c -m", "-W -X"]],
  ["node", ["-e -p --eval --print", "-r --require --import --input-type"]],
  ["nodejs", ["-e -p --eval --print", "-r --require --import --input-type"]],
  ["tsx", ["-e -p --eval --print", ""]],
  ["bun", ["-e -p --eval --print", ""]],
  ["deno", ["", ""]],
  ["perl", ["-e -E", "-I -M"]],
  ["ruby", ["-e", "-I -r"]],
  ["php", ["-r -R", "-d"]],
  ["lua", ["-e", "-l"]],
  ["rscript", ["-e", ""]],
  ["pwsh", ["-c", ""]],
  ["osascript", ["-e", "-l"]],
]);

export function guardDownloads({ program, path, args, stdin, pipedFiles }: ProgramCall): RefusalKind | undefined {
  // Code that reaches a shell is traced like any other, so a download shows up here as the name of a program.
  if (path.startsWith(DOWNLOADED)) return "download";
  const readsDownload = stdin.trimStart().startsWith(DOWNLOADED) || stdin.includes(`\n${DOWNLOADED}`);
  // `uv run -`, or a variable such as $PYTHON with nothing else to run.
  if (readsDownload && (path === "-" || (path === UNKNOWN && args.length === 0))) return "download";
  const interpreter = INTERPRETERS.get(program.replace(/(?<![\d.])[\d.]+$/, ""));
  if (interpreter === undefined) return undefined;
  const [inline, valued] = interpreter;
  const hasVerb = ["deno", "bun"].includes(program) && ["run", "eval"].includes(args[0] ?? "");
  const { operands, values, has } = readLeadingOptions(hasVerb ? args.slice(1) : args, `${inline} ${valued}`);
  if (has("--version", "--help")) return undefined;
  const code = values(...inline.split(" "));
  const [file = "-"] = program === "php" && args[0] === "--" ? [] : operands;
  const evaluatesInput = code.some((text) => /(?<![\w.])(exec|eval)\b/.test(text));
  const readsProgram = code.length === 0 ? ["-", "/dev/stdin"].includes(file) : evaluatesInput || code[0] === "-";
  const sources = code.length > 0 ? code : [file, pipedFiles.get(file) ?? ""];
  const isDownloaded = sources.some((text) => text.trimStart().startsWith(DOWNLOADED));
  return isDownloaded || (readsProgram && readsDownload) ? "download" : undefined;
}
