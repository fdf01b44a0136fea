import type { Usage } from "./contract.js";

/** US dollars for a million tokens. A missing cache rate is the input rate. */
export interface Price {
  input: number;
  output: number;
  cacheRead?: number;
  cacheWrite?: number;
}

export function costAt({ input, output, cacheRead = input, cacheWrite = input }: Price, usage: Usage): number {
  const prompt = usage.input * input + usage.cacheRead * cacheRead + usage.cacheWrite * cacheWrite;
  return (prompt + usage.output * output) / 1e6;
}
