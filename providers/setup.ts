import type { AccountHost } from "./accounts/contract.js";
import type { Wire } from "./services.js";

export type Env = Readonly<Record<string, string | undefined>>;

/** The variable under which a run keeps a key that was given as an option. No provider reads it. */
export const GIVEN_KEY = "AGENTLOOP_GIVEN_KEY";

export interface ModelChoice {
  provider: string;
  model: string;
  baseUrl?: string;
  apiKey?: string;
  /** Prints the key. It is never set beside `apiKey`. */
  apiKeyCommand?: string;
  headers?: Record<string, string>;
  cloud?: CloudPlace & {
    /** As the user gave them. Another model of the same cloud shares these, but may have other variables. */
    given: Pick<ModelChoice, "baseUrl" | "apiKey" | "headers">;
  };
}

/** Where on a cloud a model is served. */
export interface CloudPlace {
  baseUrl: string;
  wire: Wire;
  region?: string;
  /** Vertex AI's, unless it is left to the credentials. */
  project?: string;
  /** Azure OpenAI's. */
  apiVersion?: string;
  /** Bedrock's second endpoint, which is signed for under its own name. */
  isMantle?: boolean;
}

export interface ConnectSettings extends AccountHost {
  /** The same for requests that share a prefix, so that a service routes them to one cache. */
  cacheKey: string;
  contextWindow?: number;
}

/** Wrong usage, found before any request. */
export class ProviderSetupError extends Error {
  override readonly name = "ProviderSetupError";
}

/** The first of these variables that holds more than white space. */
export function firstSet(env: Env, names: readonly string[]): { name: string; value: string } | undefined {
  return names.map((name) => ({ name, value: env[name]?.trim() ?? "" })).find(({ value }) => value);
}
