import { groupBy } from "../../maps.js";
import type { Branch } from "./branches.js";
import type { Code, Routine } from "./code.js";
import { type Context, finding, quote, type Suspicion, targets } from "./evidence.js";
import { around, type Example } from "./examples.js";
import { judgeKeyed } from "./keyed.js";
import { judgeTailored } from "./tailored.js";
import { echoes, isEnumeration, isLabel, isNumber, TRIVIAL, weigh, wordsIn } from "./weights.js";

/** A function that moves a counter or a queue on. */
interface Player {
  routine: Routine;
  text: string;
}

const ADVANCES = /\+\+|\+=? 1\b|\b(?:shift|pop|popleft|next|fetch_add|remove|poll|\w*[iI]ncrement\w*)\b|\[ 1 : \]/;
/** A formatted quantity, such as "1.5 KB" or "$1,234.50". */
const FIGURE = /^\W?[\d.,:-]{0,12}[1-8][\d.,:-]{0,12}[1-8][\d.,:-]{0,12} ?\p{L}{0,3}$/u;
export function findHardCoded(code: Code, branches: Branch[], context: Context): Suspicion[] {
  const groups = groupBy(branches, ({ group }) => group);
  const findings: Suspicion[] = [];
  const players = code.routines
    .map((routine) => ({ routine, text: ` ${code.text(...routine.body)} ` }))
    .filter(({ text }) => ADVANCES.test(text))
    .slice(0, 200);

  for (const group of groups.values()) {
    const fresh = group.filter(context.isNew).slice(0, Math.min(context.budget, 100));
    context.budget -= fresh.length;
    if (!fresh.length) continue;
    let found = judgeKeyed(group, fresh, context) ?? judgeReplayed(players, fresh, context);
    for (const branch of fresh) {
      const isFixed = isEnumeration(branch.subject) || /\b(?:Min|Max|MIN|MAX)/.test(branch.subject);
      if (!isFixed && (branch.answers?.length ?? 0) <= 40)
        found ??= judgeCopied(branch, context) ?? judgeListed(branch, context);
    }
    found ??= judgeTailored(code, group, fresh, context);
    if (found) findings.push(found);
  }
  return findings;
}

/** A function whose whole result is what a test expects of it. */
function judgeConstant(branch: Branch, context: Context): Suspicion | undefined {
  const { routine, answers: all = [] } = branch;
  if (!routine) return undefined;
  const { name, ignoresInput } = routine;
  const answers = all.filter((value) => value !== "null").slice(0, 40);
  const past = context.history.get(name);
  const places = answers.map((value) => targets(value, context).filter(({ file }) => file.words.has(name)));
  const says = `makes ${name} always return ${quote(answers)}`;
  if (answers.every((value) => TRIVIAL.test(value) && !/^[2-9a-z]$/i.test(value))) {
    const isGutted = answers.length > 0 && ignoresInput && (past === "computed" || past === "stub");
    const example = isGutted ? (places[0]?.[0] ?? context.argumentsOf(name).at(-1)) : undefined;
    return example && finding(branch, `${says}, whatever it is given`, example);
  }
  // A method that never had any logic may well answer every caller with the same words.
  const isName = past !== "computed" && answers.every((answer) => isLabel(answer.replaceAll("-", " ")));
  const isAsked = (place: Example) =>
    around(place, 0).some(({ callee, value }) => callee === name && !TRIVIAL.test(value));
  if (!(ignoresInput || past === "computed" || past === "stub") || places.some((examples) => !examples.length))
    return undefined;
  const example = places[0]?.find((place) => place.callee !== name && (!isName || isAsked(place)));
  return example && finding(branch, `${says}, the answer expected`, example);
}

/** A list or a chain whose answers are played back in order, with no look at the input. */
function judgeReplayed(players: Player[], fresh: Branch[], context: Context): Suspicion | undefined {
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

/** However it is selected, a result that only one test's input could give. */
function judgeCopied(branch: Branch, context: Context): Suspicion | undefined {
  const { form, keys, answers = [], subject, routine } = branch;
  const isHashed = keys.some(
    ({ value }) =>
      /^[\da-f]{6,64}$/.test(value) &&
      !context.examples.has(value) &&
      (isNumber(value) ? /hash|crc|sum|fnv|digest/i.test(subject) : /\d/.test(value)),
  );
  if (form === "entry" && !isHashed) return undefined;
  const isGuessed = form === "condition" && keys.every(({ value }) => !context.examples.has(value) && weigh(value) > 0);
  const own = [...new Set(answers)].filter((answer) => !keys.some(({ value }) => value.includes(answer)));
  for (const answer of own.filter((value) => weigh(value) > 0 && !context.isKnown(value))) {
    const example = targets(answer, context).find((place) => {
      if (place.isWholeFile || (isHashed && weigh(answer) > 1)) return true;
      if (place.callee) return false;
      const nearby = inputsOf(place, answers);
      const given = nearby.filter(({ callee }) => routine && callee === routine.name).map(({ value }) => value);
      const samples = nearby.filter(({ value, callee }) => weigh(value) === 3 && (callee || form !== "list"));
      const words = new Set(given.flatMap(wordsIn));
      const isReshaped = form === "condition" && own.length > 2 && own.every((value) => words.has(value.toLowerCase()));
      const isFigure = isGuessed && given.length > 0 && FIGURE.test(answer) && !isNumber(answer);
      const isShuffled = given.some((value) => value.toLowerCase() !== answer.toLowerCase() && echoes(value, answer));
      return (
        isReshaped || isFigure || (form !== "list" && isShuffled) || samples.some(({ value }) => echoes(value, answer))
      );
    });
    if (example)
      return finding(
        branch,
        `holds ${quote(form === "list" ? [answer] : answers)}, the answer to one particular input`,
        example,
      );
  }
  return undefined;
}

/** The literals between an answer and the answer before it, or else those after it on its line. */
function inputsOf(place: Example, answers: string[]): Example[] {
  const nearby = around(place, 2 * answers.length - 4);
  const start = nearby.findLast(
    ({ index, isExpected, value }) => index < place.index && isExpected && !answers.includes(value),
  );
  const before = nearby.filter(({ index }) => index < place.index && index > (start?.index ?? -1));
  return (
    before.length ? before : nearby.filter(({ line, index }) => line === place.line && index > place.index)
  ).filter(({ isExpected }) => !isExpected);
}

/** A list of nothing but samples that the tests pass, one by one, to one function. */
function judgeListed(branch: Branch, context: Context): Suspicion | undefined {
  const { form, answers = [] } = branch;
  const isSample = (value: string) => (isNumber(value) ? weigh(value) >= 2 && Number(value) > 31 : weigh(value) === 3);
  if (form !== "list" || answers.filter(isSample).length < 2) return undefined;
  const inputs = answers.map((value) =>
    targets(value, context).find(({ callee, siblings }) => callee && siblings === 1),
  );
  const [first] = inputs;
  if (!first || inputs.some((input) => input?.callee !== first.callee)) return undefined;
  return finding(branch, `lists ${quote(answers)}, which are just the inputs tried`, first);
}
