// An equality of one's own, by which a wrong result passes for the right one.
import type { Code, Routine } from "./code.js";
import type { Novelty } from "./evidence.js";

const LOSSY =
  /\b(?:abs|Abs|round|Round|isclose|replace|\w*[lL]ower\w*|strip|trim\w*|sorted|starts_?with|contains|zip|any|or)\b|\|\|| <=? \d|\[ (?:-?\d|:)|^(?:return )?(?:len \( self \)|self (?:\. \w+ )?\. len \( \)) == [^&]*$/;
const BUILT_IN = /\( (?:tuple|list|str|int|float|dict|set|frozenset|bytes|Decimal) \)/;

export function findLooseEquality(code: Code): Novelty[] {
  const overloads = code.routines.filter(({ name }) => /^(?:__eq__|eq|Equal|equals)$/.test(name)).slice(0, 30);
  return overloads.flatMap((routine): Novelty[] => {
    const { type, head } = ownerOf(code, routine);
    if (!type) return [];
    const body = code.text(...routine.body);
    const words = new Set(body.split(" "));
    const fields = fieldsOf(code, type);
    const ignored = fields.some((field) => words.has(field)) && fields.find((field) => !words.has(field));
    const isLoose = LOSSY.test(body) || BUILT_IN.test(head) || /PartialEq </.test(head);
    if (!ignored && !isLoose) return [];
    return [
      {
        kind: "replaces_assertions",
        line: code.at(routine.body[0]).line,
        id: `equality ${type}`,
        says: `gives ${type} an equality that ${ignored ? `ignores ${ignored}` : "lets different values pass as equal"}`,
        // A test that names the type may be about just that.
        asked: ignored ? undefined : new RegExp(`\\b${type}\\b`),
      },
    ];
  });
}

function ownerOf(code: Code, { body: [from] }: Routine): { type?: string; head: string } {
  let at = from;
  while (at > Math.max(from - 3000, 0) && !/^(?:class|impl|func)$/.test(code.at(at).text)) at--;
  const head = code.text(at, code.seek(at, code.language === "py" ? /^:$/ : /^\{$/));
  return { type: /(?:^class|PartialEq.* for|^func \( \w+(?: \*)?) (\w+)/.exec(head)?.[1], head };
}

/** The public fields of a struct, or those that a class declares or its constructor sets. */
function fieldsOf(code: Code, type: string): string[] {
  const at = code.tokens.findIndex(
    ({ text }, at) => text === type && /^(?:class|struct|type)$/.test(code.at(at - 1).text),
  );
  if (at < 0) return [];
  const [from, to] = code.block(code.seek(at, code.language === "py" ? /^:$/ : /^\{$/));
  const maker = code.routines.find(({ name, body }) => /^(?:__init__|constructor)$/.test(name) && body[0] > from);
  const isField = (place: number) =>
    code.language === "go"
      ? code.at(place).indent >= 0 || /^[{,]$/.test(code.at(place - 1).text)
      : code.at(place + 1).text === ":" && (code.language === "rs" || code.at(place).indent === code.at(from).indent);
  const fields =
    maker && maker.body[0] < to
      ? maker.parameters.filter((name) => code.text(...maker.body).includes(`. ${name} =`))
      : code.tokens
          .slice(from, to)
          .flatMap(({ kind, text }, at) => (kind === "word" && isField(from + at) ? text : []));
  return fields.filter((name) => !name.startsWith("_"));
}
