import type { Json } from "../contract.js";
import type { JsonObject } from "../json.js";

// What compatible servers really send, which is looser and wider than OpenAI's own types.

export interface Chunk {
  choices?: Choice[] | null;
  usage?: Counts | null;
  x_groq?: { usage?: Counts; error?: Json };
  error?: Json;
  object?: string;
  service_tier?: string | null;
}

export interface Choice {
  delta?: Delta | null;
  /** In place of `delta` from a server that does not stream. */
  message?: Delta | null;
  finish_reason?: string | null;
  native_finish_reason?: string | null;
  usage?: Counts | null;
  error?: Json;
  /** Azure's, which spells it both ways. */
  content_filter_results?: Json;
  content_filter_result?: Json;
}

export interface Delta {
  content?: string | ContentPiece[] | null;
  refusal?: string | null;
  tool_calls?: CallDelta[] | null;
  function_call?: CallDelta["function"];
  reasoning?: Json;
  reasoning_content?: Json;
  reasoning_text?: Json;
  reasoning_opaque?: string | null;
  reasoning_details?: JsonObject[] | null;
}

export interface ContentPiece {
  type: string;
  text?: string;
  thinking?: string | ContentPiece[];
  summary?: ContentPiece[];
}

export interface CallDelta {
  index?: number | null;
  id?: string | null;
  function?: { name?: string | null; arguments?: Json } | null;
  /** Where Gemini puts a call's signature. */
  extra_content?: Json;
}

export interface Counts {
  prompt_tokens?: number;
  completion_tokens?: number;
  total_tokens?: number;
  prompt_tokens_details?: { cached_tokens?: number; cache_write_tokens?: number } | null;
  prompt_cache_hit_tokens?: number;
  cached_tokens?: number;
  num_cached_tokens?: number;
  cache_read_input_tokens?: number;
  cache_creation_input_tokens?: number;
  cost?: number | null;
  is_byok?: boolean | null;
  cost_details?: { upstream_inference_cost?: number | null } | null;
}
