import { basename } from "node:path";
import type { Task } from "../tasks/contract.js";
import { abbreviate, formatList } from "../units.js";

const SUBJECT_WIDTH = 72;
const MAX_BODY = 4000;
const TAGGED = /<commit>((?:(?!<commit>).)*?)<\/commit>(?!.*<\/commit>)/s;
const REVIEW = /<review>.*?<\/review>/gis;

export interface MessageSources {
  task?: Pick<Task, "title" | "commitMessage">;
  /** What the steps that changed files said at their end, oldest first. */
  accounts: readonly string[];
  promises: readonly string[];
  /** What the user asked for. */
  prompt: string;
  /** A hook has refused this commit before, so the model may overrule the task's own message. */
  wasRefused: boolean;
  /** The files in the commit. */
  paths: readonly string[];
}

/** The task's own message, else the one that the model put in <commit> tags, else one from its last words. */
export function commitMessage({ task, accounts, promises, prompt, wasRefused, paths }: MessageSources): string {
  const proposals = accounts.flatMap((text) => TAGGED.exec(text)?.[1] ?? []);
  // The first step did the work; later ones touched it up.
  const tagged = plain(proposals.at(wasRefused ? -1 : 0));
  const [lastWords = ""] = accounts;
  const own = plain(task?.commitMessage);
  const written = wasRefused ? tagged || own : own || tagged;
  if (written) return written.replace(/\n+/, "\n\n");

  const words = withoutPromise(plain(lastWords.slice(0, MAX_BODY)), promises);
  // A reason for review says why a test changed, not what was done.
  const opening = firstSentence(withoutPromise(plain(lastWords.slice(0, MAX_BODY).replace(REVIEW, "")), promises));
  const isSummary = opening.length <= SUBJECT_WIDTH && opening.split(" ").length >= 3 && !SAYS_NOTHING.test(opening);
  const subject = firstLine(plain(task?.title)) || (isSummary ? opening : firstSentence(plain(prompt)));
  const body = `${subject}.`.startsWith(words) ? "" : words;
  const names = formatList([...new Set(paths.map((path) => basename(path)))], 3);
  return `${abbreviate(subject || plain(`Update ${names}`), SUBJECT_WIDTH)}\n\n${body}`.trim();
}

const SAYS_NOTHING = /^(?:all|everything|here|i\b|it\b|the (?:task|work|tests?|checks?)\b|tests?\b)|:$/i;

/** Nothing in a message may steer the terminal that later shows the log. */
function plain(text = ""): string {
  return text
    .replace(/\r\n?/g, "\n")
    .replace(/[^\P{Cc}\n\t]|[\u202a-\u202e\u2066-\u2069]/gu, "")
    .trim();
}

export function withoutPromise(text: string, promises: readonly string[]): string {
  const bare = text.replace(/<promise>[^<]*<\/promise>|<\/?review>/g, "").trim();
  const [last = ""] = bare.split(/\n|(?<=[.!?]) /).slice(-1);
  const core = (words: string): string => words.replace(/^[\s*_`]+|[*_`.!]{1,8}$/g, "");
  return promises.some((promise) => core(promise) === core(last)) ? bare.slice(0, -last.length).trim() : bare;
}

function firstLine(text: string): string {
  return (text.split("\n", 1)[0] as string).replace(/^#+ /, "");
}

function firstSentence(text: string): string {
  return (firstLine(text).split(/\.(?: |$)/, 1)[0] as string).trim();
}
