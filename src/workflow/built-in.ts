/** Each is a file in system-prompts/workflows/, in the format that users write. */
export const BUILT_IN = [
  "build-review",
  "tdd",
  "spec",
  "ship",
  "mob",
  "adversarial",
  "debug",
  "gap-analysis",
  "pr-comments",
  "assist",
  "experiment",
  "plan",
  "feature",
  "review",
] as const;

/** The workflow's YAML, and the prompt files that it may name. */
export async function readBuiltIn(
  name: string,
): Promise<{ text: string; prompts: Readonly<Record<string, string>> } | undefined> {
  if (!BUILT_IN.some((each) => each === name)) return undefined;
  const { WORKFLOWS, PROMPTS } = await import("./built-in-files.js");
  return { text: WORKFLOWS[name] ?? "", prompts: PROMPTS };
}
