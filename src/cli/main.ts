import { resolve } from "node:path";
import manifest from "../../package.json" with { type: "json" };
import { type Ending, INVALID_USAGE, unstartedResult } from "../journal/result.js";
import { parseValue } from "../options/values.js";
import { UsageError } from "../usage-error.js";
import { type CommandLine, readFlags, splitArguments } from "./arguments.js";
import { type Invocation, OUTPUT_FORMAT } from "./command-table.js";
import { exitCodeOf } from "./exit-code.js";
import { helpFor } from "./help.js";
import { Output, type OutputFormat } from "./output.js";

const USAGE_ERRORS = ["UsageError", "WorkspaceError", "JournalError"];

async function main(line: CommandLine, output: Output): Promise<number> {
  const has = (name: string): boolean => line.flags.some((flag) => flag.name === name);
  if (has("version")) output.line(manifest.version);
  else if (has("help")) output.line(helpFor(line.named));
  else if (!line.named && line.words[0] === "help" && line.words.length <= 2)
    output.line(helpFor(splitArguments([...line.words.slice(1), "--help"]).named));
  else {
    const { quiet, verbose, serve, ...options } = readFlags(line);
    if (quiet && verbose) throw new UsageError("--quiet and --verbose contradict each other. Give one.");
    const verbosity = quiet ? "quiet" : verbose ? "verbose" : undefined;
    const { AGENTLOOP_OUTPUT_FORMAT: format, AGENTLOOP_CWD: cwd } = process.env;
    const formats = line.command.flags.outputFormat ?? OUTPUT_FORMAT;
    const usualFormat = format ? parseValue(formats.kind, format, "AGENTLOOP_OUTPUT_FORMAT") : undefined;
    if (cwd) options.cwd ??= cwd;
    // Only a command with formats of its own needs more than `output` tells it.
    if (formats === OUTPUT_FORMAT) delete options.outputFormat;
    else options.outputFormat ??= usualFormat;
    const { default: execute } = await line.command.load();
    const invocation: Invocation = { options, words: line.words, env: { ...process.env }, output, verbosity };
    if (serve) return (await import("./dashboard/open.js")).withDashboard(invocation, execute);
    if (has("port") && line.command.flags.serve) throw new UsageError("--port is the dashboard's. Add --serve.");
    return execute(invocation).catch(async (error: Error) => {
      if (!(await import("../git/files.js")).isDiskFull(error)) throw error;
      const { describeFullDisk } = await import("./disk-full.js");
      const message = describeFullDisk(resolve((options.cwd as string | undefined) ?? "."), error.message);
      throw Object.assign(new Error(message), { code: "ENOSPC" });
    });
  }
  return 0;
}

/** In the JSON formats a failure is a result like any other. */
function report(error: unknown, output: Output): number {
  const { code, name, message }: NodeJS.ErrnoException = error instanceof Error ? error : new Error(String(error));
  const ending: Ending = {
    status: "failed",
    reason: USAGE_ERRORS.includes(name) ? INVALID_USAGE : code === "ENOSPC" ? "disk_full" : "error",
    detail: message,
  };
  const result = unstartedResult("", ending);
  output.note(`agentloop: ${message}`);
  if (output.format === "json") output.json(result);
  if (output.format === "stream-json")
    output.json({ type: "run.finished", result, runId: "", scope: "", at: new Date().toISOString(), seq: 0 });
  return exitCodeOf(ending);
}

function formatOf({ flags }: CommandLine): OutputFormat {
  const asked = flags.findLast(({ name }) => name === OUTPUT_FORMAT.flag)?.value ?? process.env.AGENTLOOP_OUTPUT_FORMAT;
  return OUTPUT_FORMAT.kind.find((format) => format === asked?.trim().toLowerCase()) ?? "text";
}

const line = splitArguments(process.argv.slice(2));
const output = new Output(formatOf(line));
// A command that is left waiting for nothing must not look like a success.
process.exitCode = 1;
void main(line, output)
  .catch((error: unknown) => report(error, output))
  .then((code) => {
    process.exitCode = code;
  });
