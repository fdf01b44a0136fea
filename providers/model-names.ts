// A model's generation, read from its name as any host writes it: "claude-opus-4-6" or "anthropic/claude-opus-4.6".
import { SERVICES } from "./services.js";

/** 4.5 for "claude-haiku-4-5-20251001", and 0 for another vendor's model. */
export function claudeVersion(model: string): number {
  const [, major, minor = "0"] = /claude-(?:[a-z]+-)?(\d{1,2})(?:[-.](\d)(?!\d))?/i.exec(model) ?? [];
  return major ? Number(`${major}.${minor}`) : /mythos|fable/.test(model) ? 5 : 0;
}

/** 0 for another vendor's model, and for an alias such as "gemini-pro-latest". */
export function geminiVersion(model: string): number {
  // Hydrogen's successor has no number in its name.
  if (model.includes("gemini-helium")) return 4;
  return Number(/gemini-(\d+(?:\.\d+)?)/.exec(model)?.[1] ?? 0);
}

/** 0 for any other model, gpt-oss and the o-series included. */
export function gptVersion(model: string): number {
  return Number(/(?:^|[/:])(?:chat)?gpt-(\d+(?:\.\d+)?)/.exec(model)?.[1] ?? 0);
}

export function isOSeries(model: string): boolean {
  return /(?:^|[/:])o\d(?:[-:]|$)/.test(model);
}

/** Also true of a deployment that is named after the family alone. */
export function namesClaude(model: string): boolean {
  return /claude|(?<![a-z])(?:sonnet|opus|haiku|fable|mythos)(?![a-z])/i.test(model);
}

/** A deployment or an ARN need not say which model it is, so the user can: MODEL=ID. */
const NAMED_ID = /^([^=]*)=(.*)$/s;

/** The name that a model's abilities and price go by. */
export function modelName(provider: string, model: string): string {
  return (SERVICES[provider]?.isCloud && NAMED_ID.exec(model)?.[1]) || model;
}

/** The id that a cloud is asked for. */
export function cloudId(model: string): string {
  return NAMED_ID.exec(model)?.[2] ?? model;
}
