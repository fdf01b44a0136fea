import type { Thread } from "./threads.js";

export type Priority = "must" | "should" | "decline";

/** `number` counts from 1, and is the id of its task. `asked` is how often the model was asked to sort it. */
export type SortedThread = Thread & { number: number; asked: number; verdict?: Priority; reason?: string };

/** The threads as the run found them. Comments that come later are for the next run. */
export type Review = { pull: { number: number; url: string }; threads: SortedThread[] };
