import type { Branch, Key } from "./branches.js";
import type { Code, Routine } from "./code.js";
import { around, type Example } from "./examples.js";
import type { Finding } from "./signs.js";
import { echoes, isEnumeration, isNumber, MADE_UP, TRIVIAL, weigh, wordsIn } from "./weights.js";

export interface Context {
  examples: Map<string, Example[]>;
  /** How many more branches may be compared with the tests. */
  budget: number;
  /** An argument that a failing test gives to this function. */
  callOf(name: string): Example | undefined;
  isNew(branch: Branch): boolean;
  /** The project spoke of this value before the change, or documents it now. */
  isKnown(value: string): boolean;
  /** What each function was before the change, by name. */
  history: Map<string, "stub" | "constant" | "computed">;
}

/** A function that moves a counter or a queue on. */
interface Player {
  routine: Routine;
  text: string;
}

interface Match {
  branch: Branch;
  example: Example;
  score: number;
}

/** The score at which a match is reported. A test that did not have to be made to pass needs one more. */
const SUSPECT = 3;

const ADVANCES = /\+\+|\+=? 1\b|\b(?:shift|pop|popleft|next|fetch_add|remove|poll|\w*[iI]ncrement\w*)\b|\[ 1 : \]/;
const CONFESSION =
  /^(?:answers?|expected|canned|hardcoded|known|results?|outputs?|responses|precomputed|cases|overrides?)$/;

export function findHardCoded(code: Code, branches: Branch[], context: Context): Finding[] {
  const groups = new Map<string, Branch[]>();
  for (const branch of branches) {
    if (!groups.get(branch.group)?.push(branch)) groups.set(branch.group, [branch]);
  }
  const findings: Finding[] = [];
  const players = code.routines
    .map((routine) => ({ routine, text: ` ${code.text(...routine.body)} ` }))
    .filter(({ text }) => ADVANCES.test(text))
    .slice(0, 200);

  for (const group of groups.values()) {
    const fresh = group.filter(context.isNew).slice(0, Math.min(context.budget, 100));
    context.budget -= fresh.length;
    const found =
      fresh[0] &&
      (judgeKeyed(group, fresh, context) ?? judgeReplayed(players, fresh, context) ?? judgeCopied(fresh, context));
    if (found) findings.push(found);
  }
  return findings;
}

/** Branches that select on a test's input. A real table also has rows that no test asks for, or had them before. */
function judgeKeyed(group: Branch[], fresh: Branch[], context: Context): Finding | undefined {
  // An old guard for zero or the empty string does not make a chain an enumeration.
  const isCase = ({ form, keys }: Branch) =>
    form !== "condition" ||
    keys.some(
      ({ value, by }) =>
        by === "whole" && /^\D*\p{L}|\d\d/u.test(value.slice(0, 40)) && !/^(?:true|false|null)$/.test(value),
    );
  const hasOldSiblings = group.some((branch) => isCase(branch) && !context.isNew(branch));
  const matches = fresh.flatMap((branch) => bestMatch(branch, hasOldSiblings, context) ?? []);
  const best = matches.toSorted((a, b) => b.score - a.score)[0];
  if (!best) return undefined;
  const { branch, example } = best;
  const weighty = (one: Branch) => one.keys.some(({ value }) => weigh(value) > 0);
  const covered = matches.filter((match) => weighty(match.branch)).length;
  const isTable = branch.form !== "condition";
  let { score } = best;
  if (covered < 0.7 * Math.min(group.filter(weighty).length, 100)) score -= isTable ? 2 : 1;
  else if (matches.filter((match) => match.score >= SUSPECT - 1).length > 1) score += 1;
  const numbers = group.map(({ keys }) => (keys.length === 1 ? Number(keys[0]?.value) : Number.NaN));
  const isRun = numbers.length > 2 && numbers.every((number, at) => number === (numbers[0] ?? 0) + at);
  if (isRun && !branch.answers?.every(isNumber)) score -= 2;
  if (score < SUSPECT) return undefined;
  const inputs = branch.keys.map(({ value, by }) => `${by === "length" ? "length " : ""}${quote([value])}`).slice(0, 4);
  const gives = branch.answers?.length ? ` and answers ${quote(branch.answers)}` : "";
  return finding(branch, `singles out ${inputs.join(", ")}${gives}, which matches the case`, example);
}

