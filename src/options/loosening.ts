// What each option can loosen, when it comes from a source that the user has not vouched for.
import { isDeepStrictEqual } from "node:util";
import { protectedMatcher } from "../checks/protect.js";
import { STATE_FOLDER } from "../journal/layout.js";
import { NOTIFY_OPTIONS, OPTION_NAMES, type OptionName } from "./table.js";
import type { Given } from "./validate.js";

/** `own` is the user's value of this option, and `all` the user's settings. */
type Test<Value> = (value: Value, own: Value | undefined, all: Given) => unknown;

interface Rule<Value> {
  /** It reaches keys, files or other machines, so there is no run until the user agrees. */
  refused?: Test<Value>;
  /** It weakens a limit or the proof, so the user's own value or the default stands. */
  ignored?: Test<Value>;
  /** What stands then, where a part of the value can be kept. */
  instead?(value: Value, own: Value): Value;
}

/** It chooses the work or the model, within the user's limits, or can only restrict. */
const HARMLESS = {};
const WHEN_SET = { refused: (value: string | object) => Object.keys(value).length > 0 };
/** A limit where the user set none is honest. No limit at all, which is 0, is not. */
const CAP: Rule<number> = { ignored: (value, own) => own !== 0 && (value === 0 || value > (own ?? Infinity)) };
/** Here 0 is the least. */
const NOT_MORE: Rule<number> = { ignored: (value, own = Infinity) => value > own };
const NOT_LESS: Rule<number> = { ignored: (value, own = 0) => value < own };
const PERMISSION: Rule<boolean> = { ignored: (value, own) => value && !own };
const SAFEGUARD = { ignored: (value: unknown, own: unknown) => own && !value };
const NOT_REPLACED = { ignored: (value: unknown, own: unknown) => own !== undefined && value !== own };
const ONLY_ADDS: Rule<string[]> = {
  ignored: (value, own = []) => own.some((each) => !value.includes(each)),
  instead: (value, own) => [...new Set([...own, ...value])],
};

