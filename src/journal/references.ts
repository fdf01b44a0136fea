// A line of the journal says beside its masks which secrets they stand for, so that a resume can put them back.
import { scryptSync } from "node:crypto";
import { MASK, type Masker, type Secret } from "../workspace/secrets.js";
import type { Fact } from "./events.js";
import { type KeyPath, maskStrings } from "./masking.js";

/** `name` is its variable's. Null is a secret that was known only by its shape, and so cannot be found again. */
export type Reference = { name?: string; digest: string } | null;

/** By the place of a string, one for each of its masks. An empty list says that the string is as it was written. */
export type References = Record<string, Reference[]>;

const DESCRIBING_EVENTS = ["run.started", "run.resumed", "task.started", "checks.changed"];
const COMMAND_KEYS = ["checks", "sharedChecks", "command", "run", "outsideCommand"];

/** The digest of a mask that the text held already. */
const ITSELF = "";

/** What a string is for: the name of its field, with one name for all commands. */
export function kindOf(path: KeyPath): string {
  const keys = path.filter((key) => typeof key === "string");
  const [key = "", holder] = [keys.at(-1), keys.at(-2)];
  if (holder === "vars" || holder === "with") return `${holder}.${key}`;
  return holder === "auto" || COMMAND_KEYS.includes(key) ? "command" : key;
}

/** Whether the string says what the run is to do, and not only what happened. */
export function describesRun({ type }: Fact, path: KeyPath): boolean {
  return DESCRIBING_EVENTS.includes(type) || (type !== "message" && kindOf(path) === "command");
}

export function placeOf(path: KeyPath): string {
  return path.join("/");
}

/** Masks the events of one run's folder, and finds the secrets of those that were masked there. */
export class SecretKeeper {
  readonly #masker: Pick<Masker, "maskAndList" | "secrets">;
  readonly #seal: string;
  readonly #digests = new Map<string, string>();

  constructor(masker: Pick<Masker, "maskAndList" | "secrets">, seal: string) {
    this.#masker = masker;
    this.#seal = seal;
  }

  mask(fact: Fact): { masked: Fact; references?: References } {
    let references: References | undefined;
    const masked = maskStrings(fact, (text, path) => {
      const { masked, hidden } = this.#masker.maskAndList(text);
      if (hidden.length > 0 || (text.includes(MASK) && describesRun(fact, path))) {
        references ??= {};
        references[placeOf(path)] = hidden.length > 0 ? this.#refer(text, masked, hidden) : [];
      }
      return masked;
    });
    return { masked, references };
  }

  /** What a mask stood for, if that secret is still known with the very same value. */
  resolve(reference: Reference): string | undefined {
    if (typeof reference?.digest !== "string") return undefined;
    if (reference.digest === ITSELF) return MASK;
    const { secrets } = this.#masker;
    const isMeant = ({ value }: Secret): boolean => this.#digestOf(value) === reference.digest;
    return (secrets.filter(({ name }) => name === reference.name).find(isMeant) ?? secrets.find(isMeant))?.value;
  }

  #refer(text: string, masked: string, hidden: readonly string[]): Reference[] {
    let [position, next] = [0, 0];
    return masked
      .split(MASK)
      .slice(0, -1)
      .map((before) => {
        position += before.length;
        const value = text.startsWith(MASK, position) ? MASK : (hidden[next++] ?? "");
        position += value.length;
        if (value === MASK) return { digest: ITSELF };
        const secret = this.#masker.secrets.find((known) => known.value === value);
        return secret ? { name: secret.name, digest: this.#digestOf(value) } : null;
      });
  }

  /**
   * Slow, since a password may be weak. Salted with the folder's seal, so that only a run in this folder that knew the
   * value can have written it: a journal from elsewhere cannot ask for a key.
   */
  #digestOf(value: string): string {
    const digest = this.#digests.get(value) ?? scryptSync(value, this.#seal, 4).toString("hex");
    this.#digests.set(value, digest);
    return digest;
  }
}
