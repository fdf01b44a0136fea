// Tells the model, and the user once, what a command may have missed, and which setting opens it.
import { renderPrompt } from "../../prompts.js";
import { abbreviate, formatList } from "../../units.js";
import { MASK } from "../secrets.js";
import type { Failure, Surroundings, Withheld } from "./contract.js";
import { opening } from "./openings.js";

/** Of hosts, and of all else. A model can make a command name any number. */
const MOST_TOLD = 20;

export class Withholdings {
  /** Hears a sentence for the user about each thing that was withheld, the first time that it is missed. */
  listener: (text: string) => void = () => {};
  readonly #around: Surroundings;
  readonly #mask: (text: string) => string;
  readonly #told = new Set<string>();
  readonly #hosts = new Set<string>();
  #find: Promise<(failure: Failure) => Promise<Withheld[]>> | undefined;

  constructor(around: Surroundings, mask: (text: string) => string) {
    this.#around = around;
    this.#mask = mask;
  }

  /** Returns the sentences for the model. */
  async explain(failure: Failure): Promise<string[]> {
    const refused = this.refusedHosts();
    this.#find ??= import("./find.js").then(({ withheldFinder }) => withheldFinder(this.#around));
    // The proxy's 403 would pass for a missing login.
    const output = refused.length > 0 ? failure.output.replace(/403|forbidden/gi, "") : failure.output;
    const found = await (await this.#find)({ ...failure, output });
    const command = abbreviate(this.#mask(failure.command), 80);
    for (const { what, opening } of found)
      if (isNew(what, this.#told))
        this.listener(
          this.#mask(
            `\`${command}\` ${failure.kind === "maybe" ? "printed an error" : "failed"}, perhaps because ${what}. To open that, give ${opening}.`,
          ),
        );
    return [...refused, ...found.map((each) => this.#mask(renderPrompt("withheld", { ...each })))];
  }

  /** A host is named even where the command did without it. Returns the sentences for the model. */
  refusedHosts(): string[] {
    const { options, takeRefusedHosts } = this.#around;
    const hosts = takeRefusedHosts();
    const named = (some: string[]) => ({
      hosts: formatList(some, MOST_TOLD),
      opening: opening(options, "allowedHosts", some),
    });
    const fresh = hosts.filter((host) => isNew(host, this.#hosts));
    if (fresh.includes(MASK)) this.listener("The network refused a host whose name held a secret.");
    const toUser = named(fresh.filter((host) => host !== MASK));
    if (toUser.hosts) this.listener(`The network refused ${toUser.hosts}. To open that, give ${toUser.opening}.`);
    const toModel = named(hosts.filter((host) => host !== MASK));
    return toModel.hosts ? [renderPrompt("hosts-refused", toModel)] : [];
  }
}

function isNew(key: string, known: Set<string>): boolean {
  return !known.has(key) && known.size < MOST_TOLD && known.add(key).has(key);
}
