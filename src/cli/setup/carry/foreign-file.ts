import type { OptionName } from "../../../options/contract.js";
import { abbreviate, formatList } from "../../../units.js";
import { ALIASES, PROVIDERS } from "../../../workflow/imports/backend.js";
import type { SettingsDraft } from "../draft.js";

/** Another tool's flat settings. It knows which were read, so that none is dropped without a word. */
export class ForeignFile {
  readonly #name: string;
  readonly #values: ReadonlyMap<string, string | undefined>;
  readonly #draft: SettingsDraft;
  readonly #read = new Set<string>();

  constructor(name: string, values: ReadonlyMap<string, string | undefined>, draft: SettingsDraft) {
    this.#name = name;
    this.#values = values;
    this.#draft = draft;
  }

  get(key: string): string | undefined {
    const value = this.#values.get(key);
    if (this.#values.has(key) && value === undefined) this.warn(key, "is worked out by the shell, and is left out.");
    this.#read.add(key);
    return value?.trim() || undefined;
  }

  /** `unit` is what the other tool means by a bare number. */
  carry(key: string, name: OptionName, { unit = "", remark = "", value = this.get(key) } = {}): void {
    if (value === undefined) return;
    this.#draft.carry(name, /^[\d.]+$/.test(value) ? value + unit : value, `${key} in ${this.#name}`, remark);
  }

  /** The vendor's command-line agent becomes its provider. A model that is named only by its size has no id here. */
  carryModel(programKey: string, modelKey: string, model = this.get(modelKey)): void {
    const program = this.get(programKey);
    const provider = PROVIDERS.get(program?.toLowerCase() ?? "claude");
    if (!provider) {
      this.warn(programKey, `is "${abbreviate(program ?? "", 60)}", which no provider stands for.`);
      return;
    }
    const isSize = ALIASES.has(model ?? "");
    if (isSize) this.warn(modelKey, `is "${model}", which is not a model's id. Set model to one.`);
    if (program || (model && !isSize)) this.carry(program ? programKey : modelKey, "provider", { value: provider });
    if (model && !isSize && this.#draft.get("provider") === provider) this.carry(modelKey, "model", { value: model });
  }

  warn(key: string, message: string): void {
    this.#draft.warnings.push(`${key} in ${this.#name} ${message}`);
  }

  /** Names only: a value may be a secret. */
  close(): void {
    const rest = [...this.#values.keys()].filter((key) => !this.#read.has(key)).map((key) => abbreviate(key, 40));
    if (rest.length > 0) this.#draft.warnings.push(`Not carried over from ${this.#name}: ${formatList(rest, 30)}.`);
  }
}
