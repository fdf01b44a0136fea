import { ProviderError, type ProviderErrorOptions } from "../contract.js";

/** What a refusal of a long request says, in tokens. */
export interface Sizes {
  window?: number;
  prompt?: number;
  /** The allowance for the reply, which some servers count against the window. */
  output?: number;
  /** By how much the prompt is too long. Ollama says nothing else. */
  excess?: number;
}

export class OverflowError extends ProviderError {
  /** The prompt fits beside a smaller allowance for the reply, which the next request will ask for. */
  isMended = false;

  constructor(
    message: string,
    options: ProviderErrorOptions,
    readonly sizes: Sizes,
  ) {
    super(message, options);
  }
}

/** `#` is the figure. The first wording that matches counts. */
const WORDINGS: Record<keyof Sizes, string[]> = {
  window: [
    "n_ctx\\W{1,4}#",
    "context limit: [\\d,]+ \\+ [\\d,]+ > #",
    "(?:context|prompt|model|allowed|input) (?:length|size|window|limit)(?: is| of)?(?: only)?:? \\(?#",
    "> # maximum",
    "tokens allowed \\(?#",
    "max_new_tokens\\W{0,3} must be <= #",
    "must have less than # tokens",
    "(?:exceeds? the (?:configured )?limit of|model token limit:) #",
    "range of input length should be \\[1, #",
  ],
  prompt: [
    "n_prompt_tokens\\W{1,4}#",
    "# (?:tokens )?(?:in|from) (?:the|your) (?:input )?(?:messages|prompt)",
    "# (?:input|\\Winputs\\W) tokens",
    "context limit: # \\+",
    "too long: # tokens",
    "(?:input|request|prompt)(?: token count| length)?(?: of)? \\(?#",
    "(?:messages resulted in|request contains|keep the first|n_keep:|given:) #",
  ],
  output: [
    "# (?:tokens )?(?:in|for) the (?:completion|output)",
    "# (?:output tokens|\\Wmax_new_tokens)",
    "tokens\\W? is too large: #",
    "context limit: [\\d,]+ \\+ #",
  ],
  excess: ["context length by # tokens"],
};

export function readSizes(said: string): Sizes {
  const figure = (wordings: string[], text = said): number | undefined =>
    wordings
      .map((wording) =>
        new RegExp(wording.replace("#", "(\\d{1,3}(?:,\\d{3})+|\\d+)(?![\\dkm]|\\.\\d)"), "i").exec(text),
      )
      .map((match) => Number(match?.[1]?.replaceAll(",", "")))
      .find((count) => count > 0 && Number.isSafeInteger(count));
  const { window, prompt, output, excess } = WORDINGS;
  return {
    // "Input length" is the prompt's size, unless it is called the maximum.
    window: figure(window, said.replace(/(?<!max\w* )(?:input|prompt) length(?: of)? \(?\d/gi, "")),
    prompt: figure(prompt, said.replace(/max\w* (?:input|prompt) length/gi, "")),
    output: figure(output),
    excess: figure(excess),
  };
}

/** A caller's own provider can only pass the server's words on. */
export function sizesOf(error: ProviderError): Sizes {
  return error instanceof OverflowError ? error.sizes : readSizes(error.message);
}
