// Which of an event's strings are masked.

/** The keys that lead to a string. */
export type KeyPath = readonly (string | number)[];

/** Names that the runtime wrote and reads back. A secret that happens to equal one must not break the journal. */
const STRUCTURAL_KEYS = new Set([
  "type",
  "role",
  "kind",
  "status",
  "outcome",
  "cause",
  "stop",
  "commit",
  "tree",
  "level",
  "results",
  "purpose",
  "part",
]);

/** Paths and globs are never masked. A new field that holds them is named like `files`, `logFile` or `hiddenPaths`. */
const PATH_KEY =
  /^(?:files?|paths?)$|[a-z](?:Files?|Paths?)$|^(?:filesChanged|changedTests|protect|testReports|staged|consumes|produces|worktree|tasks|workflow)$/;

/** The ids of checkpoints and commits, in which a short password of digits may occur by chance. */
const ID_KEYS = new Set(["from", "to", "previous", "origin", "checkpoint", "rebased", "stashes"]);

/** Below these, the keys are the user's or the model's, and say nothing of what they hold. */
const FREE_FORM_KEYS = new Set(["input", "opaque", "vars", "with", "auto", "env", "headers"]);

export function holdsPaths(key: string): boolean {
  return PATH_KEY.test(key);
}

/** A deep copy with every text masked. */
export function maskStrings<T>(value: T, mask: (text: string, path: KeyPath) => string): T {
  return mapStrings(value, (text, path, holder) => (isKept(text, path, holder) ? text : mask(text, path)));
}

function isKept(text: string, path: KeyPath, holder: object | undefined): boolean {
  const keys = path.filter((key) => typeof key === "string");
  const freeForm = keys.find((key) => FREE_FORM_KEYS.has(key));
  // The file that a tool call names.
  if (freeForm === "input") return keys.at(-2) === "input" && keys.at(-1) === "path" && !/[?:]/.test(text);
  // Signatures and encrypted reasoning have no spaces, and must go back to the provider unchanged.
  if (freeForm) return freeForm === "opaque" && !/\s/.test(text);
  const key = keys.at(-1) ?? "";
  // Base64 may by chance look like a key, and a mask would ruin the image.
  if (key === "data" && holder && "mediaType" in holder) return true;
  if (/^[0-9a-f]{40}$/.test(text) && keys.some((each) => ID_KEYS.has(each))) return true;
  return STRUCTURAL_KEYS.has(key) || (holdsPaths(key) && !text.includes("://"));
}

/** A deep copy in which every string has passed through `change`. */
export function mapStrings<T>(
  value: T,
  change: (text: string, path: KeyPath, holder?: object) => string,
  path: KeyPath = [],
  holder?: object,
): T {
  if (typeof value === "string") return change(value, path, holder) as T;
  if (Array.isArray(value)) return value.map((item, index) => mapStrings(item, change, [...path, index])) as T;
  if (value === null || typeof value !== "object") return value;
  const entries = Object.entries(value).map(([key, item]) => [key, mapStrings(item, change, [...path, key], value)]);
  return Object.fromEntries(entries);
}
