// Errors that only one service has.
import type { ProviderErrorKind } from "../contract.js";
import type { Classification } from "./classify.js";
import type { ErrorDetails } from "./details.js";

export type Advice = [what: string, fix?: string];

export interface OwnFailure {
  classification: Classification;
  advice: Advice;
}

/** Undefined for an error that is not one of the service's own. `usual` is what it would be taken for. */
export type ReadFailure = (details: ErrorDetails, usual: Classification) => OwnFailure | undefined;

export interface KnownFault {
  words: RegExp;
  /** Without it, the kind is found as for any error. */
  kind?: ProviderErrorKind;
  what: string;
  fix?: string;
}

/** For errors that are known by their words and codes. The first that fits is taken. */
export function byWords(faults: readonly KnownFault[]): ReadFailure {
  return ({ fullText, retryAfterMs }, usual) => {
    const known = faults.find(({ words }) => words.test(fullText));
    if (!known) return undefined;
    return { classification: known.kind ? { kind: known.kind, retryAfterMs } : usual, advice: [known.what, known.fix] };
  };
}
