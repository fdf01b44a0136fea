export type Tone = "green" | "yellow" | "red";

/** `share` is a bar, from 0 to 1. */
export type Cell = string | { code: string } | { text: string; tone: Tone } | { share: number };

export type Block = { text: string; tone?: Tone } | { quote: string } | { heads?: string[]; rows: Cell[][] };

export interface Outline {
  headline: string;
  tone: Tone;
  /** Which run this is. */
  byline: string;
  sections: { title: string; blocks: Block[] }[];
}