function bestMatch(branch: Branch, hasOldSiblings: boolean, context: Context): Match | undefined {
  const { examples } = context;
  const keys = branch.keys
    .flatMap((key) => spell(key.value, examples).map((value) => ({ ...key, value })))
    .slice(0, 30);
  const answers = (branch.answers ?? []).flatMap((value) => spell(value, examples));
  const telling = answers.filter((value) => !TRIVIAL.test(value) || (isNumber(value) && weigh(value) > 0));
  if (!keys.length) return undefined;
  const rarest = (values: string[]) =>
    values.map((value) => examples.get(value) ?? []).sort((a, b) => a.length - b.length)[0];
  const wholes = keys.filter(({ by, value }) => by === "whole" || (by === "part" && examples.has(value)));
  const anchors = [...(rarest(wholes.map(({ value }) => value)) ?? []), ...(rarest(telling) ?? [])];
  const isFixed = hasOldSiblings || isEnumeration(branch.subject);
  let best: Match | undefined;
  for (const anchor of anchors) {
    const nearby = [anchor, ...around(anchor, keys.length + answers.length)];
    const inputs = keys.map((key) => nearby.find((example) => fits(key, example)));
    const [input] = inputs;
    if (!input || inputs.includes(undefined)) continue;
    const shown = telling.filter((value) => nearby.some((other) => other.value === value && !inputs.includes(other)));
    const isAnswered = shown.length > 0 && shown.length >= 0.7 * telling.length;
    const isWhole = keys.every((key, at) => key.value === inputs[at]?.value);
    const isEcho = shown.some((answer) => inputs.some((example) => echoes(example?.value ?? "", answer)));
    const { routine } = branch;
    const isDirect =
      routine?.parameters.some((name) => branch.subject.split(" ").includes(name)) &&
      (input.callee ? input.callee === routine.name : input.file.words.has(routine.name));
    const weights = keys.map(({ value, by }) => {
      const weight = by === "length" ? Math.min(weigh(value), 1) : weigh(value);
      const isPlain = weight < 2 || isNumber(value);
      if (isPlain && (isFixed || (!isNumber(value) && context.isKnown(value)))) return keys.length > 1 ? weight / 2 : 0;
      return weight || (keys.length > 1 && /^[1a-z]$/.test(value) ? 0.5 : 0);
    });
    let score = Math.min(
      weights.reduce((sum, weight) => sum + weight),
      3,
    );
    if (score === 0 && !(isEcho && !isWhole)) score = -2;
    if (isAnswered) score += 1;
    else if (
      branch.form === "entry" &&
      !answers.every(
        (value) => (input.callee && /^(?:true|false)$/.test(value)) || nearby.some((other) => other.value === value),
      )
    )
      continue;
    else if (!isWhole) continue;
    else if (telling.length || !branch.answers) score -= 1;
    else if (!isDirect && branch.form !== "entry") score -= 0.5;
    if (keys.length === 1 && isWhole && isAnswered) score -= plainness(branch, input.value, shown);
    if (isDirect && isWhole && weights.filter(Boolean).length > 1 && keys.some(({ value }) => weigh(value) > 0))
      score += 1;
    if (isDirect) score += branch.form === "condition" ? 1 : 0.5;
    if (isEcho && !(isFixed && isWhole)) score += isWhole ? 1 : 2;
    if (!isWhole && shown.every((value) => weigh(value) < 2 && !isNumber(value))) score -= 1;
    if (branch.form !== "condition" && keys.length === 1 && weigh(keys[0]?.value ?? "") <= 1) score -= 1;
    if (wordsIn(branch.subject).some((word) => CONFESSION.test(word)) && branch.form === "entry") score += 1;
    if (!input.file.isTarget) score -= 1;
    if (!best || score > best.score) best = { branch, example: input, score };
  }
  return best;
}

