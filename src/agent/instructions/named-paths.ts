import { resolve } from "node:path";
import type { Json } from "../../../tools/contract.js";
import { isRecord } from "../../plain-value.js";

const MOST_WORDS = 300;
const PATH_KEY = /path|file|dir|cwd|glob/i;
const COMMAND_KEY = /^(?:command|cmd)$/i;
const PATCHED = /^\*\*\* (?:\w+ File|Move to): (.+)$/gm;

/** The absolute paths that a call may be about. It guesses generously: a word that names nothing matches no rule. */
export function namedPaths(input: Json, root: string): string[] {
  const fields = Object.entries(isRecord(input) ? input : { input }).flatMap(([key, value]) =>
    [value].flat().flatMap((text) => (typeof text === "string" ? { key, text } : [])),
  );
  const paths = fields.flatMap(({ key, text }) => {
    if (PATH_KEY.test(key)) return text;
    const patched = Array.from(text.matchAll(PATCHED), ([, path = ""]) => path.trim());
    return COMMAND_KEY.test(key) ? [...patched, ...inCommand(text, root)] : patched;
  });
  return paths.slice(0, MOST_WORDS).map((path) => resolve(root, path));
}

function inCommand(command: string, root: string): string[] {
  let folder = root;
  // What follows "<<" is a file's content.
  const words = (command.split(/<<.*\n/, 1)[0] ?? "").split(/[\s"'`;|&<>()=]+/, MOST_WORDS).filter(Boolean);
  return words.flatMap((word, index) => {
    const path = resolve(folder, word.replace(/^\$(?:PWD|\{PWD\})(?=\/)/, "."));
    if (words[index - 1] === "cd") folder = path;
    // `npm test` is not about a folder named test.
    else if (!/[./]/.test(word) && !/^(?:ls|find|-C|--prefix|--cwd|--dir)$/.test(words[index - 1] ?? "")) return [];
    return path;
  });
}
