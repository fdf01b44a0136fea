import { readdir } from "node:fs/promises";
import checksPrompt from "#system-prompts/checks.md";
import projectPrompt from "#system-prompts/project-instructions.md";
import promiseLine from "#system-prompts/promise-line.md";
import promiseRegex from "#system-prompts/promise-regex.md";
import promiseSubstring from "#system-prompts/promise-substring.md";
import protectedPrompt from "#system-prompts/protected.md";
import systemTemplate from "#system-prompts/system.md";
import type { Workspace } from "../../tools/contract.js";
import type { Settings } from "../journal/spec.js";
import { formatCount } from "../units.js";
import type { AgentStep } from "../workflow/plain-loop.js";
import { cleanText } from "./clean-text.js";
import { fill } from "./template.js";

const INSTRUCTION_FILES = ["AGENTS.md", "CLAUDE.md"];
const MAX_INSTRUCTION_CHARS = 32_000;
const PROMISE_PROMPTS = { line: promiseLine, substring: promiseSubstring, regex: promiseRegex };

/** It holds no clock or counter, so it is the same in every request and stays cached. */
export function systemPrompt(step: AgentStep, settings: Settings, projectInstructions: string): string {
  const commands = step.checks.map((command) => `$ ${command}`).join("\n");
  return [
    fill(systemTemplate, { memoryFile: settings.memoryFile, howToPromise: howToPromise(step) }),
    commands && fill(checksPrompt, { commands }),
    settings.protect.length > 0 && fill(protectedPrompt, { globs: settings.protect.join(", ") }),
    projectInstructions,
  ]
    .filter(Boolean)
    .join("\n\n");
}

export function howToPromise({ promise, promiseMode }: AgentStep): string {
  const bare = promiseMode === "line" ? promise.replace(/<\/?promise>/g, "") : promise;
  return fill(PROMISE_PROMPTS[promiseMode], { promise: bare });
}

/** AGENTS.md, else CLAUDE.md, in any letter case. Empty when the project has neither. */
export async function readProjectInstructions(workspace: Workspace, notify: (text: string) => void): Promise<string> {
  const names = (await readdir(workspace.root)).sort();
  const files = INSTRUCTION_FILES.flatMap((wanted) =>
    names.filter((name) => name.toLowerCase() === wanted.toLowerCase()),
  );
  for (const file of files) {
    const text = await workspace
      .readFile(file)
      .then(cleanText, (error: Error) => notify(`${file} was not loaded. ${error.message}`));
    if (!text) continue;
    if (text.length > MAX_INSTRUCTION_CHARS) {
      notify(`Only the first ${formatCount(MAX_INSTRUCTION_CHARS)} characters of ${file} go to the model. Shorten it.`);
    }
    return fill(projectPrompt, { file, text: text.slice(0, MAX_INSTRUCTION_CHARS).toWellFormed() });
  }
  return "";
}
