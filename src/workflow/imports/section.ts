import { isRecord, type PlainKind, parsePlainValue, refuseValue } from "../../plain-value.js";
import { abbreviate, formatList } from "../../units.js";
import { didYouMean, UsageError } from "../../usage-error.js";
import type { KeyPath, YamlSource } from "../yaml-source.js";

const MAX_ITEMS = 200;

type Value<Kind> = Kind extends "text"
  ? string
  : Kind extends "switch"
    ? boolean
    : Kind extends "list"
      ? string[]
      : Kind extends readonly (infer Choice)[]
        ? Choice
        : number;

/** A map in another tool's file. It knows which keys were read, so that no other is dropped without a warning. */
export class Section {
  readonly #data: Record<string, unknown>;
  readonly #where: YamlSource["where"];
  readonly #path: KeyPath;
  readonly #asked = new Set<string>();
  readonly #children: Section[] = [];
  readonly #warnings: string[] = [];

  constructor({ data, where }: YamlSource, path: KeyPath = []) {
    this.#where = where;
    this.#path = path;
    const map = data ?? {};
    if (!isRecord(map)) refuseValue(map, this.#label(), "a set of keys and values");
    this.#data = map;
    this.#refuseLong(this.keys);
  }

  get keys(): string[] {
    return Object.keys(this.#data);
  }

  /** "FILE:LINE". */
  place(key?: string): string {
    return this.#where(key === undefined ? this.#path : [...this.#path, key]);
  }

  /** For a key that has several shapes. It does not count as read. */
  peek(key: string): unknown {
    return Object.hasOwn(this.#data, key) ? (this.#data[key] ?? undefined) : undefined;
  }

  /** A number is taken as it is written, so a duration without a unit is seconds. */
  get<const Kind extends PlainKind>(key: string, kind: Kind): Value<Kind> | undefined {
    const value = this.#take(key);
    if (value === undefined || value === "") return undefined;
    const asText = (item: unknown) => (typeof item === "object" ? item : String(item));
    if (Array.isArray(value)) this.#refuseLong(value, key);
    const text = Array.isArray(value) ? value.map(asText) : asText(value);
    return parsePlainValue(kind, text, this.#label(key)) as Value<Kind>;
  }

  need<const Kind extends PlainKind>(key: string, kind: Kind): Value<Kind> {
    const value = this.get(key, kind);
    if (value !== undefined) return value;
    const slip = this.keys.find((each) => !this.#asked.has(each) && didYouMean(each, [key]));
    throw new UsageError(`${this.#label()} has no ${key}. ${slip ? `Rename ${slip} to that.` : "Add it."}`);
  }

  /** The words of a command line, of which any may be empty. */
  words(key: string): string[] {
    const value = this.#take(key) ?? [];
    if (!Array.isArray(value) || value.some((word) => typeof word === "object"))
      refuseValue(value, this.#label(key), "a list of words");
    this.#refuseLong(value, key);
    return value.map(String);
  }

  section(key: string): Section {
    return this.#child(this.#take(key), [key]);
  }

  sections(key: string): Section[] {
    const list = this.#take(key) ?? [];
    if (!Array.isArray(list)) refuseValue(list, this.#label(key), "a list");
    if (list.length === 0) throw this.error(key, "is missing or empty. Add at least one.");
    this.#refuseLong(list, key);
    return list.map((item, index) => this.#child(item, [key, index]));
  }

  /** Another file, whose warnings join this one's. */
  adopt(source: YamlSource, path: KeyPath = []): Section {
    const child = new Section(source, path);
    this.#children.push(child);
    return child;
  }

  /** For keys that need no counterpart here. */
  accept(...keys: string[]): void {
    for (const key of keys) this.#asked.add(key);
  }

  /** `message` follows the key's name. */
  warn(key: string, message: string): void {
    this.#asked.add(key);
    this.#warnings.push(`${this.#label(key)} ${message}`);
  }

  error(key: string, message: string): UsageError {
    return new UsageError(`${this.#label(key)} ${message}`);
  }

  warnings(): string[] {
    const unread = this.keys.filter((key) => !this.#asked.has(key));
    const names = formatList(
      unread.map((key) => this.#name(key)),
      MAX_ITEMS,
    );
    const absent = [...this.#asked].filter((key) => !Object.hasOwn(this.#data, key));
    const hint = unread.length === 1 ? didYouMean(unread[0] ?? "", absent) : "";
    const rest = `${this.place(unread[0])}: ${names} ${unread.length > 1 ? "are" : "is"} not honoured.${hint}`;
    return [
      ...(unread.length > 0 ? [rest] : []),
      ...this.#warnings,
      ...this.#children.flatMap((child) => child.warnings()),
    ];
  }

  #take(key: string): unknown {
    this.#asked.add(key);
    return this.peek(key);
  }

  #child(data: unknown, path: KeyPath): Section {
    return this.adopt({ data, where: this.#where }, [...this.#path, ...path]);
  }

  #name(key?: string): string {
    const parts = [...this.#path, key ?? []].flat();
    const name = parts.map((part) => (typeof part === "number" ? `[${part}]` : `.${abbreviate(part, 60)}`)).join("");
    return name.slice(1) || "the file";
  }

  #label(key?: string): string {
    return `${this.place(key)}: ${this.#name(key)}`;
  }

  #refuseLong(items: readonly unknown[], key?: string): void {
    if (items.length > MAX_ITEMS)
      throw new UsageError(`${this.#label(key)} has more than ${MAX_ITEMS} items. Shorten it.`);
  }
}