const SANDBOXES = ["off", "auto", "required"];
const isExemption = (glob: string): boolean => /^\s*!(?!\()/.test(glob);

/** The type asks for a row for every option. */
const RULES: { [Name in OptionName]: Rule<NonNullable<Given[Name]>> } = {
  prompt: HARMLESS,
  // Where it need not fill a line, a short promise is found in any reply.
  completionPromise: { ignored: (value, own, all) => own && value !== own && (all.promiseMode ?? "line") !== "line" },
  promiseMode: { ignored: (value, own) => value !== "line" && value !== own },
  cwd: HARMLESS,
  memoryFile: {
    refused: (path) => !isPlainNotesPath(path),
    ignored: (path, own, { protect = [] }) => path !== own && protectedMatcher(protect)(path),
  },
  continue: HARMLESS,

  tasks: HARMLESS,
  workflow: NOT_REPLACED,
  vars: HARMLESS,
  doneFile: HARMLESS,
  parallel: CAP,
  race: HARMLESS,
  racePick: HARMLESS,
  dryRun: SAFEGUARD,

  commit: { ignored: (value, own) => value && own === false },
  branch: SAFEGUARD,
  worktree: SAFEGUARD,
  // It pushes under the user's login.
  pr: PERMISSION,
  // With 0, CI is not watched.
  ciTimeout: CAP,
  trustAuthors: WHEN_SET,

  // Compared with HEAD, a branch has no changes to judge.
  base: { ignored: (value, own) => value !== own && (own !== undefined || /^(?:HEAD\b|@)/.test(value)) },
  reviewPatience: NOT_LESS,
  outsideModel: NOT_REPLACED,
  outsideCommand: NOT_REPLACED,

  checks: ONLY_ADDS,
  // The lists add up, but a later "!" exempts.
  protect: {
    ignored: (globs, own) => own?.length && globs.some((glob) => isExemption(glob) && !own.includes(glob)),
    instead: (globs) => globs.filter((glob) => !isExemption(glob)),
  },
  allowTestChanges: PERMISSION,
  allowOldFailures: PERMISSION,
  requireProof: SAFEGUARD,
  probe: NOT_REPLACED,
  testReports: ONLY_ADDS,
  checkTimeout: CAP,

  provider: HARMLESS,
  model: HARMLESS,
  baseUrl: WHEN_SET,
  reasoning: HARMLESS,
  toolProtocol: HARMLESS,
  images: HARMLESS,
  contextWindow: HARMLESS,
  prices: WHEN_SET,
  fallback: HARMLESS,
  escalate: HARMLESS,
  deepModel: HARMLESS,
  fastModel: HARMLESS,
  idleTimeout: CAP,
  retryFor: NOT_MORE,

  maxIterations: CAP,
  maxSteps: CAP,
  maxCycles: CAP,
  maxCost: NOT_MORE,
  maxTokens: CAP,
  maxTime: CAP,
  maxCallsPerHour: CAP,
  iterationTimeout: CAP,
  delay: NOT_LESS,
  maxUnchanged: CAP,
  maxSameFailures: CAP,
  maxFlips: CAP,
  maxRepeats: CAP,

  sandbox: { refused: (value, own = "auto") => SANDBOXES.indexOf(value) < SANDBOXES.indexOf(own) },
  network: { refused: (value, own) => value === "on" && own === "off" },
  // A rule with a pattern can lift a built-in refusal; a bare name can only narrow.
  allowedTools: { refused: (rules, own) => own || rules.some((rule) => rule.includes("(")) },
  disallowedTools: HARMLESS,
  mcpServers: WHEN_SET,
  passEnv: WHEN_SET,
  writablePaths: WHEN_SET,
  hiddenPaths: HARMLESS,

  notify: SAFEGUARD,
  notifyWebhook: { ...WHEN_SET, ...ONLY_ADDS },
  notifySlack: WHEN_SET,
  notifyTelegram: WHEN_SET,
  notifyEmail: { ...WHEN_SET, ...ONLY_ADDS },
  notifyCommand: WHEN_SET,
  // Without a list of their own, the user hears of every ending.
  notifyOn: {
    ignored: (value, own, all) => !isDeepStrictEqual(value, own) && NOTIFY_OPTIONS.some((name) => all[name]),
  },
};

function namesWhere(test: "refused" | "ignored", given: Given, own: Given): OptionName[] {
  return OPTION_NAMES.filter(
    (name) => given[name] !== undefined && (RULES[name] as Rule<unknown>)[test]?.(given[name], own[name], own),
  );
}

/** The options among `given` that would reach further than `base` does. Only the user may choose these. */
export function loosenings(given: Given, base: Given): OptionName[] {
  return namesWhere("refused", given, base);
}

/** The options among `given` that would weaken the user's `own` limits, or the proof. */
export function weakenings(given: Given, own: Given): OptionName[] {
  return namesWhere("ignored", given, own);
}

/** `given` without its weakenings. */
export function onlyTighter(given: Given, own: Given): Given {
  const kept: Record<string, unknown> = { ...given };
  for (const name of weakenings(given, own)) {
    const { instead } = RULES[name] as Rule<unknown>;
    if (instead) kept[name] = instead(given[name], own[name]);
    else delete kept[name];
  }
  return kept;
}

/** The user's values that nothing untrusted may weaken. */
export function safeguardsIn(own: Given): Given {
  const isSafeguard = (name: OptionName): boolean => RULES[name].ignored !== undefined && !RULES[name].refused;
  return Object.fromEntries(Object.entries(own).filter(([name]) => isSafeguard(name as OptionName)));
}

/** The memory file is writable wherever it is, so only a Markdown file in the project's own folders is harmless. */
function isPlainNotesPath(path: string): boolean {
  const parts = path.replace(/^\.\//, "").replace(`${STATE_FOLDER}/memory/`, "memory/").split("/");
  return path.endsWith(".md") && parts.every((part) => /^[^.~]/.test(part));
}