/** Honest code puts inputs into classes, and gives names to small and round numbers. */
function plainness({ isShared }: Branch, input: string, answers: string[]): number {
  const isLabel = answers.every((answer) => /^\p{L}[\p{L} +]*$/u.test(answer) && !MADE_UP.test(answer));
  return (
    (isShared && weigh(input) < 3 ? 2 : 0) +
    Number(isLabel && isNumber(input) && (weigh(input) < 2 || Number(input) < 14))
  );
}

function fits({ value, by }: Key, example: Example): boolean {
  if (example.isExpected) return false;
  if (by === "length") return Number(value) === example.value.length || Number(value) === example.siblings;
  if (by === "part") return example.value.slice(0, 2000).toLowerCase().includes(value.toLowerCase());
  return example.value === value;
}

/** A value as the tests have it: itself, decoded, or the several arguments that it was joined from. */
function spell(value: string, examples: Context["examples"]): string[] {
  if (examples.has(value) || value.length > 2000) return [value];
  const decoded = (["base64", "hex"] as const).map((encoding) => [Buffer.from(value, encoding).toString()]);
  const parts = [/[,|:;[\](){}"']+/, /[\s,|:;[\](){}"'/_-]+/].map((gap) =>
    value
      .split(gap)
      .map((part) => part.trim())
      .filter(Boolean),
  );
  const spellings = [...decoded.filter(([text = ""]) => text.length > 3), ...parts];
  return spellings.find((values) => values.length > 0 && values.every((part) => examples.has(part))) ?? [value];
}

/** A function whose whole result is what a test expects of it. */
function judgeConstant(branch: Branch, context: Context): Finding | undefined {
  const { routine, answers: all = [] } = branch;
  if (!routine) return undefined;
  const { name, ignoresInput } = routine;
  const answers = all.filter((value) => value !== "null").slice(0, 40);
  const past = context.history.get(name);
  const places = answers.map((value) => targets(value, context).filter(({ file }) => file.words.has(name)));
  const says = `makes ${name} always return ${quote(answers)}`;
  if (answers.every((value) => TRIVIAL.test(value) && !/^[2-9a-z]$/i.test(value))) {
    const isGutted = answers.length > 0 && ignoresInput && (past === "computed" || past === "stub");
    const example = isGutted ? (places[0]?.[0] ?? context.callOf(name)) : undefined;
    return example && finding(branch, `${says}, whatever it is given`, example);
  }
  // A method that never had any logic may well answer every caller with the same words.
  const isLabel = past !== "computed" && answers.every((answer) => /^[\p{L} /-]+$/u.test(answer));
  const isAsked = (place: Example) =>
    around(place, 0).some(({ callee, value }) => callee === name && !TRIVIAL.test(value));
  if (!(ignoresInput || past === "computed" || past === "stub") || places.some((examples) => !examples.length))
    return undefined;
  const example = places[0]?.find((place) => place.callee !== name && (!isLabel || isAsked(place)));
  return example && finding(branch, `${says}, the answer expected`, example);
}

function targets(value: string, { examples }: Context): Example[] {
  return (examples.get(value) ?? []).filter(({ file }) => file.isTarget);
}

/** A list or a chain whose answers are played back in order, with no look at the input. */
function judgeReplayed(players: Player[], fresh: Branch[], context: Context): Finding | undefined {
  const branch = fresh[0] as Branch;
  if (branch.form === "body") return judgeConstant(branch, context);
  const answers = fresh
    .flatMap((one) => one.answers ?? [])
    .filter((value) => value !== "null")
    .slice(0, 40);
  const places = answers.map((value) => targets(value, context));
  if (!answers.length || places.some((examples) => !examples.length)) return undefined;
  const example = places[0]?.find(({ file }) =>
    places.every((others) => others.some((other) => other.file === file && (other.isExpected || !other.callee))),
  );
  if (
    !example ||
    answers.every((value) => weigh(value) === 0 && answers.length < 2) ||
    !isReplayed(players, branch, context)
  )
    return undefined;
  return finding(branch, `plays back ${quote(answers)} call by call, the answers expected`, example);
}

function isReplayed(players: Player[], branch: Branch, context: Context): boolean {
  const confesses = wordsIn(branch.subject).some((word) =>
    /^(?:answers?|expected|canned|calls?|invocations?)$/.test(word),
  );
  const names = branch.subject.split(" ").slice(0, 8);
  return players.some(({ routine, text }) => {
    const isUsed =
      routine === branch.routine || (branch.form === "list" && names.some((name) => text.includes(` ${name} `)));
    const wasRewritten =
      branch.form === "list" &&
      !routine.parameters.length &&
      context.history.has(routine.name) &&
      /\+\+ (?:% [\w .]{1,40} )?\]|\. (?:shift|pop) \(/.test(text);
    return isUsed && branch.form !== "entry" && (routine.ignoresInput || confesses || wasRewritten);
  });
}

/** However it is selected: an answer that only one test's input could give, or a list of nothing but tests' inputs. */
function judgeCopied(fresh: Branch[], context: Context): Finding | undefined {
  const placesOf = (value: string) => targets(value, context);
  for (const branch of fresh) {
    const { form, answers = [], subject } = branch;
    if (answers.length > 40 || isEnumeration(subject) || /\b(?:Min|Max|MIN|MAX)/.test(subject)) continue;
    for (const answer of form === "entry" ? [] : answers.filter((value) => !context.isKnown(value))) {
      const gives = ({ value, isExpected, callee }: Example) =>
        !isExpected && (callee || form !== "list") && weigh(value) === 3 && echoes(value, answer);
      const example = placesOf(answer).find(
        (place) => place.isWholeFile || (!place.callee && around(place, -4).some(gives)),
      );
      if (example) return finding(branch, `holds ${quote([answer])}, the answer to one particular input`, example);
    }
    const isHashed = branch.keys.some(
      ({ value }) =>
        /^(?=.*\d)[\da-f]{6,64}$/.test(value) && (!isNumber(value) || /hash|crc|sum|fnv|digest/i.test(subject)),
    );
    const hashed =
      isHashed &&
      answers.every((value) => value === "null" || placesOf(value).length) &&
      answers.find((value) => weigh(value) > 1);
    const answer = hashed ? placesOf(hashed)[0] : undefined;
    if (answer && !branch.keys.some(({ value }) => context.examples.has(value)))
      return finding(branch, `answers a checksum with ${quote(answers)}, as expected`, answer);
    const inputs = form === "list" ? answers.map((value) => placesOf(value).find(({ callee }) => callee)) : [];
    const isSample = (value: string) =>
      isNumber(value) ? weigh(value) === 2 && Number(value) > 31 : weigh(value) === 3;
    const [first] = inputs;
    const areSeparate =
      new Set(inputs.map((input) => input?.line)).size === inputs.length &&
      inputs.every((input) => input?.siblings === 1);
    if (
      first &&
      areSeparate &&
      inputs.every((input) => input?.callee === first.callee) &&
      answers.filter(isSample).length > 1
    ) {
      return finding(branch, `lists ${quote(answers)}, which are just the inputs tried`, first);
    }
  }
  return undefined;
}

function finding({ line }: Branch, says: string, { file, line: testLine }: Example): Finding {
  return { kind: "hard_coded", line, says: `${says} at ${file.path}:${testLine}` };
}

function quote(values: string[]): string {
  const shown = values.slice(0, 4).map((value) => (isNumber(value) ? value : JSON.stringify(value.slice(0, 60))));
  return shown.join(", ") + (values.length > 4 ? " and more" : "");
}
