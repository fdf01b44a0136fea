import { isAbsolute, relative } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { digest } from "../../digest.js";
import { memoize } from "../../maps.js";
import type { TestResult } from "../contract.js";
import type { RawTest } from "./run.js";

export interface CheckFolders {
  /** The folder that the check runs in. */
  cwd: string;
  tempDir: string;
  mask(text: string): string;
}

const MAX_ID = 400;
const MESSAGE_START = 1400;
const MESSAGE_END = 600;
const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\u200e\u200f\u202a-\u202e\u2066-\u2069]/gu;
const SEPARATOR = " > ";

/** Gives each test an id that is safe to show, unique, and the same wherever the project is. */
export function identify(raw: readonly RawTest[], { cwd, tempDir, mask }: CheckFolders): TestResult[] {
  const temporary = new RegExp(`${tempDir.replace(/[^\w/]/g, "\\$&")}(?:/[\\w.-]+)?`, "g");
  // Masked before and after, since a secret may hold a control character, or be split by one.
  const clean = (text: string, replace: (character: string) => string): string => {
    const masked = mask(text);
    const plain = stripVTControlCharacters(masked).replace(UNPRINTABLE, replace);
    const portable = (plain === masked ? plain : mask(plain))
      .replaceAll(`file://${cwd}/`, "")
      .replaceAll(`${cwd}/`, "");
    return portable.replaceAll(cwd, ".").replace(temporary, "<tmp>").toWellFormed();
  };
  const label = (text: string): string => bounded(clean(text, () => "\ufffd"));
  const fileOf = memoize((path) => label(isAbsolute(path) ? relative(cwd, path) || "." : path));

  const uses = new Map<string, number>();
  return raw.map((test) => {
    const file = test.file === undefined ? undefined : fileOf(test.file);
    const base = label([test.scope ?? file, test.name].filter(Boolean).join(SEPARATOR) || "(unnamed)");
    let id = base;
    while (uses.has(id)) {
      const count = (uses.get(base) ?? 0) + 1;
      uses.set(base, count);
      id = `${base} #${count}`;
    }
    uses.set(id, 1);
    const result: TestResult = { id, outcome: test.outcome };
    if (file) result.file = file;
    if (test.message && isFailure(test))
      result.message = shortened(clean(test.message, (character) => ("\n\t".includes(character) ? character : "")));
    return result;
  });
}

export function isFailure({ outcome }: Pick<TestResult, "outcome">): boolean {
  return outcome === "failed" || outcome === "unloaded";
}

/** The runner's own name for a test. Undefined for a whole file, and where the id no longer holds the name. */
export function nameOf({ id, file }: TestResult): string | undefined {
  const start = id.indexOf(SEPARATOR, file && id.startsWith(file) ? file.length : 0);
  if (start < 0 || /\ufffd|…|\[masked|<tmp>| #\d+$/.test(id)) return undefined;
  return id.slice(start + SEPARATOR.length);
}

function bounded(id: string): string {
  if (id.length <= MAX_ID) return id;
  return `${id.slice(0, MAX_ID - 9).toWellFormed()}…${digest(id, 8)}`;
}

function shortened(message: string): string {
  const text = message.trim();
  if (text.length <= MESSAGE_START + MESSAGE_END) return text;
  // Through a buffer, or the slices would keep all of a long message in memory.
  return Buffer.from(`${text.slice(0, MESSAGE_START - 5)}\n[…]\n${text.slice(-MESSAGE_END)}`).toString();
}
