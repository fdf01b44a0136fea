import { type ProgramOptions, startProgram } from "./programs.js";

export interface Answer {
  stdout: string;
  /** The first line that a program wrote as it failed, or why it did not start. */
  failure?: string;
}

const LIMIT_MS = 30_000;

/** Runs a short helper of the runtime's own. It has no terminal, so Ctrl+C does not reach it. Never rejects. */
export function askProgram(file: string, args: readonly string[], options: ProgramOptions = {}): Promise<Answer> {
  return new Promise<Answer>((resolve, reject) => {
    const child = startProgram(file, args, { ...options, stdio: ["ignore", "pipe", "pipe"] });
    const limit = setTimeout(() => child.kill("SIGKILL"), LIMIT_MS).unref();
    const said = { stdout: "", stderr: "" };
    child.on("error", reject).on("close", (code) => {
      clearTimeout(limit);
      const failure = code === 0 ? undefined : said.stderr.split("\n")[0] || "it gave no reason";
      resolve({ stdout: said.stdout, failure });
    });
    for (const name of ["stdout", "stderr"] as const) {
      child[name].setEncoding("utf8").on("data", (text: string) => {
        said[name] += text;
      });
    }
  }).catch((error: Error) => ({ stdout: "", failure: error.message }));
}
