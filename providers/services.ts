export type Wire = "anthropic" | "gemini" | "responses" | "chat";

export type Listing = "anthropic" | "gemini" | "openrouter" | "compatible";

export interface Service {
  /** How messages name it. */
  label: string;
  wire: Wire;
  /** Where its key may be, strongest first. */
  keyVariables: readonly string[];
  keyOptional?: boolean;
  /** Holds more headers, one to a line. */
  headersVariable?: string;
  /** From a header's name to the variable that holds its value. */
  headerVariables?: Readonly<Record<string, string>>;
  urlVariable?: string;
  baseUrl?: string;
  defaultModel?: string;
  /** The default for the flex tier, where the usual one lacks it. */
  flexModel?: string;
  /** Model ids that can only be this vendor's. */
  ownModels?: RegExp;
  /** The form of its list of models, if that states windows. */
  listing?: Listing;
  /** Its address depends on the model and the region, and its vendor's usual credentials can stand in for a key. */
  isCloud?: boolean;
  /** What differs for Claude, on a cloud that serves other models too. */
  forClaude?: Pick<Service, "wire" | "keyVariables" | "headersVariable" | "urlVariable">;
}

const OPENAI_HEADERS = {
  headersVariable: "OPENAI_CUSTOM_HEADERS",
  headerVariables: { "OpenAI-Organization": "OPENAI_ORG_ID", "OpenAI-Project": "OPENAI_PROJECT_ID" },
};

/** In order of preference. A default model is on the vendor's current list and has a known price. */
export const SERVICES: Readonly<Record<string, Service>> = {
  anthropic: {
    label: "Anthropic",
    wire: "anthropic",
    keyVariables: ["ANTHROPIC_API_KEY", "ANTHROPIC_AUTH_TOKEN"],
    headersVariable: "ANTHROPIC_CUSTOM_HEADERS",
    urlVariable: "ANTHROPIC_BASE_URL",
    baseUrl: "https://api.anthropic.com",
    defaultModel: "claude-sonnet-5-6",
    ownModels: /^claude-/i,
    listing: "anthropic",
  },
  gemini: {
    label: "Gemini",
    wire: "gemini",
    keyVariables: ["GEMINI_API_KEY", "GOOGLE_API_KEY"],
    urlVariable: "GOOGLE_GEMINI_BASE_URL",
    baseUrl: "https://generativelanguage.googleapis.com",
    defaultModel: "gemini-helium",
    ownModels: /^(models\/)?gemini-/i,
    listing: "gemini",
  },
  openai: {
    label: "OpenAI",
    wire: "responses",
    keyVariables: ["OPENAI_API_KEY"],
    ...OPENAI_HEADERS,
    urlVariable: "OPENAI_BASE_URL",
    baseUrl: "https://api.openai.com/v1",
    defaultModel: "gpt-6.2-sol",
    flexModel: "gpt-6.1-sol",
    ownModels: /^(gpt-\d|o\d(-|$)|codex-|chatgpt-)/i,
  },
  chatgpt: {
    label: "ChatGPT",
    wire: "responses",
    keyVariables: [],
    keyOptional: true,
    baseUrl: "https://api.openai.com/v1",
    defaultModel: "gpt-6.1-sol",
  },
  copilot: {
    label: "GitHub Copilot",
    wire: "chat",
    keyVariables: ["COPILOT_GITHUB_TOKEN", "GH_TOKEN", "GITHUB_TOKEN"],
    baseUrl: "https://api.githubcopilot.com",
    defaultModel: "claude-sonnet-5.5",
  },
  openrouter: {
    label: "OpenRouter",
    wire: "chat",
    keyVariables: ["OPENROUTER_API_KEY"],
    urlVariable: "OPENROUTER_BASE_URL",
    baseUrl: "https://openrouter.ai/api/v1",
    defaultModel: "anthropic/claude-sonnet-5.6",
    listing: "openrouter",
  },
  ollama: {
    label: "Ollama",
    wire: "chat",
    keyVariables: ["OLLAMA_API_KEY"],
    keyOptional: true,
    urlVariable: "OLLAMA_HOST",
    baseUrl: "http://127.0.0.1:11434/v1",
  },
  "openai-compatible": {
    label: "The OpenAI-compatible server",
    wire: "chat",
    keyVariables: ["OPENAI_API_KEY"],
    ...OPENAI_HEADERS,
    keyOptional: true,
    urlVariable: "OPENAI_BASE_URL",
    listing: "compatible",
  },
  bedrock: {
    label: "Amazon Bedrock",
    wire: "anthropic",
    isCloud: true,
    keyVariables: ["AWS_BEARER_TOKEN_BEDROCK"],
    headersVariable: "ANTHROPIC_CUSTOM_HEADERS",
    urlVariable: "ANTHROPIC_BEDROCK_BASE_URL",
    defaultModel: "global.anthropic.claude-sonnet-5-6",
  },
  vertex: {
    label: "Vertex AI",
    wire: "gemini",
    isCloud: true,
    keyVariables: ["CLOUDSDK_AUTH_ACCESS_TOKEN"],
    urlVariable: "GOOGLE_VERTEX_BASE_URL",
    defaultModel: "claude-sonnet-5-6",
    forClaude: {
      wire: "anthropic",
      keyVariables: ["CLOUDSDK_AUTH_ACCESS_TOKEN"],
      headersVariable: "ANTHROPIC_CUSTOM_HEADERS",
      urlVariable: "ANTHROPIC_VERTEX_BASE_URL",
    },
  },
  azure: {
    label: "Azure",
    wire: "responses",
    isCloud: true,
    keyVariables: ["AZURE_OPENAI_API_KEY", "AZURE_OPENAI_AD_TOKEN"],
    headersVariable: "OPENAI_CUSTOM_HEADERS",
    urlVariable: "AZURE_OPENAI_ENDPOINT",
    forClaude: {
      wire: "anthropic",
      keyVariables: ["ANTHROPIC_FOUNDRY_API_KEY", "ANTHROPIC_FOUNDRY_AUTH_TOKEN"],
      headersVariable: "ANTHROPIC_CUSTOM_HEADERS",
      urlVariable: "ANTHROPIC_FOUNDRY_BASE_URL",
    },
  },
};

/** The provider's row as it holds for the chosen model. */
export function serviceOf({ provider, cloud }: { provider: string; cloud?: { wire: Wire } }): Service | undefined {
  const service = SERVICES[provider];
  return service && cloud?.wire === "anthropic" ? { ...service, ...service.forClaude } : service;
}

/** The lists of variables that hold its keys: one for each kind of model. */
export function keyVariablesOf({ keyVariables, forClaude }: Service): (readonly string[])[] {
  return forClaude ? [keyVariables, forClaude.keyVariables] : [keyVariables];
}

export const PROVIDER_NAMES: readonly string[] = [...Object.keys(SERVICES), "replay"];

/** Every variable that can hold a provider's key, including those that only the vendors' own tools read. */
export const KEY_VARIABLES: readonly string[] = [
  ...new Set(Object.values(SERVICES).flatMap((service) => keyVariablesOf(service).flat())),
  "OPENAI_ADMIN_KEY",
];
