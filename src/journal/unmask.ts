// Puts secrets back into the events of a run that is to go on.
import { MASK, type Masker } from "../workspace/secrets.js";
import type { JournalEvent } from "./events.js";
import { holdsPaths, mapStrings } from "./masking.js";
import { describesRun, kindOf, placeOf, type References, SecretKeeper } from "./references.js";

/** Goes by the references, and where they fail, by the originals that it has been told of. */
export class Unmasker {
  /** What it has put back, which must stay masked. */
  readonly secrets = new Set<string>();
  /** The strings of the run's description that still hold a mask, each with the variables that it lacks. */
  readonly lost = new Map<string, string[]>();
  readonly #masker: Masker;
  readonly #keeper: SecretKeeper;
  /** Each original, and whether the user has just given it. By kind, so that a variable cannot become a command. */
  readonly #originals = new Map<string, Map<string, boolean>>();

  constructor(masker: Masker, seal: string) {
    this.#masker = masker;
    this.#keeper = new SecretKeeper(masker, seal);
  }

  /** In what the user has just given, any word may be the secret. Elsewhere it must be known as one. */
  learn(source: unknown, isGiven = false): void {
    mapStrings(source, (text, path) => {
      const known = this.#originals.get(kindOf(path)) ?? new Map<string, boolean>();
      if (!text.includes(MASK)) this.#originals.set(kindOf(path), known.set(text, isGiven || known.get(text) === true));
      return text;
    });
  }

  unmask(event: JournalEvent, references?: References): JournalEvent {
    if (event.type === "message" && !references) return event;
    return mapStrings(event, (text, path) => {
      if (!text.includes(MASK)) return text;
      const pieces = text.split(MASK);
      const listed = references?.[placeOf(path)];
      const own = Array.isArray(listed) ? listed : undefined;
      if (own?.length === 0) return text;
      const values = pieces.slice(1).map((_, index) => this.#keeper.resolve(own?.[index] ?? null));
      if (values.every((value) => value !== undefined)) return this.#fill(pieces, values);
      const kind = kindOf(path);
      // What the model wrote is never guessed at: it would be sent to the provider.
      const original =
        event.type === "message" ? undefined : (this.#findOriginal(text, kind) ?? this.#findPath(pieces, kind));
      if (original !== undefined) return original;
      const names = values.flatMap((value, index) => (value === undefined && own?.[index]?.name) || []);
      if (describesRun(event, path)) this.lost.set(text, [...new Set(names.map(String))]);
      return text;
    });
  }

  #fill(pieces: readonly string[], values: readonly string[]): string {
    for (const value of values) if (value !== MASK) this.secrets.add(value);
    return pieces.map((piece, index) => piece + (values[index] ?? "")).join("");
  }

  /** Paths were once masked too. The secret that belongs there is the one that is left alone there, as part of a path. */
  #findPath(pieces: readonly string[], kind: string): string | undefined {
    if (!holdsPaths(kind)) return undefined;
    const paths = this.#masker.secrets.map(({ value }) => pieces.join(value));
    const [only, other] = paths.filter((path) => this.#masker.mask(`${path}/`) === `${path}/`);
    return other === undefined ? only : undefined;
  }

  /** None where several fit, unless just one of them was given. */
  #findOriginal(masked: string, kind: string): string | undefined {
    const pieces = masked.split(MASK);
    const fits = [...(this.#originals.get(kind) ?? [])].flatMap(([text, isGiven]) => {
      const { masked: remasked, hidden } = this.#masker.maskAndList(text);
      const values = remasked === masked ? hidden : between(pieces, text);
      const isSecret = (value: string): boolean => (isGiven && !/\s/.test(value)) || this.#masker.mask(value) === MASK;
      return values && (remasked === masked || values.every(isSecret)) ? [{ values, isGiven }] : [];
    });
    const [only, other] = fits.length > 1 ? fits.filter(({ isGiven }) => isGiven) : fits;
    return only && !other ? this.#fill(pieces, only.values) : undefined;
  }
}

/** What `text` has between these pieces, if it is made of them. */
function between(pieces: readonly string[], text: string): string[] | undefined {
  const [first = "", ...rest] = pieces;
  if (!text.startsWith(first) || !text.endsWith(rest.at(-1) ?? "")) return undefined;
  const values: string[] = [];
  let position = first.length;
  for (const [index, piece] of rest.entries()) {
    const at = index === rest.length - 1 ? text.length - piece.length : text.indexOf(piece, position + 1);
    if (at <= position) return undefined;
    values.push(text.slice(position, at));
    position = at + piece.length;
  }
  return values;
}
