import { createInterface } from "node:readline";
import { isatty } from "node:tty";
import { UsageError } from "../usage-error.js";
import { plain } from "./terminal/text.js";

/** The person pressed Ctrl+C or Ctrl+D in place of an answer. */
export class Unanswered extends Error {}

export interface Questions {
  /** Enter takes the suggestion. While `read` throws a UsageError, that is shown and the question is put again. */
  ask<Answer>(question: string, suggestion: string, read: (text: string) => Answer | Promise<Answer>): Promise<Answer>;
  confirm(question: string, suggestion: boolean): Promise<boolean>;
}

export function canAsk(): boolean {
  return isatty(0) && isatty(2);
}

/** Holds the terminal while `interview` lasts. Questions go to standard error, so that standard output stays data. */
export async function withQuestions<Result>(interview: (questions: Questions) => Promise<Result>): Promise<Result> {
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  // Unlike question(), the iterator keeps answers that were typed ahead or pasted together.
  const lines = terminal[Symbol.asyncIterator]();
  let isOpen = true;
  terminal.on("SIGINT", () => terminal.close());
  terminal.on("close", () => {
    isOpen = false;
  });

  const ask: Questions["ask"] = async (question, suggestion, read) => {
    for (;;) {
      terminal.setPrompt(plain(suggestion ? `${question} [${suggestion}] ` : `${question} `));
      if (isOpen) terminal.prompt(true);
      const { done, value } = await lines.next();
      if (done) {
        process.stderr.write("\n");
        throw new Unanswered("No answer was given.");
      }
      try {
        return await read(value.trim() || suggestion);
      } catch (error) {
        if (!(error instanceof UsageError)) throw error;
        process.stderr.write(`${plain(error.message)}\n`);
      }
    }
  };

  try {
    return await interview({ ask, confirm: (question, yes) => ask(question, yes ? "yes" : "no", readYesOrNo) });
  } finally {
    terminal.close();
  }
}

function readYesOrNo(text: string): boolean {
  if (!/^(?:y|yes|n|no)$/i.test(text)) throw new UsageError("Answer yes or no.");
  return /^y/i.test(text);
}
