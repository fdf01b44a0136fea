export type ReportTone = "green" | "yellow" | "red";

/** `share` is a bar, from 0 to 1. */
export type Cell = string | { code: string } | { text: string; tone: ReportTone } | { share: number };

export type ReportBlock =
  { text: string; tone?: ReportTone } | { quote: string } | { heads?: string[]; rows: Cell[][] };

export interface ReportOutline {
  headline: string;
  tone: ReportTone;
  /** Which run this is. */
  byline: string;
  sections: { title: string; blocks: ReportBlock[] }[];
}
