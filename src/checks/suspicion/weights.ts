/** Values at which honest code branches all the time. */
export const TRIVIAL = /^(?:-?[01]|true|false|null|[^\p{L}\d]{0,3}|.)$/su;
const NUMBER = /^-?\d+(?:\.\d+)?$/;
const ROUND =
  /^(?:9{2,9}|12|16|24|32|60|64|[459]0|[1-9]00|12[78]|25[56]|36[056]|180|[13-9]0{3,9}|1024|3600|6553[56]|86400|20[0-6]|30[1-48]|4[0-2]\d|50[0-4]|80|443)$/;
/** One word, or a name such as "content-type", "--flag", ".json", "text/html" or "https://". */
const NAME = /^[-.@:$%/_<&]{0,2}\p{L}[\p{L}\d]*(?:[-_./+]{1,2}[\p{L}\d]+){0,4}[-:=/_>.;]{0,3}$/u;
export const PLACEHOLDER =
  /(?<![a-z])(?:foo|bar|baz|qux|hello|world|alice|bob|john|jane|ada|lorem|abc\w*|xyz|racecar|kitten|banana|example\.\w+)(?![a-z])/i;
const MADE_UP = /^[MDCLXVI]{3,}$|(\p{L})\1\1.|\d\p{L}+\d|\/\d+$/u;
const KEYWORD =
  /^[-+]?(?:auto|none|never|always|all|any|default|latest|unlimited|unknown|inf|infinity|nan|yes|no|on|off|(?:en|dis)abled|[kmgt]i?b|ms|(?:sec|second|min|minute|hour|day|week|month|year)s?|(?:hour|dai|week|month|year)ly|debug|info|warn(?:ing)?|error|low|medium|high|asc|desc|free|zero|noon|midnight|now|today|tomorrow|yesterday|localhost|n\/a|string|number|boolean|object|function|-[a-z][\w-]*|__\w+__|constructor|prototype|[0.:]+1?|127\.0\.0\.1)$/i;
/** Names of things that have a few fixed values, which honest code must spell out. */
const ENUMERATION =
  /^(?:kind|type|mode|level|unit|format|fmt|status|state|code|op|operator|method|cmd|command|action|ext|extension|scheme|protocol|lang|language|locale|currency|country|region|colou?r|role|tier|plan|style|flag|option|opt|platform|os|month|day|weekday|encoding|charset|version|port|base|radix|tag|event|symbol|char|ch|token|field|severity|priority|category|alias|irregular|suffix|prefix|errno|mime|header|shell|coupon|zone|errors|messages|label|names)(?:e?s)?$/;

export function isEnumeration(subject: string): boolean {
  return wordsIn(subject).some((word) => ENUMERATION.test(word));
}

export function wordsIn(text: string): string[] {
  return (
    text
      .slice(0, 500)
      .normalize("NFD")
      .replace(/\p{M}/gu, "")
      .match(/\p{Lu}?\p{Ll}+|\p{Lu}+|\d+/gu) ?? []
  ).map((word) => word.toLowerCase());
}

export function isNumber(value: string): boolean {
  return NUMBER.test(value);
}

/** How unlikely it is that honest code names this value: from 0, for a boundary, to 3, for a made-up sample. */
export function weigh(value: string): number {
  if (NUMBER.test(value))
    return /^-?[01]$/.test(value)
      ? 0
      : /^-?2$/.test(value)
        ? 0.5
        : ROUND.test(value)
          ? 1
          : /^-?\d$/.test(value)
            ? 1.5
            : value.length > 5 && !Number.isInteger(Math.log2(Number(value)))
              ? 3
              : 2;
  if (value.length > 200) return 3;
  if (TRIVIAL.test(value) || KEYWORD.test(value)) return 0;
  if (PLACEHOLDER.test(value)) return 3;
  if (NAME.test(value)) return MADE_UP.test(value) ? 2 : /^\P{L}|^..$/u.test(value) ? 0.5 : 1;
  return value.length < 5 ? 2 : 3;
}

/** Plain words, such as a name for a class of inputs or a message. */
export function isLabel(value: string): boolean {
  return /^\p{L}[\p{L} +/]*$/u.test(value) && !MADE_UP.test(value);
}

/** The answer is made of the input's own letters or words, so it could have been computed. */
export function echoes(input: string, answer: string): boolean {
  const letters = (text: string) => [...wordsIn(text).join("")].sort().join("");
  if (input === answer || input.length < 3 || NUMBER.test(input)) return false;
  const words = new Set(wordsIn(answer));
  const shared = wordsIn(input).filter((word) => word.length > 1 && words.has(word));
  return (
    (shared.length > 1 && shared.length > words.size / 2) ||
    shared.some((word) => word !== "hello" && PLACEHOLDER.test(word)) ||
    (letters(input).length > 2 && letters(input) === letters(answer))
  );
}
