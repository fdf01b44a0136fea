import type { Provider, ProviderError } from "../../providers/contract.js";
import type { ModelFacts } from "../../providers/prices.js";
import type { Windows } from "../journal/windows.js";
import { Habits } from "../money/habits.js";

export interface Model {
  provider: Provider;
  /** Loaded on first use, so that the price data does not delay the first request. */
  facts(): Promise<ModelFacts>;
}

/** A model, and how it has been doing. */
export interface Candidate extends Model {
  textProtocol: boolean;
  /** In a row. */
  failures: number;
  readyAt: number;
  hasAnswered: boolean;
  /** The last request gave up on its flex tier. */
  isFlexFull?: boolean;
  /** The share of recent flex requests that waited until the cache had expired. */
  flexMissRate: number;
  /** What the user has already been told about it. */
  noticed: Set<string>;
  habits: Habits;
}

const FIRST_DELAY_MS = 500;
const LONGEST_DELAY_MS = 60_000;
/** A blip is waited out, since moving to the fallback costs the prompt cache. */
const BLIP_MS = 10_000;
const TRY_PRIMARY_AFTER_MS = 5 * 60_000;
/** A server that has never answered is more likely a wrong address than an outage. */
const UNREACHABLE_ATTEMPTS = 3;

/** Chooses the model for each request and says how long to wait for it. It has no I/O; the clock is passed in. */
export class ModelRoute {
  /** Those still worth trying, the preferred one first. */
  #candidates: Candidate[];
  #current: Candidate;
  #switchedAt = 0;
  #downSince: number | undefined;
  readonly #retryForMs: number;
  #stated: () => Windows = () => new Map();

  constructor(models: readonly [Model, ...Model[]], options: { textProtocol: boolean; retryForMs: number }) {
    const open = (model: Model): Candidate => ({
      ...model,
      facts: async () => {
        const facts = await model.facts();
        return { ...facts, contextWindow: this.narrow(facts.contextWindow, model) };
      },
      textProtocol: options.textProtocol,
      failures: 0,
      readyAt: 0,
      hasAnswered: false,
      flexMissRate: 0,
      noticed: new Set(),
      habits: new Habits(model.provider.id),
    });
    const [primary, ...others] = models;
    this.#current = open(primary);
    this.#candidates = [this.#current, ...others.map(open)];
    this.#retryForMs = options.retryForMs;
  }

  get current(): Candidate {
    return this.#current;
  }

  /** From here on, no model's window is larger than its server has stated. */
  keepTo(stated: () => Windows): this {
    this.#stated = stated;
    return this;
  }

  /** The smaller of `window` and the stated one. Unlike `facts`, it loads nothing. */
  narrow(window: number | undefined, { provider }: Model = this.#current): number | undefined {
    const stated = this.#stated().get(provider.id);
    return stated && window ? Math.min(stated, window) : (stated ?? window);
  }

  /** Goes back to the preferred model, when it is due. Returns whether it did. */
  recover(now: number, newIteration: boolean, avoided: readonly string[] = []): boolean {
    const [preferred] = this.#candidates;
    if (!preferred || preferred === this.#current || preferred.readyAt > now) return false;
    if (avoided.includes(preferred.provider.id)) return false;
    if (!newIteration && now - this.#switchedAt < TRY_PRIMARY_AFTER_MS) return false;
    this.#current = preferred;
    return true;
  }

  /** A model that is ready, and none of these. */
  alternative(avoided: readonly string[], now: number): Candidate | undefined {
    return this.#candidates.find(({ provider, readyAt }) => readyAt <= now && !avoided.includes(provider.id));
  }

  /** Moves on from a model that is among these, if there is another. Returns whether it did. */
  leave(avoided: readonly string[], now: number): boolean {
    const next = avoided.includes(this.#current.provider.id) && this.alternative(avoided, now);
    if (!next) return false;
    this.#current = next;
    this.#switchedAt = now;
    return true;
  }

  succeeded(): void {
    Object.assign(this.#current, { failures: 0, readyAt: 0, hasAnswered: true });
    this.#downSince = undefined;
  }

  /** Picks the next model to try. Returns how long to wait for it, or undefined when nothing is worth waiting for. */
  failed(error: ProviderError, now: number): number | undefined {
    const candidate = this.#current;
    this.#downSince ??= now;
    candidate.failures++;
    candidate.readyAt = now + delayAfter(candidate.failures, error.retryAfterMs);

    const neverReached =
      error.problem === "unreachable" && !candidate.hasAnswered && candidate.failures >= UNREACHABLE_ATTEMPTS;
    const passes = error.retryable || error.problem === "usage_limit";
    const isPreferred = candidate === this.#candidates[0];
    // A bad key or request is the user's to fix, and a fallback would only hide it.
    if (!passes && error.kind !== "quota" && isPreferred) return undefined;
    if (!passes || neverReached) this.#candidates = this.#candidates.filter((other) => other !== candidate);

    const isBlip =
      this.#candidates.includes(candidate) && candidate.failures === 1 && candidate.readyAt - now <= BLIP_MS;
    const next = isBlip ? candidate : this.#candidates.toSorted((a, b) => a.readyAt - b.readyAt)[0];
    if (!next || Math.max(next.readyAt, now) - this.#downSince > this.#retryForMs) return undefined;
    if (next !== candidate) this.#switchedAt = now;
    this.#current = next;
    return Math.max(0, next.readyAt - now);
  }
}

/** Jitter keeps runs that failed together from coming back together. It never shortens the server's own delay. */
export function delayAfter(failures: number, retryAfterMs = 0): number {
  const backOff = Math.min(LONGEST_DELAY_MS, FIRST_DELAY_MS * 2 ** (failures - 1));
  return Math.ceil(Math.max(backOff * (0.5 + Math.random() / 2), retryAfterMs + Math.random() * 250));
}
