/**
 * 95% intervals. Repeats of one task are not independent, so each task counts once, with the mean of its repeats.
 */

export interface Estimate {
  mean: number;
  /** Null when one task is too few to tell. */
  low: number | null;
  high: number | null;
}

const Z = 1.959964;
/** Student's t for 1 to 4 degrees of freedom, where the series below is too far out. */
const T = [12.7062, 4.3027, 3.1824, 2.7764];

export function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

/** Wilson's interval. It errs on the wide side when a task is solved only some of the time. */
export function estimateRate(rates: readonly number[]): Estimate {
  const [n, p] = [rates.length, mean(rates)];
  const centre = (p + Z ** 2 / (2 * n)) / (1 + Z ** 2 / n);
  const half = (Z * Math.sqrt((p * (1 - p)) / n + Z ** 2 / (4 * n ** 2))) / (1 + Z ** 2 / n);
  return { mean: p, low: p === 0 ? 0 : centre - half, high: p === 1 ? 1 : centre + half };
}

/** Student's interval, for an amount that cannot be negative. */
export function estimateMean(values: readonly number[]): Estimate {
  const [freedom, centre] = [values.length - 1, mean(values)];
  if (freedom === 0) return { mean: centre, low: null, high: null };
  const t =
    T[freedom - 1] ?? Z + 2.3723 / freedom + 2.8225 / freedom ** 2 + 2.5558 / freedom ** 3 + 1.5895 / freedom ** 4;
  const half = t * Math.sqrt(mean(values.map((value) => (value - centre) ** 2)) / freedom);
  return { mean: centre, low: Math.max(0, centre - half), high: centre + half };
}
