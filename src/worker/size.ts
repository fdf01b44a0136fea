import type { Job } from "./job.js";

type Size = NonNullable<Job["size"]>;

/** A wrong guess must not cost the night, so even a small task gets a second and third iteration. */
const ITERATIONS: Record<Size, number> = { small: 3, medium: 10, large: 20 };

const SMALL = /\b(?:typos?|spelling|bump|reword|whitespace|broken link|copyright year|one[- ]liner?)\b/i;
const LARGE =
  /\b(?:migrate|migration|rewrite|redesign|overhaul|from scratch|end[- ]to[- ]end|(?:whole|entire) (?:codebase|project|app))\b/i;

export function guessSize(prompt: string): Size {
  const words = prompt.split(/\s+/, 401).length;
  const steps = prompt.match(/^[ \t]*(?:[-*+]|\d+[.)]) /gm)?.length ?? 0;
  if (words > 400 || steps >= 8) return "large";
  if (SMALL.test(prompt)) return words <= 30 && steps === 0 && !LARGE.test(prompt) ? "small" : "medium";
  return LARGE.test(prompt) ? "large" : "medium";
}

/** `configured` is the limit in the worker's and the project's settings. Undefined leaves a run's default. */
export function iterationsFor({ mode, size, options }: Job, configured?: number): number | undefined {
  if (mode === "oneshot") return 1;
  return options.maxIterations ?? configured ?? (size && ITERATIONS[size]);
}

export function describeSize({ mode, size }: Job): string {
  if (mode === "oneshot") return "oneshot: one iteration";
  return size ? `guessed ${size}: up to ${ITERATIONS[size]} iterations, unless the settings give a limit` : "iterative";
}
