// Git's answers about a commit never change, and starting git costs more than all else in a small task.
import type { Git } from "../git/plumbing.js";

const MOST_ANSWERS = 64;
const MOST_BYTES = 256 * 1024;

const known = new WeakMap<Git, Map<string, Buffer>>();

/** `question` must name commits by their ids. */
export async function askOnce(git: Git, question: string, ask: () => Promise<Buffer>): Promise<Buffer> {
  const answer = known.get(git)?.get(question) ?? (await ask());
  noteAnswer(git, question, answer);
  return answer;
}

export function isKnown(git: Git, question: string): boolean {
  return known.get(git)?.has(question) ?? false;
}

export function noteAnswer(git: Git, question: string, answer: Buffer): void {
  if (answer.length > MOST_BYTES) return;
  const answers = known.get(git) ?? new Map<string, Buffer>();
  known.set(git, answers);
  // The one that was used last is dropped last.
  answers.delete(question);
  answers.set(question, answer);
  if (answers.size > MOST_ANSWERS) answers.delete(answers.keys().next().value ?? "");
}

/** For a store that may have lost commits, which must then be found missing. */
export function forgetAnswers(git: Git): void {
  known.delete(git);
}
