// One chunk, loaded when a built-in workflow is used.
import files from "#system-prompts/workflows/*";

const endingIn = (ending: string) => Object.entries(files).filter(([name]) => name.endsWith(ending));

/** By name, without ".yaml". */
export const WORKFLOWS = Object.fromEntries(endingIn(".yaml").map(([name, text]) => [name.slice(0, -5), text]));

export const PROMPTS = Object.fromEntries(endingIn(".md"));
