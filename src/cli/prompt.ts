import { readdir } from "node:fs/promises";
import { join, resolve } from "node:path";
import { stateLayout } from "../journal/layout.js";
import { MAX_PROMPT_CHARS } from "../options/validate.js";
import { firstFile, readTextFile } from "../text-file.js";
import { didYouMean, UsageError } from "../usage-error.js";
import { COMMANDS, RUN_ID } from "./command-table.js";
import type { Output } from "./output.js";
import { readPipedInput } from "./piped-input.js";

const QUOTES = 'Put each value that has spaces in quotes, as in -p "fix tests" --check "npm test".';

/** The task: `-p`, or the words on the command line, followed by any piped input. */
export async function readPrompt(
  flag: string | undefined,
  words: readonly string[],
  root: string,
  output: Output,
  isOptional = false,
): Promise<string | undefined> {
  if (flag !== undefined && words.length > 0) {
    const prompted = Object.keys(COMMANDS).filter((name) => COMMANDS[name]?.flags.prompt);
    const fix = didYouMean(words[0] ?? "", prompted) || ` ${QUOTES}`;
    throw new UsageError(`Unexpected "${words[0]}" beside -p.${fix}`);
  }
  if (flag && /^\S+\.(?:md|txt)$/i.test(flag) && (await firstFile([resolve(root, flag)])))
    output.note(`The task is the text "${flag}". To use what that file says, leave out -p.`);
  const given = flag ?? (await fromWords(words, root));
  const prompt = [given, await readPipedInput(given !== "" || isOptional, output)].filter(Boolean).join("\n\n");
  if (!prompt && !isOptional)
    throw new UsageError(
      'There is no prompt. Give the task with -p "fix tests", as a file, or through a pipe. See `agentloop --help`.',
    );
  return prompt || undefined;
}

async function fromWords(words: readonly string[], root: string): Promise<string> {
  const [first = "", second] = words;
  if (words.length === 0 || (words.length === 1 && first === "-")) return "";
  const { prompts } = stateLayout(root);
  const file = await firstFile([
    resolve(first),
    resolve(root, first),
    join(prompts, first),
    join(prompts, `${first}.md`),
  ]);
  if (file && words.length === 1) {
    const text = (await readTextFile(file, MAX_PROMPT_CHARS))?.trim();
    if (!text) throw new UsageError(`The prompt file ${file} is empty. Write the task in it.`);
    return text;
  }
  const text = words.join(" ").trim();
  if (text === "") throw new UsageError('The prompt is empty. Give the task, such as -p "fix tests".');
  const looksLikePath = /\s/.test(text) ? /^[.~]*\/.*\.(?:md|txt)$/is.test(text) : /[./]/.test(text);
  if (looksLikePath)
    throw new UsageError(`There is no prompt file ${text}. To use this text as the task, give it with -p.`);
  // A word before a run's id, or before quoted text, stands where a command would.
  const commands = Object.keys(COMMANDS).filter((name) => second === undefined || !COMMANDS[name]?.yieldsToPrompt);
  const hint = didYouMean(first, commands);
  const isMistyped =
    hint !== "" && second !== undefined && (/^\d{8}-|\s/.test(second) || (words.length === 2 && RUN_ID.test(second)));
  if (/\s/.test(text) && !isMistyped) return text;
  const names = (await readdir(prompts).catch(() => [])).map((name) => name.replace(/\.md$/, ""));
  throw new UsageError(
    `Unknown command or prompt "${first}".${hint || didYouMean(first, names)} To use it as the task, give it with -p.`,
  );
}
