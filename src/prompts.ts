import actions from "#system-prompts/actions.md";
import conversation from "#system-prompts/conversation.md";
import imports from "#system-prompts/imports.md";
import iteration from "#system-prompts/iteration.md";
import proof from "#system-prompts/proof.md";
import review from "#system-prompts/review.md";
import system from "#system-prompts/system.md";

/** A section runs from its `## name` line to the next. What stands before a file's first is for people. */
export const PROMPTS: ReadonlyMap<string, string> = new Map(
  [system, iteration, conversation, proof, actions, review, imports]
    .flatMap((file) => file.replaceAll("\r\n", "\n").split(/^## /m).slice(1))
    .map((section) => [section.split("\n", 1)[0] ?? "", section.slice(section.indexOf("\n")).trim()]),
);

/** Fills `{{name}}` in a section. Values are inserted as they are, and a name without a value is an error. */
export function renderPrompt(section: string, values: Readonly<Record<string, string | number>> = {}): string {
  const template = PROMPTS.get(section);
  if (template === undefined) throw new Error(`There is no prompt "${section}".`);
  return template.replace(/\{\{(\w+)\}\}/g, (_match, name: string) => {
    if (!Object.hasOwn(values, name)) throw new Error(`The prompt uses {{${name}}}, which has no value.`);
    return String(values[name]);
  });
}
