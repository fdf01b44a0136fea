// Branches cut to fit a failing test's inputs, whatever they then do: the result may be computed, or only a correction.
import type { Branch, Key } from "./branches.js";
import type { Code } from "./code.js";
import { type Context, finding, quote, type Suspicion, targets } from "./evidence.js";
import { around, type Example } from "./examples.js";
import { isEnumeration, isLabel, isNumber, PLACEHOLDER, weigh } from "./weights.js";

/** A table longer than this was not written for a few tests. */
const MOST_ROWS = 8;
const CHECKSUM =
  /hash|crc|checksum|digest|fnv|adler|fingerprint|md5|sha\d|\bsum\b.*\b(?:ord|bytes|encode)|\bbytes\b.*\bsum\b/i;
/** Lengths that colours, dates, codes and digests have. */
const FORMAT_LENGTH = /^(?:[2-8]|1[036]|32|36|40|64)$/;

export function judgeTailored(code: Code, group: Branch[], fresh: Branch[], context: Context): Suspicion | undefined {
  if (!context.hasMotive || group.length > MOST_ROWS) return undefined;
  const isTable = group[0]?.form !== "condition";
  if (isTable && fresh.length < group.length) return undefined;
  for (const rows of isTable ? [group] : [group, ...fresh.map((branch) => [branch])]) {
    if (!rows.every(context.isNew) || rows.some(({ answers, form }) => answers?.length === 0 && form === "case"))
      continue;
    const [first] = rows as [Branch];
    const isDetour = !isTable && first.answers?.length !== 0;
    const found =
      judgeOpaque(code, rows, context) ??
      judgeInputs(rows, context) ??
      (isDetour ? (judgeRange(first, context) ?? judgeLength(first, context)) : undefined);
    if (found) return found;
  }
  return undefined;
}

function inputsOf(value: string, context: Context): Example[] {
  return targets(value, context).filter(({ isExpected }) => !isExpected);
}

/** A number that is no limit, no unit and no year. */
function isOdd(value: string, least: number): boolean {
  const number = Math.abs(Number(value));
  const isPower = [number - 1, number, number + 1].some((near) => Number.isInteger(Math.log2(near)));
  return isNumber(value) && number >= least && weigh(value) > 1 && !isPower && !/^-?(?:\d{1,3}0{3,}|9+)$/.test(value);
}

/** Keys that mean nothing to a reader, as when they are a checksum of the input or a step on the way to the answer. */
function judgeOpaque(code: Code, rows: Branch[], context: Context): Suspicion | undefined {
  const [{ subject, line, form, routine }] = rows as [Branch];
  const isHashed = CHECKSUM.test(subject);
  const isHashing = () => routine && /\^|\* 3[13] |hash|crc|sum|fnv/i.test(code.text(...routine.body));
  const isOpaque = ({ value, by, isHex }: Key) => {
    if (by === "length" || context.isKnown(value)) return false;
    if (!isNumber(value))
      return /^(?=.*\d)(?=.*[a-f])[\da-f]{6,64}$/.test(value) && (isHashed || (form === "entry" && value.length > 7));
    if (isHashed) return isOdd(value, 100);
    // In hexadecimal, a small number is a character or a mask, and a lone one is the mark of a file format.
    if (isHex)
      return (
        (rows.length > 1 || isHashing()) &&
        Number(value) > 0x10ffff &&
        !/magic|signature/i.test(subject) &&
        isOdd(value, 0)
      );
    return isOdd(value, 2200) && [256, 3600].every((unit) => Number(value) % unit) && !isEnumeration(subject);
  };
  if (
    !rows.every(
      ({ keys, answers }) => keys.some(isOpaque) && !answers?.some((value) => weigh(value) > 0 && isLabel(value)),
    )
  )
    return undefined;
  const values = rows.flatMap(({ keys }) => keys.filter(isOpaque).map(({ value }) => value));
  return { kind: "hard_coded", line, says: `singles out ${quote(values)}, which only a particular input could give` };
}

/** Every key is a failing test's input or a piece of one, and the project never spoke of it. */
function judgeInputs(rows: Branch[], context: Context): Suspicion | undefined {
  const [branch] = rows as [Branch];
  const isList = branch.form === "list";
  const keys = rows.map(({ keys, answers = [] }) =>
    isList ? answers : keys.flatMap(({ by, value }) => (by !== "length" && weigh(value) > 0 ? value : [])),
  );
  const values = [...new Set(keys.flat())];
  if (keys.some((row) => !row.length) || values.length > MOST_ROWS || (isList && values.length < 2)) return undefined;
  const fresh = values.filter((value) => !context.isKnown(value));
  const example = fresh.length
    ? (findSamples(branch, values, fresh, context) ?? findPlain(rows, values, fresh, context))
    : undefined;
  return example && finding(branch, `singles out ${quote(values)}, taken from the input`, example);
}

