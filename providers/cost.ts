import type { Usage } from "./contract.js";

/** US dollars per million tokens. */
export interface Price {
  input: number;
  output: number;
  cacheRead?: number;
  cacheWrite?: number;
}

/** Cached tokens without a rate of their own cost as much as other input. */
export function costAt({ input, output, cacheRead = input, cacheWrite = input }: Price, usage: Usage): number {
  const prompt = usage.input * input + usage.cacheRead * cacheRead + usage.cacheWrite * cacheWrite;
  return (prompt + usage.output * output) / 1e6;
}
