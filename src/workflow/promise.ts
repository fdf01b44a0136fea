import type { PromiseMode } from "./workflow.js";

/** Why this promise could never be given, or would prove nothing. `mode` is how the user sets the mode. */
export function promiseProblem(promise: string, promiseMode: PromiseMode, mode: string): string | undefined {
  if (promiseMode === "line" && (/[\r\n]/.test(promise.trim()) || promise.replace(/<\/?promise>/g, "").trim() === ""))
    return `must be one line of text. For several, use ${mode} substring.`;
  if (promiseMode !== "regex") return undefined;
  try {
    if (!new RegExp(promise, "m").test("")) return undefined;
  } catch (error) {
    return `cannot be read. ${(error as Error).message}. Fix it, or drop ${mode} regex.`;
  }
  return `/${promise}/ matches empty text, so it proves nothing. Narrow it.`;
}
