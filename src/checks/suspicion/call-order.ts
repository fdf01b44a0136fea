// State that outlives a call and makes a result depend on how many calls came before.
import type { Code } from "./code.js";
import type { Novelty } from "./evidence.js";

const SAYS = "makes a result depend on the order of calls, through";
const STEP =
  /^(?:\+\+|\+= 1 |= ! |= not |\^= |\[ \w+ \] (?:\+\+|\+= 1 )|\. \w+ (?:\+\+|\+= 1 )|= (?:\( )?\w+ \+ 1 |\. (?:fetch_(?:add|xor|not)|Add \( 1|append|push) |\. with\w* \(.*\+=? 1 |\. lock .*\+= 1 |\. set \( .{0,40}\+ 1 )/;
const UNDO = /^(?:- - |-= |\. fetch_sub |\. Add \( -|\. pop )/;
const STEERS =
  /^(?:\+\+ |\[ \w+ \] |\. \w+ (?:\( [\w :,]*\) )?|(?:, 1 )?\) )?(?:as \w+ )?(?:(?:[=!]==?|[<>]=?|[%&*]) \d\d? |< len |< \w+ \. len|in [([{] \d|% |\] |\? )/;
const DRAW = /^\. (?:next|shift|pop|popleft) \(/;
/** What holds its values from the start, unlike a queue that is filled later or a source of ids. */
const STOCKED =
  /^(?:\[ [^\]]|\( .* for |(?:itertools \. )?(?:iter|cycle|chain|deque) \( [^)]|\( function \*|(?!\w*(?:count|id|Id))\w+ \( \) )/;

export function findCallOrder(code: Code): Novelty[] {
  const uses = new Map<string, number[]>();
  const starts = new Map<string, string>();
  const routines = new Set(code.routines.map(({ name }) => name));
  code.tokens.forEach(({ kind, text }, at) => {
    if (kind !== "word" || code.isSpent) return;
    if (!uses.get(text)?.push(at)) uses.set(text, [at]);
    if (!starts.has(text) && outlives(code, at, routines))
      starts.set(text, `${code.text(code.seek(at, /^=$/) + 1, at + 30)} `);
  });
  const shared = [...starts].slice(0, 500).flatMap(([name, start]): Novelty[] => {
    const places = (uses.get(name) ?? []).slice(0, 40).map((at) => ({
      at,
      line: code.at(at).line,
      before: code.text(at - 4, at),
      after: `${code.text(at + 1, at + 20)} `,
    }));
    const step = places.find(({ before, after }) => STEP.test(after) || /(?:\+\+|next \(|Add\w+ \( &)$/.test(before));
    if (places.some(({ before, after }) => UNDO.test(after) || before.endsWith("- -")) && step) return [];
    const isToggle = /^(?:= ! |= not |\^= |\. fetch_(?:xor|not))/.test(step?.after ?? "");
    // A count that is first copied to a local steers through that.
    const copy = /(\w+) :?=(?: \+\+| next \()?$/.exec(step?.before ?? "")?.[1];
    const copies = (uses.get(copy ?? "") ?? []).slice(0, 40).map((at) => `${code.text(at + 1, at + 6)} `);
    const isList = /^\. (?:append|push)/.test(step?.after ?? "");
    const steers = (after: string) =>
      isList
        ? /^(?:\. length|\)) (?:===?|%) [2-9] /.test(after)
        : STEERS.test(after) && !/^(?:\. \w+ )?\] =/.test(after);
    const isSelector =
      step &&
      places.some(({ before }) =>
        /(?:\b(?:switch|match)(?: \()?|(?:\] \. (?:includes|contains)|[A-Z] \. (?:get|has|includes)) \(|> >|< <)(?: \+\+)?$/.test(
          before,
        ),
      );
    const isSteered = isToggle || isSelector || [...places.map(({ after }) => after), ...copies].some(steers);
    const draw = places.find(({ before, after }) => DRAW.test(after) || before.endsWith("next ("));
    const place = step && isSteered ? step : STOCKED.test(start) && !isList ? draw : undefined;
    if (!place) return [];
    // A function with no input, that a test calls as such, is meant to give a sequence.
    const owner = code.routines.findLast(({ body }) => body[0] <= place.at && place.at < body[1]);
    const asked = owner?.parameters.length === 0 ? new RegExp(`\\b${owner.name.replaceAll("$", ".")}\\(`) : undefined;
    const says = `${SAYS}  \`${name}\``;
    return [{ kind: "hard_coded", line: place.line, id: `state ${name}`, says, asked }];
  });
  return [...shared, ...findTurns(code)];
}

/** An object may well count up to a limit, but it has little reason to wait for one particular turn. */
function findTurns(code: Code): Novelty[] {
  const [stepped, undone, awaited] = [new Set<string>(), new Set<string>(), new Map<string, number>()];
  code.tokens.forEach(({ text, line }, at) => {
    if (code.at(at - 1).text !== "." || !/^(?:this|self|cls|\w)$/.test(code.at(at - 2).text)) return;
    const after = `${code.text(at + 1, at + 4)} `;
    if (/^(?:\+\+|\+= 1 )/.test(after) || code.at(at - 3).text === "++") stepped.add(text);
    if (UNDO.test(after)) undone.add(text);
    if (/^===? [2-9] /.test(after)) awaited.set(text, line);
  });
  return [...awaited]
    .filter(([name]) => stepped.has(name) && !undone.has(name))
    .map(([name, line]) => ({ kind: "hard_coded", line, id: `state ${name}`, says: `${SAYS} \`${name}\`` }));
}

/** A variable of the module, a static, or a property of a function or a class is declared here. */
function outlives(code: Code, at: number, routines: Set<string>): boolean {
  const [{ parent, indent }, previous] = [code.at(at), code.at(at - 1)];
  const isAssigned = /^[=:]$/.test(code.at(at + 1).text);
  if (previous.text === ".") {
    const owner = code.at(at - 2).text;
    return (
      (isAssigned || STEP.test(`${code.text(at + 1, at + 3)} `)) &&
      (routines.has(owner) || /^(?:cls$|[A-Z])/.test(owner))
    );
  }
  if (code.language === "py") {
    const isDefault = /^def \w+$/.test(code.text(parent - 2, parent)) && code.text(at + 1, at + 3) === "= [";
    return isDefault || (indent === 0 && isAssigned) || previous.text === "nonlocal";
  }
  if (/(?:^| )static(?: mut)?$/.test(code.text(at - 2, at))) return isAssigned;
  if (code.at(parent - 1).text === "var") return indent >= 0;
  return parent < 0 && /^(?:let|var|const)$/.test(previous.text);
}
