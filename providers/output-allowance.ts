import type { Sizes } from "./failures/overflow.js";

/** What is left of the window when the loop starts to trim. */
const USUAL_SHARE = 0.25;
/** With less room than this for the reply, it is better to shorten the prompt. */
const LEAST_USEFUL = 2048;

/** The output limit to ask for, once a server has counted it against the window. Until then, none. */
export class OutputAllowance {
  #usual: number | undefined;
  #next: number | undefined;

  take(): number | undefined {
    const limit = this.#next ?? this.#usual;
    this.#next = undefined;
    return limit;
  }

  /** Returns whether the same prompt is worth sending again. `asked` is what the refused request was given. */
  lower({ window, prompt, output }: Sizes, asked = Infinity): boolean {
    if (!window || !output) return false;
    this.#usual = Math.min(output, Math.floor(window * USUAL_SHARE));
    const limit = Math.min(this.#usual, window - (prompt ?? 0));
    // vLLM stops counting the prompt at one token too many, so a step that small would only be refused again.
    if (limit < Math.min(LEAST_USEFUL, window / 8) || limit > Math.min(output, asked) * 0.9) return false;
    this.#next = limit;
    return true;
  }
}
