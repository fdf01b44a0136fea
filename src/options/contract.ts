// What a row of the option table says, and the types that follow from the rows.
import type { Price } from "../../providers/cost.js";
import type { McpServer } from "../mcp/contract.js";
import type { OPTION_GROUPS } from "./table.js";

/** From each kind of option to its value, once parsed. */
interface Kinds {
  text: string;
  switch: boolean;
  list: string[];
  prices: Record<string, Price>;
  servers: Readonly<Record<string, McpServer>>;
  /** A switch that may be given a text. */
  name: string | boolean;
  /** A flag gives one, as NAME=VALUE. */
  pairs: Record<string, string>;
  /** A flag gives one, as "Name: value". */
  headers: Record<string, string>;
  /** Whole numbers: a limit may be 0, for none; a count may not. */
  limit: number;
  count: number;
  usd: number;
  /** Milliseconds: a pause may be 0; a duration may not. */
  pause: number;
  duration: number;
  /** A time of day, as HH:MM. */
  clock: string;
}

export type OptionKind = keyof Kinds | readonly string[];

export type ValueOf<Kind> = Kind extends keyof Kinds
  ? Kinds[Kind]
  : Kind extends readonly (infer Word)[]
    ? Word
    : never;

/** When a value loosens safety, so that a source which is not trusted may not set it. loosening.ts holds the rules. */
export type Loosens<Value> =
  | "never"
  | "whenSet"
  | "whenReplaced"
  | "special"
  | (Value extends number ? "whenLifted" | "whenRaised" | "whenLowered" : never)
  | (Value extends boolean ? "whenOn" | "whenOff" : never)
  | (Value extends string[] ? "whenShortened" : never);

/**
 * The journal records the "goal" and the "settings". A "secret" may hold one, so it is left out and a resume takes it
 * again. A "call" option is for one command.
 */
export type Belongs = "goal" | "settings" | "secret" | "call";

export interface OptionRow {
  kind: OptionKind;
  help: string;
  /** What stands for the value in the help. */
  value?: string;
  default?: string | number;
  /** Where it is not the name in kebab case. False for an option that only a settings file can hold. */
  flag?: string | false;
  short?: string;
  /** Part of what "done" means, so a resume cannot change it. */
  fixed?: boolean;
  /** Lists from every source of settings add up, so that none can lift another's restriction. */
  addsUp?: true;
  /** As a flag it would do nothing without one of these options. */
  needs?: { oneOf: readonly string[]; fix: string };
  /** A job cannot have it: its worker sets it, or it does not fit one run on one branch. */
  inJobs?: "byWorker" | "never";
  /** It may name commands that the runtime runs. */
  hasCommands?: true;
}

type Groups = typeof OPTION_GROUPS;

export type OptionName = { [Group in keyof Groups]: keyof Groups[Group] }[keyof Groups];

type RowOf<Name> = { [Group in keyof Groups]: Groups[Group][Name & keyof Groups[Group]] }[keyof Groups];

export type NamesWhere<Row> = { [Name in OptionName]: RowOf<Name> extends Row ? Name : never }[OptionName];

export type Values = { [Name in OptionName]: ValueOf<RowOf<Name>["kind"]> };

/** Options that were given, checked, and in the form that the journal records. */
export type Given = Partial<Values>;

/** No list of allowed tools means all of them, and an empty one none. */
type Defaulted = Exclude<NamesWhere<{ default: unknown } | { kind: "list" | "switch" | "prices" }>, "allowedTools">;

export type WithDefaults = Given & Pick<Values, Defaulted>;

/**
 * A run's options with defaults filled in. Never holds a key. `provider` is absent when the caller brought their own.
 * A run that an earlier release recorded lacks the newer ones until it is resumed.
 */
export type Settings = Pick<WithDefaults, NamesWhere<{ belongs: "settings" }>> & Pick<Values, "memoryFile">;

export type GoalOptions = Pick<Given, NamesWhere<{ belongs: "goal" }>>;
