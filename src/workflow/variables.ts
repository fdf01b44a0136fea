import { formatCount } from "../units.js";
import { didYouMean, UsageError } from "../usage-error.js";
import { PROMPT_VARIABLES } from "./workflow.js";

/** Matches an escaped opening, or else a variable, whose name it captures. */
export const VARIABLE_USE = /\\\{\{|\{\{ *(\w+) *\}\}/g;
const MAX_CHARS = 4_000_000;

export function isRunVariable(name: string): boolean {
  return (PROMPT_VARIABLES as readonly string[]).includes(name);
}

export function variablesIn(prompt: string): string[] {
  return [...prompt.matchAll(VARIABLE_USE)].flatMap(([, name]) => name ?? []);
}

export function escapeVariables(text: string): string {
  return text.replaceAll("{{", "\\{{");
}

/** Names the file and line at which some text stands. */
export type Finder = (text: string) => string;

/** The values of one workflow's variables. It counts all the text that passes through it against one limit. */
export class Variables {
  readonly #values: ReadonlyMap<string, string>;
  readonly used = new Set<string>();
  #chars = 0;

  constructor(values: Iterable<readonly [string, string]>) {
    this.#values = new Map(values);
  }

  /** In a prompt, the run's own variables and the escapes are left for the engine. */
  fill(text: string, isPrompt: boolean, find: Finder): string {
    this.count(text, find);
    return text.replace(VARIABLE_USE, (use, name?: string) => {
      if (name === undefined) return isPrompt ? use : "{{";
      if (isPrompt && isRunVariable(name)) return `{{${name}}}`;
      const value = this.#values.get(name);
      if (value === undefined) throw new UsageError(`${find(use)}: ${this.#explain(name)}`);
      this.used.add(name);
      this.count(value, find);
      return isPrompt ? escapeVariables(value) : value;
    });
  }

  count(text: string, find: Finder): void {
    this.#chars += text.length;
    if (this.#chars <= MAX_CHARS) return;
    throw new UsageError(
      `${find("")}: with its prompts and variables, the workflow is over ${formatCount(MAX_CHARS)} characters. Shorten it.`,
    );
  }

  #explain(name: string): string {
    if (isRunVariable(name)) return `{{${name}}} is known only while running, so only a step's prompt can use it.`;
    const hint = didYouMean(name, [...this.#values.keys(), ...PROMPT_VARIABLES]);
    return `unknown variable {{${name}}}.${hint} Add it to vars, give --var ${name}=VALUE, or write \\{{ for the braces themselves.`;
  }
}
