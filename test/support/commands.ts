import { readFlags, splitArguments } from "../../src/cli/arguments.js";
import { cleanEnv } from "./folders.js";

/** Runs a command that prints through `output` inside this process. It rejects where the CLI would exit with 2. */
export async function invoke(args, { cwd, env = cleanEnv() }) {
  const line = splitArguments(args);
  const seen = { data: undefined, text: "", notes: "" };
  const output = {
    format: "text",
    print: (data, text) => Object.assign(seen, { data, text: seen.text + text }),
    line: (text) => Object.assign(seen, { text: `${seen.text}${text}\n` }),
    note: (text) => Object.assign(seen, { notes: `${seen.notes}${text}\n` }),
  };
  const { default: execute } = await line.command.load();
  const code = await execute({ options: { ...readFlags(line), cwd }, words: line.words, env, output });
  return { code, ...seen };
}
