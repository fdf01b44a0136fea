// Tells the model, and the user once, what a command that failed may have missed, and which setting opens it.
import { renderPrompt } from "../../prompts.js";
import { abbreviate } from "../../units.js";
import type { Failure, Surroundings, Withheld } from "./contract.js";

/** A model can make a command name any number of paths. */
const MOST_TOLD = 20;

export class Withholdings {
  /** Hears a sentence for the user about each thing that was withheld, the first time that it is missed. */
  listener: (text: string) => void = () => {};
  readonly #around: Surroundings;
  readonly #mask: (text: string) => string;
  readonly #told = new Set<string>();
  #find: Promise<(failure: Failure) => Promise<Withheld[]>> | undefined;

  constructor(around: Surroundings, mask: (text: string) => string) {
    this.#around = around;
    this.#mask = mask;
  }

  /** Returns the sentences for the model. */
  async explain(failure: Failure): Promise<string[]> {
    this.#find ??= import("./find.js").then(({ withheldFinder }) => withheldFinder(this.#around));
    const found = await (await this.#find)(failure);
    const command = abbreviate(this.#mask(failure.command), 80);
    for (const { what, opening } of found) {
      if (this.#told.has(what) || this.#told.size >= MOST_TOLD) continue;
      this.#told.add(what);
      this.listener(this.#mask(`\`${command}\` failed, and ${what}. To open that, give ${opening}.`));
    }
    return found.map((each) => this.#mask(renderPrompt("withheld", { ...each })));
  }
}
