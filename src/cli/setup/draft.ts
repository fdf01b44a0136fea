import type { OptionName } from "../../options/contract.js";
import { OPTIONS } from "../../options/table.js";
import { parseValue } from "../../options/values.js";
import { abbreviate } from "../../units.js";
import { UsageError } from "../../usage-error.js";
import { stringify } from "../../workflow/yaml-library.js";
import { plain } from "../terminal/text.js";

interface Entry {
  /** As it would be typed, so that "15m" stays "15m". */
  value: unknown;
  comment: string;
  /** Written as a comment, for the user to switch on. */
  isHint?: boolean;
  /** More items for a list, written as comments. */
  offers?: readonly string[];
}

/** A settings file in the making. */
export class SettingsDraft {
  readonly entries = new Map<OptionName, Entry>();
  readonly profiles = new Map<string, { provider?: string; model?: string }>();
  /** Task lists that other tools' settings name, the likeliest first. */
  readonly taskLists: string[] = [];
  readonly carriedFrom: string[] = [];
  readonly warnings: string[] = [];

  get(name: OptionName): unknown {
    const entry = this.entries.get(name);
    return entry?.isHint ? undefined : entry?.value;
  }

  set(name: OptionName, value: unknown, comment: string): void {
    this.entries.set(name, { value, comment });
  }

  hint(name: OptionName, value: unknown, comment: string): void {
    this.entries.set(name, { value, comment, isHint: true });
  }

  /** Adds items to a list that is already set or hinted, for the user to switch on. */
  offer(name: OptionName, offers: readonly string[]): void {
    const entry = this.entries.get(name);
    if (entry) entry.offers = offers;
  }

  /** Takes a value from another tool's file, if it is valid here and no earlier file gave one. */
  carry(name: OptionName, value: string, origin: string, remark = ""): void {
    const { kind } = OPTIONS[name];
    try {
      const parsed = parseValue(kind, value, origin);
      const isTyped = kind === "switch" || kind === "limit" || kind === "count";
      if (!this.entries.has(name)) this.set(name, isTyped ? parsed : value, `From ${origin}. ${remark}`);
      else if (String(this.get(name)) !== value) this.warnings.push(`${origin} is left out: ${name} is already set.`);
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      this.warnings.push(`${error.message} It is left out.`);
    }
  }

  toYaml(title: string): string {
    const yaml = (data: object): string => stringify(data, { lineWidth: 0 }).trimEnd();
    const blocks = [...this.entries].map(([name, { value, comment, isHint, offers = [] }]) => {
      const text = yaml({ [name]: value });
      const offered = offers.map((item) => yaml([item]).replace(/^/gm, "  # "));
      return [asComment(comment), isHint ? text.replace(/^/gm, "# ") : text, ...offered].join("\n");
    });
    const profiles = `${asComment("Choose one with --profile NAME.")}\n${yaml({ profiles: this.profiles })}`;
    return `${[asComment(title), ...blocks, ...(this.profiles.size > 0 ? [profiles] : [])].join("\n\n")}\n`;
  }
}

function asComment(text: string): string {
  return `# ${abbreviate(plain(text), 300)}`;
}