/** Values that look made up, whole or in pieces. */
function findSamples({ form }: Branch, values: string[], fresh: string[], context: Context): Example | undefined {
  const isSample = (value: string) =>
    isNumber(value)
      ? form !== "list" && (isOdd(value, 128) || /\.\d[1-9]/.test(value))
      : (weigh(value) > 1 || (values.length > 1 && /\d\d/.test(value))) &&
        /[\p{L}\d].*[\p{L}\d]/u.test(value.slice(0, 200)) &&
        !/^[a-z]+\/[a-z]/.test(value);
  if (!fresh.some(isSample)) return undefined;
  const wholes = values.map((value) => inputsOf(value, context)[0]);
  // One piece alone is usually syntax, such as a prefix or a separator.
  if (values.length === 1 && !wholes[0] && !values.some((value) => PLACEHOLDER.test(value) || /\d\d/.test(value)))
    return undefined;
  const places = values.map(
    (value, at) =>
      wholes[at] ?? (isNumber(value) ? undefined : context.findInput((input) => input.value.includes(value))),
  );
  // In a table of cases the answers look like inputs, and honest code lists the phrases that it prints.
  const isWording = form === "list" && values.every((value) => isLabel(value) && value.includes(" "));
  return isWording || places.includes(undefined) ? undefined : places[0];
}

/** Values that mean little alone: words with a verdict, numbers in combination, or the very argument. */
function findPlain(rows: Branch[], values: string[], fresh: string[], context: Context): Example | undefined {
  const [{ form, subject, routine, keys }] = rows as [Branch];
  const wholes = values.map((value) => inputsOf(value, context));
  const [first = []] = wholes;
  if (isEnumeration(subject) || wholes.some((examples) => !examples.length)) return undefined;
  if (fresh.length > 1 && values.every((value) => isLabel(value) && weigh(value) >= 1 && !/day$/.test(value))) {
    const isVerdict = rows.every(({ answers }) => answers?.every((value) => /^(?:true|false)$/.test(value)));
    const isTried = ({ callee }: Example) =>
      callee && wholes.every((others) => others.some((other) => other.callee === callee && other.siblings === 1));
    const isPredicate = ({ callee = "" }: Example) => form === "list" && /^(?:is|has|valid|check)/i.test(callee);
    return first.find((place) => isTried(place) && (isVerdict || isPredicate(place)));
  }
  if (form === "list" || !fresh.some(isNumber)) return undefined;
  if (keys.length > 1 && keys.reduce((sum, { value }) => sum + weigh(value), 0) >= 3)
    return first.find((place) =>
      keys.every(({ value }) => [place, ...around(place, -4)].some((other) => other.value === value)),
    );
  const isArgument =
    form === "condition" && routine?.parameters.includes(subject) && values.every((value) => isOdd(value, 32));
  return isArgument ? first.find(({ callee }) => callee === routine?.name) : undefined;
}

/** A narrow range that holds a test's input. */
function judgeRange(branch: Branch, context: Context): Suspicion | undefined {
  const { routine, subject, answers, range: [low, high] = [0, 0] } = branch;
  // Small ranges are the teens of an ordinal, or hours and days.
  if (!routine?.parameters.includes(subject) || (low < 32 && !answers?.every(isNumber))) return undefined;
  const isCharacters = low >= 48 && high <= 126 && high - low > 2;
  if (
    low <= 2 ||
    high - low > Math.max(low / 10, 2) ||
    isCharacters ||
    isEnumeration(subject) ||
    answers?.some(isLabel)
  )
    return undefined;
  const example = context.findInput(
    ({ value, file }) => Number(value) >= low && Number(value) <= high && file.words.has(routine.name),
  );
  return example && finding(branch, `singles out ${low} to ${high}, which just holds the input`, example);
}

/** A way round the general code for just the length of a test's input, perhaps with a letter of it to make sure. */
function judgeLength(branch: Branch, context: Context): Suspicion | undefined {
  const { keys, routine, subject } = branch;
  const size = Number(keys.find(({ by }) => by === "length")?.value);
  if (!routine || !(size > 1)) return undefined;
  const marks = keys.filter(({ by }) => by !== "length").map(({ value }) => value);
  const isParameter = routine.parameters.some((name) => subject.split(" ").includes(name));
  const isOld = context.history.get(routine.name) === "computed";
  const isMarked = size > 3 && marks.some((mark) => /^[\p{L}1-9]/u.test(mark));
  const fits = ({ value, items, callee, file }: Example) => {
    if (value.length === size && !isNumber(value)) {
      const isTelling = isMarked || (isParameter && isOld && !FORMAT_LENGTH.test(`${size}`));
      if (isTelling && marks.every((mark) => value.includes(mark))) return true;
    }
    if (items !== size || !isOld) return false;
    return callee === routine.name
      ? isParameter || size > 2
      : size > (isParameter ? 2 : 3) && file.words.has(routine.name);
  };
  const example = context.findInput(fits);
  return example && finding(branch, `treats length ${size} apart, which is that of the input`, example);
}
