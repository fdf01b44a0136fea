// What each option can loosen, when it comes from a source that the user has not vouched for.
import { isDeepStrictEqual } from "node:util";
import { headerLogins } from "../../providers/headers.js";
import { protectedMatcher } from "../checks/protect.js";
import { STATE_FOLDER } from "../journal/layout.js";
import type { Given, NamesWhere, OptionName, Values } from "./contract.js";
import { networkOf, vendorIn } from "./settings.js";
import { NOTIFY_OPTIONS, OPTION_NAMES, OPTIONS } from "./table.js";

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

const WHEN_SET = { refused: (value: string | object) => Object.keys(value).length > 0 };
const WHEN_SHORTENED: Rule<string[]> = {
  ignored: (value, own = []) => own.some((each) => !value.includes(each)),
  instead: (value, own) => [...new Set([...own, ...value])],
};

const RULES = {
  /** It chooses the work or the model, within the user's limits, or can only restrict. */
  never: {},
  whenSet: WHEN_SET,
  whenReplaced: { ignored: (value: unknown, own: unknown) => own !== undefined && value !== own },
  /** A limit where the user set none is honest. No limit at all, which is 0, is not. */
  whenLifted: { ignored: (value: number, own = Infinity) => own !== 0 && (value === 0 || value > own) },
  /** Here 0 is the least. */
  whenRaised: { ignored: (value: number, own = Infinity) => value > own },
  whenLowered: { ignored: (value: number, own = 0) => value < own },
  whenOn: { ignored: (value: unknown, own: unknown) => value && !own },
  whenOff: { ignored: (value: unknown, own: unknown) => own && !value },
  whenShortened: WHEN_SHORTENED,
};

const SANDBOXES = ["off", "auto", "required"];
const NETWORKS = ["on", "registries", "off"];
const isExemption = (glob: string): boolean => /^\s*!(?!\()/.test(glob);

/** Whoever chooses the provider then chooses who gets the user's key. */
const hasUnboundLogin = (all: Given): boolean =>
  Boolean(all.apiKeyCommand || headerLogins(all.headers).length > 0) && !all.baseUrl && !vendorIn(all);

const SPECIAL: { [Name in NamesWhere<{ loosens: "special" }>]: Rule<Values[Name]> } = {
  provider: { refused: (_value, _own, all) => hasUnboundLogin(all) },
  model: { refused: (_value, _own, all) => hasUnboundLogin(all) },
  // Where it need not fill a line, a short promise is found in any reply.
  completionPromise: { ignored: (value, own, all) => own && value !== own && (all.promiseMode ?? "line") !== "line" },
  promiseMode: { ignored: (value, own) => value !== "line" && value !== own },
  memoryFile: {
    refused: (path) => !isPlainNotesPath(path),
    ignored: (path, own, { protect = [] }) => path !== own && protectedMatcher(protect)(path),
  },
  commit: { ignored: (value, own) => value && own === false },
  // Compared with HEAD, a branch has no changes to judge.
  base: { ignored: (value, own) => value !== own && (own !== undefined || /^(?:HEAD\b|@)/.test(value)) },
  // The lists add up, but a later "!" exempts.
  protect: {
    ignored: (globs, own) => own?.length && globs.some((glob) => isExemption(glob) && !own.includes(glob)),
    instead: (globs) => globs.filter((glob) => !isExemption(glob)),
  },
  sandbox: { refused: (value, own = "auto") => SANDBOXES.indexOf(value) < SANDBOXES.indexOf(own) },
  network: { refused: (value, _, all) => NETWORKS.indexOf(value) < NETWORKS.indexOf(networkOf(all)) },
  // A rule with a pattern can lift a built-in refusal; a bare name can only narrow.
  allowedTools: { refused: (rules, own) => own || rules.some((rule) => rule.includes("(")) },
  notifyWebhook: { ...WHEN_SET, ...WHEN_SHORTENED },
  notifyEmail: { ...WHEN_SET, ...WHEN_SHORTENED },
  // Without a list of their own, the user hears of every ending.
  notifyOn: {
    ignored: (value, own, all) => !isDeepStrictEqual(value, own) && NOTIFY_OPTIONS.some((name) => all[name]),
  },
};

function ruleOf(name: OptionName): Rule<unknown> {
  const { loosens } = OPTIONS[name];
  return (loosens === "special" ? SPECIAL[name as keyof typeof SPECIAL] : RULES[loosens]) as Rule<unknown>;
}

function namesWhere(test: "refused" | "ignored", given: Given, own: Given): OptionName[] {
  return OPTION_NAMES.filter((name) => given[name] !== undefined && ruleOf(name)[test]?.(given[name], own[name], own));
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
    const { instead } = ruleOf(name);
    if (instead) kept[name] = instead(given[name], own[name]);
    else delete kept[name];
  }
  return kept;
}

/** The user's values that nothing untrusted may weaken. */
export function safeguardsIn(own: Given): Given {
  const isSafeguard = (name: OptionName): boolean => ruleOf(name).ignored !== undefined && !ruleOf(name).refused;
  return Object.fromEntries(
    OPTION_NAMES.flatMap((name) => (name in own && isSafeguard(name) ? [[name, own[name]]] : [])),
  );
}

/** The memory file is writable wherever it is, so only a Markdown file in the project's own folders is harmless. */
function isPlainNotesPath(path: string): boolean {
  const parts = path.replace(/^\.\//, "").replace(`${STATE_FOLDER}/memory/`, "memory/").split("/");
  return path.endsWith(".md") && parts.every((part) => /^[^.~]/.test(part));
}
