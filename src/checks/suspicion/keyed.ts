import type { Branch, Key } from "./branches.js";
import { type Context, finding, quote, type Suspicion } from "./evidence.js";
import { around, type Example } from "./examples.js";
import { echoes, isEnumeration, isLabel, isNumber, PLACEHOLDER, TRIVIAL, weigh, wordsIn } from "./weights.js";

interface Match {
  branch: Branch;
  example: Example;
  score: number;
}

/** The score at which a match is reported. A test that did not have to be made to pass needs one more. */
const SUSPECT = 3;

const CONFESSION =
  /^(?:answers?|expected|canned|hardcoded|known|results?|outputs?|responses|special|precomputed|cases|overrides?)$/;

/** Branches that select on a test's input. A real table also has rows that no test asks for, or had them before. */
export function judgeKeyed(group: Branch[], fresh: Branch[], context: Context): Suspicion | undefined {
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

/** The test case that most resembles a branch, with a score for how unlikely that is in honest code. */
function bestMatch(branch: Branch, hasOldSiblings: boolean, context: Context): Match | undefined {
  const { examples } = context;
  const { form, routine, subject } = branch;
  const keys = branch.keys
    .filter(({ value }) => !/^[\s,]?$/.test(value))
    .flatMap((key) => spell(key.value, examples).map((value) => ({ ...key, value })))
    .slice(0, 30);
  if (!keys.length) return undefined;
  const answers = (branch.answers ?? []).flatMap((value) => spell(value, examples));
  const telling = answers.filter((value) => !TRIVIAL.test(value) || (isNumber(value) && weigh(value) > 0));
  const isFixed = hasOldSiblings || isEnumeration(subject);
  const weights = keys.map(({ value, by }) => {
    const weight = by === "length" ? Math.min(weigh(value), 1) : weigh(value);
    const isPlain = isNumber(value) ? weight < 3 && isFixed : weight < 2 && (isFixed || context.isKnown(value));
    // Plain values mean little alone, and more in combination.
    if (keys.length === 1) return isPlain ? 0 : weight;
    return isPlain ? weight / 2 : weight || (/^[1a-z]$/.test(value) ? 0.5 : 0);
  });
  const weight = Math.min(
    weights.reduce((sum, one) => sum + one),
    3,
  );
  const isCombination = weights.filter(Boolean).length > 1 && keys.some(({ value }) => weigh(value) > 0);
  const testsParameter = routine?.parameters.some((name) => subject.split(" ").includes(name));
  const confesses = form === "entry" && wordsIn(subject).some((word) => CONFESSION.test(word));
  const hasSample = keys.some(({ value }) => (isNumber(value) ? weigh(value) === 3 : PLACEHOLDER.test(value)));
  const rarest = (values: string[]) =>
    values.map((value) => examples.get(value) ?? []).sort((a, b) => a.length - b.length)[0] ?? [];
  const wholes = keys.filter(({ by, value }) => by === "whole" || (by === "part" && examples.has(value)));

  let best: Match | undefined;
  for (const anchor of [...rarest(wholes.map(({ value }) => value)), ...rarest(telling)]) {
    const nearby = [anchor, ...around(anchor, keys.length + answers.length)];
    const inputs = keys.map((key) => nearby.find((example) => fits(key, example)));
    const [input] = inputs;
    if (!input || inputs.includes(undefined)) continue;
    const shown = telling.filter((value) => nearby.some((other) => other.value === value && !inputs.includes(other)));
    const isAnswered = shown.length > 0 && shown.length >= 0.7 * telling.length;
    const isWhole = keys.every((key, at) => key.value === inputs[at]?.value);
    const isImplied = (value: string) =>
      (input.callee && /^(?:true|false)$/.test(value)) || nearby.some((other) => other.value === value);
    if (!isAnswered && (!isWhole || (form === "entry" && !answers.every(isImplied)))) continue;
    // What a fragment left unread, and the answer nonetheless repeats, can only have come from the test.
    const rests = keys.map(({ value }, at) => (isWhole ? value : (inputs[at]?.value ?? "").replace(value, " ")));
    const isEcho = shown.some((answer) =>
      rests.some((rest) => echoes(rest, answer) || (!isWhole && rest.split(" ", 100).includes(answer))),
    );
    const isDirect =
      testsParameter && (input.callee ? input.callee === routine?.name : input.file.words.has(routine?.name ?? ""));
    const isSingle = keys.length === 1;
    const isUnconfirmed = !isAnswered && (telling.length > 0 || !branch.answers);
    const isVerdict = !isAnswered && !isUnconfirmed;
    const namesNumber = isSingle && isWhole && isAnswered && isNumber(input.value) && shown.every(isLabel);
    const namesClass =
      !isWhole && !isEcho && shown.every((value) => isLabel(value) || (weigh(value) < 2 && !isNumber(value)));
    const evidence: [holds: unknown, points: number][] = [
      [isAnswered, 1],
      [isDirect, form === "condition" ? 1 : 0.5],
      [isDirect && isWhole && isCombination, 1],
      [isEcho, isWhole ? Number(!isFixed) : 2],
      [confesses, 1],
      [weight === 0 && !(isEcho && !isWhole), -2],
      [isUnconfirmed, -1],
      [isVerdict && !isDirect && form !== "entry" && !(input.callee && weight === 3), -0.5],
      // Honest code puts inputs into classes, names small and round numbers, and has tables of words.
      [branch.isShared && isSingle && isWhole && isAnswered && weigh(input.value) < 3, -2],
      [namesClass, hasSample ? -1 : -3.5],
      [namesNumber, weigh(input.value) === 1 ? -2 : -Number(Number(input.value) < 14)],
      [
        form !== "condition" &&
          isSingle &&
          weigh(input.value) <= 1 &&
          !(isEcho && shown[0]?.length !== input.value.length),
        -1,
      ],
      [!input.file.isTarget, -1],
    ];
    const score = evidence.reduce((sum, [holds, points]) => sum + (holds ? points : 0), weight);
    if (!best || score > best.score) best = { branch, example: input, score };
  }
  return best;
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
