export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/** `input` leaves out cached tokens; `output` includes reasoning. */
export interface Usage {
  input: number;
  cacheRead: number;
  cacheWrite: number;
  output: number;
}

/** What the service said of how it bills a request, beyond the counts. */
export interface Billing {
  /** Set when the half-price tier served it. */
  tier?: "flex";
  /** How many of the `cacheWrite` tokens are kept for an hour, at twice the input price. */
  hourCacheWrite?: number;
  /** US dollars, where the service states the whole price. */
  costUsd?: number;
}

export type Reasoning = "off" | "low" | "medium" | "high" | "xhigh" | "max";

export interface ToolCall {
  type: "tool_call";
  id: string;
  name: string;
  input: Json;
  /** The arguments as the model sent them, when they were not a JSON object. `input` is then `{}`. */
  unparsed?: string;
}

/** `opaque` holds signatures, encrypted reasoning and item ids. Only the adapter that wrote it looks inside. */
export type Part = { opaque?: Json } & ({ type: "text" | "reasoning"; text: string } | ToolCall | { type: "native" });

export interface AssistantMessage {
  role: "assistant";
  /** The id of the provider that wrote it. Opaque data goes back to that provider only. */
  origin: string;
  parts: Part[];
}

export interface Image {
  mediaType: "image/png" | "image/jpeg";
  /** Base64. */
  data: string;
}

export interface ToolMessage {
  role: "tool";
  callId: string;
  name: string;
  text: string;
  images?: Image[];
  isError: boolean;
}

export type Message = AssistantMessage | ToolMessage | { role: "user"; text: string; images?: Image[] };

export interface ToolDescription {
  name: string;
  description: string;
  /** A JSON Schema of type "object". */
  parameters: Json;
}

export interface ModelRequest {
  system: string;
  messages: readonly Message[];
  tools: ToolDescription[];
  /** Left out, the service decides. */
  reasoning?: Reasoning;
  /** The most output tokens, reasoning included, that the budget can pay for. A cap holds only if this is kept. */
  maxOutput?: number;
  /** Asks for the half-price tier. */
  tier?: "flex";
  /** The next request may come after a five-minute cache has expired. */
  longCache?: true;
  /** How many characters of `system`, and of the first message, the run's other conversations begin with too. */
  sharedPrefix?: { system: number; opening: number };
}

/** Why a model refused or a content filter blocked, as far as the service says. */
export interface Refusal {
  /** In the service's own words, such as "cyber" or "RECITATION". Several are joined with commas. */
  category?: string;
  /** What a filter blocked. */
  blocked?: "request" | "reply";
  explanation?: string;
}

export interface Reply {
  message: AssistantMessage;
  stop: "end" | "tool_calls" | "length" | "refusal";
  /** With the stop "refusal". */
  refusal?: Refusal;
  usage: Usage;
  billing?: Billing;
}

export interface GenerateIo {
  signal: AbortSignal;
  /** Visible text as it arrives. */
  onText(text: string): void;
  /**
   * Any other sign of work, with the reasoning or arguments that came, if any. Keep-alives are none. Holds off the idle
   * timeout.
   */
  onProgress?(output?: string, isReasoning?: boolean): void;
  /** Just before the request leaves, from a provider with `callsOnSend`. Until then, a kill or a cancel costs nothing. */
  onSend?(): void;
  /** The totals so far, so that a request that never ends is still counted. All zero once the service has accepted it. */
  onUsage?(usage: Usage, billing?: Billing): void;
}

/** Always streams and never retries. Failures are thrown as `ProviderError`. */
export interface Provider {
  /** "vendor/model" */
  readonly id: string;
  readonly callsOnSend?: boolean;
  generate(request: ModelRequest, io: GenerateIo): Promise<Reply>;
}

export type ProviderErrorKind =
  | "auth"
  | "quota"
  | "not_found"
  | "bad_request"
  | "context_overflow"
  | "rate_limit"
  | "overloaded"
  | "server"
  | "network"
  | "timeout";

export interface ProviderErrorOptions {
  kind: ProviderErrorKind;
  /** How long the service asked us to wait. */
  retryAfterMs?: number;
  /** What the failed request was billed, where the service said. */
  usage?: Usage;
  /** A cause that the loop can work around, or should not wait out. */
  problem?: "malformed_call" | "tools_unsupported" | "unreachable" | "usage_limit";
  /** Set when a content filter blocked the request or its reply. The run then goes on, as after a refusal. */
  refusal?: Refusal;
  cause?: unknown;
}

const TRANSIENT: readonly ProviderErrorKind[] = ["rate_limit", "overloaded", "server", "network", "timeout"];

export class ProviderError extends Error {
  override readonly name = "ProviderError";
  readonly kind: ProviderErrorKind;
  readonly retryAfterMs?: number;
  readonly usage?: Usage;
  readonly problem?: ProviderErrorOptions["problem"];
  readonly refusal?: Refusal;

  constructor(message: string, { kind, retryAfterMs, usage, problem, refusal, cause }: ProviderErrorOptions) {
    super(message, { cause });
    this.kind = kind;
    this.retryAfterMs = retryAfterMs;
    this.usage = usage;
    this.problem = problem;
    this.refusal = refusal;
  }

  /** Whether the same request may succeed later. */
  get retryable(): boolean {
    return TRANSIENT.includes(this.kind);
  }
}
